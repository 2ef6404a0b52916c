"""Settle the unit of a bare current by the Jsc and the area that its file states."""

import math
import re
from collections.abc import Iterable

import numpy as np

from ..sweep import Floats
from ._grid import Cell, Number
from ._labels import label
from ._units import Unit, unit

_IN_CM2 = {"cm": 1.0, "mm": 0.01, "m": 1e4}
_AGREE = 0.2  # in the logarithm: units are 6.9 apart


def stated(name: str, cell: Cell) -> tuple[str, float] | None:
    """("j_sc", A/cm²) or ("area", cm²), if a name and its value give one with a unit."""
    if not isinstance(cell, Number):
        return None
    heading = label(name)
    if "jsc" in heading.words and (given := cell.unit or heading.unit) and given.density:
        return "j_sc", abs(given.to_base(float(cell)))
    if "area" in heading.words and (side := re.search(r"\b(cm|mm|m)\^?2", heading.text)):
        return "area", float(cell) * _IN_CM2[side[1]]
    return None


def settled(known: Iterable[tuple[str, object]], voltage: Floats, current: Floats) -> Unit | None:
    """The unit in which the current near 0 V is the stated Jsc times the stated area."""
    numbers = {kind: value for kind, value in known if isinstance(value, float)}
    i_sc = numbers.get("j_sc", 0) * numbers.get("area", 0)
    distance = np.where(np.isfinite(voltage + current), np.abs(voltage), np.inf)
    bare = abs(current[distance.argmin()]) if len(distance) else 0
    for given in map(unit, ("A", "mA", "uA") if i_sc > 0 < bare else ()):
        if given and abs(math.log(bare * given.factor / i_sc)) < _AGREE:
            return given
    return None
