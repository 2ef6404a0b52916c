"""Leave out the points that stand off the running median, which follows a slope or a step."""

from array import array

from .._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .._scaled import Curve
    from .._solver import Points, Workspace

# How far a spike must stand off, in usual distances from the median. One of those is about 0.55
# deviations of the noise. Where the curve is steep, noise in the voltage needs room as well.
_GROSS_DISTANCES = const(8)
_DISTANCES = const(11)
_STEEP_DISTANCES = const(5)
# A left-out point may be the tracer's own reading of Voc.
_NO_CURRENT = const(0.02)  # of Isc
_NEAR_V_OC = (0.005, 0.1)  # of Voc: less does not matter, and more is a dropout
_POINTS_A_STEP = const(32)  # between pauses


def _off_medians(values: "array[float]", kept: "Sequence[int]") -> "Generator[None, None, float]":
    """Put in place of each value how far it is above the median of five, or at the ends of three.

    Gives the mean distance from the median, with the spikes cut down to size.
    """
    count, total = len(kept), 0.0
    window = [values[index] for index in kept[:5]]
    first, last = sorted(window[:3])[1], sorted([values[index] for index in kept[-3:]])[1]
    for place, index in enumerate(kept):
        if 2 <= place < count - 2:
            values[index] -= sorted(window)[2]
            if place + 3 < count:
                window[(place - 2) % 5] = values[kept[place + 3]]
        else:
            values[index] -= first if place < 2 else last
        if 0 < place < count - 1:
            total += abs(values[index])
        if place % _POINTS_A_STEP == 0:
            yield
    most = 2 * total / count
    for index in kept[1:-1]:
        if not -most < values[index] < most:
            total -= abs(values[index]) - most
    return total / count


def without_gross(
    work: "Workspace", points: "Points", least: float
) -> "Generator[None, None, Points]":
    """Before a fit: less the currents that are off by over `least` amps."""
    kept, distances = points.kept, work.scratch()
    for index in kept:
        distances[index] = points.current[index]
    limit = least + _GROSS_DISTANCES * (yield from _off_medians(distances, kept))
    spikes = [place for place, index in enumerate(kept) if not -limit <= distances[index] <= limit]
    # The last point of a healthy curve lies far below the ones before it.
    return without(points, spikes[:-1] if distances[kept[-1]] < -limit else spikes)


def off_curve(
    work: "Workspace", points: "Points", curve: "Curve", least: float
) -> "Generator[None, None, tuple[list[int], list[int]]]":
    """After a fit: the places of the points whose residual is over `least` off its neighbours'.

    The first list has those that also break the fall of the curve by as much, and the second those
    that are as far from the model.
    """
    yield from work.residuals(points, curve)
    distances = work.scratch()  # which has them
    usual = yield from _off_medians(distances, points.kept)
    least = max(least, _DISTANCES * usual)
    rises: list[int] = []
    stray: list[int] = []
    for place, index in enumerate(points.kept):
        if not -least <= distances[index] <= least:
            voltage, current = points.scaled(index)
            residual = curve.residual(voltage, current)
            limit = least + _STEEP_DISTANCES * usual * _slope(curve, voltage, current, residual)
            if abs(distances[index]) > limit:
                rises += [place] * (_rise(points, place) > limit)
                stray += [place] * (abs(residual) > limit)
            yield
    return rises, stray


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
