"""Fit the single-diode model to an I-V sweep, on a board or on a PC.

Only the estimator loads with the package. Import the rest by name: pvedge.model, advice,
uncertainty, conditions, mppt, refresh, record and protocol.
"""

import gc

# MicroPython never compacts its heap. In a small one, floats soon lie strewn over all the free
# space and leave no room for anything larger. Collecting early keeps them at the bottom.
# A larger heap, or a threshold that the program has chosen, is left alone.
if hasattr(gc, "threshold") and gc.threshold() < 0 and gc.mem_free() < 36000:  # type: ignore
    gc.threshold(1024)

from .estimator import Estimator as Estimator
from .estimator import fit as fit
from .result import Fit as Fit
from .result import Parameters as Parameters
from .result import SweepError as SweepError

__version__ = "0.1.0"
