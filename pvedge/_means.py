"""Come near the optimum of a long sweep on the means of runs of its points.

The means hold nearly all that the points do, so one pass over every point is then enough.
"""

from array import array

from ._polish import polish
from ._portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ._problem import Problem

_FLAT_MEANS = const(8)
_BENT_MEANS = const(32)
_KNEE = const(0.62)  # of Voc
_ROUGH_POLISH = (8, 1e-3, 0.005)  # passes, tolerance and trust


def _means(values: "Sequence[float]", kept: memoryview, run: int) -> "array[float]":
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


def _first_bent(problem: "Problem") -> int:
    """The place where the knee begins, with enough points on either side for their means."""
    kept, edge = problem.kept, _KNEE * problem.volts
    low, high = _FLAT_MEANS, len(kept) - _BENT_MEANS
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if problem.voltage[kept[middle]] < edge else (low, middle)
    return low


def approach(problem: "Problem") -> "Generator[None, None, None]":
    """Move problem.curve to the optimum of the means. The flat part needs fewer of them."""
    voltage, current, kept = problem.voltage, problem.current, problem.kept
    split = _first_bent(problem)
    short = (len(kept) - split) // _BENT_MEANS
    split += (len(kept) - split) % short
    flat, bent, long = kept[:split], kept[split:], split // _FLAT_MEANS
    problem.voltage = _means(voltage, flat, long) + _means(voltage, bent, short)
    yield
    problem.current = _means(current, flat, long) + _means(current, bent, short)
    problem.kept = range(len(problem.current))  # type: ignore[assignment]
    edge, weight = voltage[bent[0]] / problem.volts - 1, (long / short) ** 0.5
    problem.weigh = lambda voltage, current: weight if voltage < edge else 1.0
    problem.fit.evaluations += yield from polish(problem, *_ROUGH_POLISH)
    problem.voltage, problem.current, problem.kept, problem.weigh = voltage, current, kept, None
