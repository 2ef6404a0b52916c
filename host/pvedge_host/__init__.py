"""The laptop's side of pvedge.

Public: fit_files, which gives Results of Result; fit_many; and the modules algorithms, device,
errors, reading, reference and sweep. Any name that starts with an underscore, here or inside
them, may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._batch import fit_many
    from ._library import Results, fit_files
    from ._pipeline.result import Result

__all__ = ["Result", "Results", "fit_files", "fit_many"]
_HOMES = {
    "Result": "._pipeline.result",
    "Results": "._library",
    "fit_files": "._library",
    "fit_many": "._batch",
}


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that importing one of the modules does not load all the others.
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(_HOMES[name], __name__), name)
