"""Leave out the points that stand off the running median, which follows a slope or a step."""

from array import array

from .._portable import HUGE, const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .._solver import Points, Workspace
    from .._solver.scaled import Curve

# How far a spike must stand off, in usual distances from the median. One of those is about 0.55
# deviations of the noise. Where the curve is steep, noise in the voltage needs room as well.
_GROSS_DISTANCES = const(8)
_DISTANCES = const(11)
_STEEP_DISTANCES = const(5)
# A left-out point may be the tracer's own reading of Voc.
_NO_CURRENT = const(0.02)  # of Isc
_NEAR_V_OC = (0.005, 0.1)  # of Voc: less does not matter, and more is a dropout
_POINTS_A_STEP = const(8)  # between pauses


def _off_median(values: "Sequence[float]", count: int, place: int) -> float:
    """How far one of `count` values is above the median of five, or at the ends of three."""
    if place < 2:
        start, stop = 0, 3
    elif place >= count - 2:
        start, stop = count - 3, count
    else:
        start, stop = place - 2, place + 3
    return values[place] - sorted(values[start:stop])[(stop - start) // 2]


def _usual_distance(values: "Sequence[float]", count: int) -> "Generator[None, None, float]":
    """The mean distance from the median; a second round cuts the spikes down to size."""
    mean = HUGE
    for _ in range(2):
        most, mean = 2 * mean, 0.0
        for place in range(1, count - 1):
            mean += min(abs(_off_median(values, count, place)), most) / count
            if place % _POINTS_A_STEP == 0:
                yield
    return mean


def without_gross(
    work: "Workspace", points: "Points", least: float
) -> "Generator[None, None, Points]":
    """Before a fit: less the currents that are off by over `least` amps."""
    count, currents = len(points.kept), work.scratch()
    for place in range(count):
        currents[place] = points.current[points.kept[place]]
    limit = least + _GROSS_DISTANCES * (yield from _usual_distance(currents, count))
    spikes = []
    for place in range(count):
        distance = _off_median(currents, count, place)
        # The last point of a healthy curve lies far below the ones before it.
        if distance > limit or (distance < -limit and place < count - 1):
            spikes.append(place)
        if place % _POINTS_A_STEP == 0:
            yield
    return without(points, spikes)


def off_curve(
    work: "Workspace", points: "Points", curve: "Curve", least: float, bold: bool
) -> "Generator[None, None, list[int]]":
    """After a fit: the places of the points whose residual is off by over `least`.

    Unless `bold`, a residual counts only by as much as its point breaks the fall of the curve.
    """
    count, residuals = len(points.kept), work.scratch()
    for place in range(count):
        residuals[place] = curve.residual(*points.scaled(points.kept[place]))
        if place % _POINTS_A_STEP == 0:
            yield
    usual = yield from _usual_distance(residuals, count)
    spikes = []
    for place in range(count):
        residual = residuals[place]
        evidence = abs(residual) if bold else _rise(points, place)
        slope = _slope(curve, *points.scaled(points.kept[place]), residual=residual)
        limit = max(least, _DISTANCES * usual) + _STEEP_DISTANCES * usual * slope
        if min(abs(_off_median(residuals, count, place)), evidence) > limit:
            spikes.append(place)
        if place % _POINTS_A_STEP == 0:
            yield
    return spikes


def _rise(points: "Points", place: int) -> float:
    """How far the current rises into a point or out of it, of Isc."""
    current, kept = points.current, points.kept
    before, own = current[kept[max(place - 1, 0)]], current[kept[place]]
    after = current[kept[min(place + 1, len(kept) - 1)]]
    return max(own - before, after - own, 0) / points.amps


def _slope(curve: "Curve", voltage: float, current: float, residual: float) -> float:
    """How steeply the model falls at a point's voltage, whatever that point's current."""
    diode = curve.source - curve.shunt * voltage - current - residual
    conductance = curve.steepness * max(diode, 0)
    return conductance / (1 + curve.series * conductance)


def without(points: "Points", places: "list[int]") -> "Points":
    """Less the outliers at these places of `kept`. With none, the same Points."""
    if not places:
        return points
    kept = array("B" if len(points.voltage) <= 256 else "I")
    for place, index in enumerate(points.kept):
        if place not in places:
            kept.append(index)
    return points.only(memoryview(kept), (("outliers", [points.kept[k] for k in places]),))


def has_lost_v_oc(points: "Points", curve: "Curve", outliers: "Sequence[int]") -> bool:
    """Whether an outlier is a reading at open circuit that the other points overshoot."""
    for index in outliers:
        voltage, current = points.scaled(index)
        if abs(current) < _NO_CURRENT:
            # The current that the curve still has there, over its slope, is a voltage.
            apart = curve.residual(voltage, current) / curve.slope(voltage, current)
            if _NEAR_V_OC[0] < abs(apart) and abs(voltage) < _NEAR_V_OC[1]:
                return True
    return False
