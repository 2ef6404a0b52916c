"""Find the ends of a sweep where the instrument reached its limit."""

from ._portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from ._problem import Problem

# All as shares of Isc.
_STUCK_SPREAD = const(0.1)  # no real curve falls so far at one voltage
_NO_CURRENT = const(0.002)  # a level run above this is a shaded substring, not a limit
_MISSED_FALL = const(0.05)  # what the current would have gone on to fall, had it not stuck
_SAME_TOP = const(2e-4)  # currents that differ by less are one reading


def drop_stuck_end(problem: "Problem", same_voltage: float, same_current: float) -> None:
    """Drop the run at the end of a sweep where the voltage or the current reading is stuck."""
    start = _stuck_voltage(problem, same_voltage)
    if start is None:
        start = _stuck_current(problem, same_current)
    if start is not None:
        problem.keep("clipped", 0, start)


def _stuck_voltage(problem: "Problem", same: float) -> "int | None":
    """Where three or more points begin that share the last voltage, while the current falls."""
    voltage, kept = problem.voltage, problem.kept
    start = len(kept) - 1
    end = voltage[kept[start]]
    while start and end - voltage[kept[start - 1]] < same * end:
        start -= 1
    run = [problem.current[index] for index in kept[start:]]
    return start if len(run) > 2 and max(run) - min(run) >= _STUCK_SPREAD * problem.amps else None


def _stuck_current(problem: "Problem", same: float) -> "int | None":
    """Where a level run begins, at a place where the current should have gone on falling."""
    voltage, current, kept, i_sc = problem.voltage, problem.current, problem.kept, problem.amps
    start, level = len(kept) - 1, current[kept[-1]]
    if level >= _NO_CURRENT * i_sc:
        return None
    while start > 3 and abs(current[kept[start - 1]] - level) < same * (i_sc - level):
        start -= 1
    # The slope before the run is taken over three points.
    fall = current[kept[start - 3]] - level
    over = voltage[kept[start]] - voltage[kept[start - 3]]
    length = voltage[kept[-1]] - voltage[kept[start]]
    return start if fall * length > _MISSED_FALL * i_sc * over > 0 else None


def level_start(problem: "Problem") -> int:
    """How many points at the start share one current."""
    current, kept = problem.current, problem.kept
    top, count = current[kept[0]], 0
    while count < len(kept) and abs(current[kept[count]] - top) < _SAME_TOP * problem.amps:
        count += 1
    return count
