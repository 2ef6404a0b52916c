"""The laptop's side of pvedge.

Public: fit_many, and the modules algorithms, device, errors, reading, reference and sweep.
Any name that starts with an underscore, here or inside them, may change.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._batch import fit_many

__all__ = ["fit_many"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that commands which need no numpy start without it.
    if name == "fit_many":
        from ._batch import fit_many

        return fit_many
    raise AttributeError(name)
