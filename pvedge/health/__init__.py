"""Is the panel sound, how much does it lose, and why?

    health = judge(fit, Reference(datasheet), irradiance, temperature)

A fit's status is about the sweep. This verdict is about the device. `judge` holds its power against
a datasheet. A `Baseline` finds smaller defects, against its neighbours or its own past.
"""

from ..expected import Reference
from ._baseline import Baseline
from ._judge import judge
from ._signature import Signature
from ._verdict import CAUSES, REASONS, VERDICTS, Defect, Health, joined

__all__ = [
    "CAUSES", "REASONS", "VERDICTS", "Baseline", "Defect", "Health", "Reference", "Signature",
    "joined", "judge",
]  # fmt: skip
