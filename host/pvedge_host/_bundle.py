"""Where the example curves and the board's files are, in a wheel or in a checkout."""

import importlib.util
import os
from pathlib import Path

_HERE = Path(__file__).resolve().parent
_ONLY_TYPES = ("_hardware.py", "_protocols.py")  # which only a type checker reads


def bundled(name: str) -> Path:
    """A file, by its path from the project's root."""
    in_checkout = _HERE.parents[1] / name
    return _HERE / "_bundled" / name if (_HERE / "_bundled").is_dir() else in_checkout


def board_sources(simulation: bool = False) -> dict[str, Path]:
    """The core's and the firmware's modules, by their path under a board's lib folder."""
    sources = {}
    for package in ("pvedge", "pvedge_firmware"):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for path in sorted(folder.rglob("*.py")):
            name = path.relative_to(folder.parent)
            if path.name not in _ONLY_TYPES and (simulation or "simulation" not in name.parts):
                sources[name.as_posix()] = path
    return sources


def outside_curves() -> Path:
    """The folder of public curves that the benchmarks use where it exists."""
    return Path(os.environ.get("PVEDGE_CURVES", "../shared/curves"))
