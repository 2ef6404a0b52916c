"""`python -m pvedge_host` is the pvedge command."""

from ._cli import main

if __name__ == "__main__":
    main()
