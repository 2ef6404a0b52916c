"""Fit the single-diode model to an I-V sweep, on a board or on a PC.

Only the estimator loads with the package. Each other module, such as pvedge.model or
pvedge.health, loads when it is first used.
"""

from ._portable import const
from .estimator import Estimator as Estimator
from .estimator import fit as fit
from .result import Fit as Fit
from .result import Parameters as Parameters
from .result import SweepError as SweepError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

__version__ = "0.3.0"


def __getattr__(name: str) -> "Any":
    from ._modules import load

    return load(name)
