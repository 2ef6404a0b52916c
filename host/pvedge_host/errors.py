"""Errors that the command line turns into one line and an exit code."""

import importlib
from types import ModuleType


class PvedgeError(Exception):
    """The message names the cause and, where there is one, the cure."""

    exit_code = 2


class InputError(PvedgeError, ValueError):
    """A file or an option cannot be used."""


class LinkError(PvedgeError):
    """The device cannot be reached, or does not do as it is asked."""

    exit_code = 3


def _need(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise PvedgeError(
            f'this needs {package}: run pip install ".[{extra}]" in the pvedge folder'
        ) from None
