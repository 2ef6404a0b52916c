"""Leave out the points that stand off the running median, which follows a slope or a step."""

from ._portable import HUGE, TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

    from ._problem import Problem

# How far a spike must stand off, in usual distances from the median. One of those is about 0.55
# deviations of the noise. Where the curve is steep, noise in the voltage needs room as well.
_GROSS_DISTANCES = const(8)
_DISTANCES = const(11)
_STEEP_DISTANCES = const(5)
# A left-out point may be the tracer's own reading of Voc.
_NO_CURRENT = const(0.02)  # of Isc
_NEAR_V_OC = (0.005, 0.1)  # of Voc: less does not matter, and more is a dropout
_POINTS_A_STEP = const(8)  # between pauses


def _off_median(problem: "Problem", place: int) -> float:
    """How far a value of problem.scratch is above the median of five, or at the ends of three."""
    count = len(problem.kept)
    if place < 2:
        start, stop = 0, 3
    elif place >= count - 2:
        start, stop = count - 3, count
    else:
        start, stop = place - 2, place + 3
    return problem.scratch[place] - sorted(problem.scratch[start:stop])[(stop - start) // 2]


def _usual_distance(problem: "Problem") -> "Generator[None, None, float]":
    """The mean distance from the median; a second round cuts the spikes down to size."""
    count, mean = len(problem.kept), HUGE
    for _ in range(2):
        most, mean = 2 * mean, 0.0
        for place in range(1, count - 1):
            mean += min(abs(_off_median(problem, place)), most) / count
            if place % _POINTS_A_STEP == 0:
                yield
    return mean


def drop_gross(problem: "Problem", least: float) -> "Generator[None, None, bool]":
    """Before a fit: drop currents that are off by over `least` of Isc. Says if there were any."""
    count = len(problem.kept)
    for place in range(count):
        problem.scratch[place] = problem.current[problem.kept[place]]
    limit = least * abs(problem.amps) + _GROSS_DISTANCES * (yield from _usual_distance(problem))
    spikes = []
    for place in range(count):
        distance = _off_median(problem, place)
        # The last point of a healthy curve lies far below the ones before it.
        if distance > limit or (distance < -limit and place < count - 1):
            spikes.append(place)
        if place % _POINTS_A_STEP == 0:
            yield
    drop(problem, spikes)
    return bool(spikes)


def drop_off_curve(problem: "Problem", least: float, bold: bool) -> "Generator[None, None, bool]":
    """After a fit: drop points whose residual is off by over `least`. Says if there were any.

    Unless `bold`, a residual counts only by as much as its point breaks the fall of the curve.
    """
    count, problem.fresh = len(problem.kept), False
    for place in range(count):
        problem.scratch[place] = problem.residual(problem.kept[place])
        if place % _POINTS_A_STEP == 0:
            yield
    usual = yield from _usual_distance(problem)
    spikes = []
    for place in range(count):
        residual = problem.scratch[place]
        evidence = abs(residual) if bold else _rise(problem, place)
        limit = max(least, _DISTANCES * usual) + _STEEP_DISTANCES * usual * _slope(problem, place)
        if min(abs(_off_median(problem, place)), evidence) > limit:
            spikes.append(place)
        if place % _POINTS_A_STEP == 0:
            yield
    drop(problem, spikes)
    return bool(spikes)


def _rise(problem: "Problem", place: int) -> float:
    """How far the current rises into a point or out of it, of Isc."""
    current, kept = problem.current, problem.kept
    before, own = current[kept[max(place - 1, 0)]], current[kept[place]]
    after = current[kept[min(place + 1, len(kept) - 1)]]
    return max(own - before, after - own, 0) / problem.amps


def _slope(problem: "Problem", place: int) -> float:
    """How steeply the model falls at a point's voltage, whatever that point's current."""
    curve = problem.curve
    voltage, current = problem.scaled(problem.kept[place])
    diode = curve.source - curve.shunt * voltage - current - problem.scratch[place]
    conductance = curve.steepness * max(diode, 0)
    return conductance / (1 + curve.series * conductance)


def drop(problem: "Problem", places: "list[int]") -> None:
    """Leave out the points at these places of `kept`. The others close up."""
    kept, stop = problem.kept, 0
    for place in range(len(kept)):
        if place not in places:
            kept[stop], kept[place] = kept[place], kept[stop]
            stop += 1
    problem.keep("outliers", 0, stop)


def has_lost_v_oc(problem: "Problem") -> bool:
    """Whether an outlier is a reading at open circuit that the other points overshoot."""
    for index in problem.fit.left_out["outliers"]:
        voltage, current = problem.scaled(index)
        if abs(current) < _NO_CURRENT:
            # The current that the curve still has there, over its slope, is a voltage.
            apart = problem.curve.residual(voltage, current) / problem.curve.slope(voltage, current)
            if _NEAR_V_OC[0] < abs(apart) and abs(voltage) < _NEAR_V_OC[1]:
                return True
    return False
