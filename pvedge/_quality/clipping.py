"""Find the ends of a sweep where the instrument reached its limit."""

from array import array

from .._portable import const
from . import SAME_CURRENT, SAME_VOLTAGE

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._solver import Points

# All as shares of Isc.
_STUCK_SPREAD = const(0.1)  # no real curve falls so far at one voltage
_NO_CURRENT = const(0.002)  # a level run above this is a shaded substring, not a limit
_MISSED_FALL = const(0.05)  # what the current would have gone on to fall, had it not stuck
_SAME_TOP = const(2e-4)  # currents that differ by less are one reading


def between(points: "Points", flag: str, start: int, stop: int) -> "Points":
    """With only kept[start:stop] in use, and the others left out under `flag`."""
    kept = points.kept
    return points.only(kept[start:stop], ((flag, kept[:start]), (flag, kept[stop:])))


def by_flag(points: "Points") -> "dict[str, array[int]]":
    """The indices of the points that are left out."""
    found: dict[str, array[int]] = {}
    for flag, indices in points.left_out:
        for index in indices:
            found.setdefault(flag, array("I")).append(index)
    return found


def without_stuck_end(points: "Points", i_sc: float) -> "Points":
    """Less the run at the end of a sweep where the voltage or the current reading is stuck."""
    start = _stuck_voltage(points, i_sc)
    if start is None:
        start = _stuck_current(points, i_sc)
    return points if start is None else between(points, "clipped", 0, start)


def _stuck_voltage(points: "Points", i_sc: float) -> "int | None":
    """Where three or more points begin that share the last voltage, while the current falls."""
    voltage, kept = points.voltage, points.kept
    start = len(kept) - 1
    end = voltage[kept[start]]
    while start and end - voltage[kept[start - 1]] < SAME_VOLTAGE * end:
        start -= 1
    run = [points.current[index] for index in kept[start:]]
    return start if len(run) > 2 and max(run) - min(run) >= _STUCK_SPREAD * i_sc else None


def _stuck_current(points: "Points", i_sc: float) -> "int | None":
    """Where a level run begins, at a place where the current should have gone on falling."""
    voltage, current, kept = points.voltage, points.current, points.kept
    start, level = len(kept) - 1, current[kept[-1]]
    if level >= _NO_CURRENT * i_sc:
        return None
    while start > 3 and abs(current[kept[start - 1]] - level) < SAME_CURRENT * (i_sc - level):
        start -= 1
    # The slope before the run is taken over three points.
    fall = current[kept[start - 3]] - level
    over = voltage[kept[start]] - voltage[kept[start - 3]]
    length = voltage[kept[-1]] - voltage[kept[start]]
    return start if fall * length > _MISSED_FALL * i_sc * over > 0 else None


def level_start(points: "Points") -> int:
    """How many points at the start share one current."""
    current, kept = points.current, points.kept
    top, count = current[kept[0]], 0
    while count < len(kept) and abs(current[kept[count]] - top) < _SAME_TOP * points.amps:
        count += 1
    return count
