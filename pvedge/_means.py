"""Come near the optimum of a long sweep on the means of runs of its points.

The means hold nearly all that the points do, so one pass over every point is then enough.
"""

from array import array

from ._polish import polish
from ._portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ._problem import Problem

_MEANS = const(40)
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


def approach(problem: "Problem") -> "Generator[None, None, None]":
    """Move problem.curve to the optimum of the means."""
    voltage, current, kept = problem.voltage, problem.current, problem.kept
    run = len(kept) // _MEANS
    problem.voltage = _means(voltage, kept, run)
    yield
    problem.current = _means(current, kept, run)
    problem.kept = range(len(kept) // run)  # type: ignore[assignment]
    problem.fit.evaluations += yield from polish(problem, *_ROUGH_POLISH)
    problem.voltage, problem.current, problem.kept = voltage, current, kept
