"""Come near the optimum of a long sweep on bins of its points.

The means hold nearly all that the points do, so one pass over every point is then enough.
"""

from array import array

from .._portable import const
from . import Points
from .refinement import refine

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .._scaled import Curve
    from . import Workspace

_FLAT_MEANS = const(8)
_BENT_MEANS = const(32)
_KNEE = const(0.62)  # of Voc
_ROUGH_LIMITS = (8, 1e-3, 0.005)  # passes, tolerance and trust


def _means(values: "Sequence[float]", kept: "Sequence[int]", run: int) -> "array[float]":
    """The curve's value in the middle of each run. The odd points at the start are skipped."""
    means = array("f")
    for start in range(len(kept) % run, len(kept), run):
        total = 0.0
        for index in kept[start : start + run]:
            total += values[index]
        means.append(total / run)
    # On a bend, a mean is off the curve by this share of the second difference.
    share, before, off = (1 - 1 / (run * run)) / 24, means[0], 0.0
    for k in range(1, len(means) - 1):
        own = means[k]
        off = share * (before + means[k + 1] - own - own)
        means[k], before = own - off, own
    means[-1] -= off
    return means


def _first_bent(points: "Points") -> int:
    """The place where the knee begins, with enough points on either side for their means."""
    kept, edge = points.kept, _KNEE * points.volts
    low, high = _FLAT_MEANS, len(kept) - _BENT_MEANS
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if points.voltage[kept[middle]] < edge else (low, middle)
    return low


def approach(work: "Workspace", points: Points, start: "Curve") -> "Generator[None, None, Curve]":
    """The optimum of the means. The flat part needs fewer of them."""
    voltage, current, kept = points.voltage, points.current, points.kept
    split = _first_bent(points)
    short = (len(kept) - split) // _BENT_MEANS
    split += (len(kept) - split) % short
    long = split // _FLAT_MEANS
    voltages = _means(voltage, kept[:split], long) + _means(voltage, kept[split:], short)
    yield
    currents = _means(current, kept[:split], long) + _means(current, kept[split:], short)
    binned = Points(voltages, currents, range(len(currents)), points.volts, points.amps)
    edge, weight = voltage[kept[split]] / points.volts - 1, (long / short) ** 0.5

    def weigh(voltage: float, current: float) -> float:
        return weight if voltage < edge else 1.0

    return (yield from refine(work, binned, start, _ROUGH_LIMITS, weigh)).curve
