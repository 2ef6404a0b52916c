"""What a tracer adds to a sweep that is neither noise nor the panel: hum, and coarse readings."""

from array import array
from math import cos, pi

from .._portable import HUGE, const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .._solver import Points

_LEAST_TIES = const(0.2)  # of the points repeat the current before them, if readings are coarse
_STEPS = (0.002, 0.05)  # of Isc: a finer step does no harm, and a larger one is the curve's
_WHOLE = const(0.1)  # of a step: how near to a whole number of them every change must be
_MOST_BINS = const(64)
_LEAST_CYCLES = const(3)  # in a sweep; a misfit has fewer
_BINS_A_CYCLE = const(3)
_TRIES_A_CYCLE = const(3)
_LEAST_SHARE = const(0.5)  # of the residuals' variance that one sine must explain
# A staircase of shaded groups leaves such residuals too, but its current never rises.
_LEAST_SWING = const(0.25)  # of the amplitude


def resolution(points: "Points") -> float:
    """The step of the current's readings as a share of Isc, if it is coarse; else 0."""
    current, kept = points.current, points.kept
    ties, step = 0, HUGE
    for place in range(1, len(kept)):
        change = abs(current[kept[place]] - current[kept[place - 1]])
        ties += not change
        step = min(step, change or HUGE)
    if ties < _LEAST_TIES * len(kept) or not _STEPS[0] < step / points.amps < _STEPS[1]:
        return 0.0
    for place in range(1, len(kept)):
        steps = (current[kept[place]] - current[kept[place - 1]]) / step
        if abs(steps - round(steps)) > _WHOLE:
            return 0.0
    return step / points.amps


def hum(
    points: "Points", residuals: "Sequence[float]", swing: float
) -> "Generator[None, None, float]":
    """The amplitude of a sine in the residuals as a share of Isc, if there is one; else 0.

    `swing` is the most that the current rises.
    """
    kept, bins = points.kept, array("f")
    run = (len(kept) + _MOST_BINS - 1) // _MOST_BINS
    for start in range(0, len(kept) - run + 1, run):
        bins.append(sum([residuals[index] for index in kept[start : start + run]]) / run)
    count, most, squares = len(bins), 0.0, sum([value * value for value in bins])
    if swing**2 * count < 2 * _LEAST_SHARE * _LEAST_SWING**2 * squares:
        return 0.0  # a sine that explained them would swing further
    for tries in range(_LEAST_CYCLES * _TRIES_A_CYCLE, count * _TRIES_A_CYCLE // _BINS_A_CYCLE):
        # Goertzel's recurrence gives the squared magnitude of one frequency.
        factor, last, before = 2 * cos(2 * pi * tries / _TRIES_A_CYCLE / count), 0.0, 0.0
        for value in bins:
            last, before = value + factor * last - before, last
        most = max(most, last * last + before * before - factor * last * before)
        yield
    amplitude = 2 * most**0.5 / count
    explains = count * amplitude**2 / 2 > _LEAST_SHARE * squares
    return amplitude if explains and swing > _LEAST_SWING * amplitude else 0.0
