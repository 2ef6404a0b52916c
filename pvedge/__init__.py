"""Fit the single-diode model to an I-V sweep, on a board or on a PC.

Only the estimator loads with the package. Import the rest by name: pvedge.model, advice,
uncertainty, conditions, rating, datasheet, shade, health, mppt, refresh, record and protocol.
"""

from .estimator import Estimator as Estimator
from .estimator import fit as fit
from .result import Fit as Fit
from .result import Parameters as Parameters
from .result import SweepError as SweepError

__version__ = "0.2.0"
