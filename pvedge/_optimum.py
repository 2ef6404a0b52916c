"""Reach the least-squares optimum of the points in use, with no guess."""

from ._diagnosis import read_residuals
from ._polish import polish
from ._portable import TYPE_CHECKING, const
from ._scaled import MOST_STEEPNESS
from ._search import NO_FIT, evolve

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ._problem import Problem

# A search's members, generations, and lowest and highest Voc/nNsVth. The quick one covers real
# cells; the wide one all that the model allows.
_QUICK_SEARCH = (5, 2, 9, 36)
_WIDE_SEARCH = (8, 6, 2, MOST_STEEPNESS)
# The polish's most passes, its tolerance and its trust.
COLD_POLISH = (60, 1e-5, 0.0)
_LONG_SWEEP = const(120)  # points: from here on, a start on their means saves time
_TOILING = const(12)  # passes: a polish that needs more may be in the wrong valley
_WORSE = const(1.0001)  # times the squared error: not just the same optimum again


def descend(
    problem: "Problem", settings: "tuple[int, float, float]"
) -> "Generator[None, None, int]":
    """Polish problem.curve, and read the residuals that it leaves. Returns the passes used."""
    passes = yield from polish(problem, *settings)
    problem.fit.evaluations += passes
    yield from read_residuals(problem)
    return passes


def from_nothing(problem: "Problem") -> "Iterator[None]":
    """A quick search and its polish; then a wide one if that toils or leaves a misfit."""
    problem.fit.warm = False
    yield from evolve(problem, *_QUICK_SEARCH)
    if len(problem.kept) >= _LONG_SWEEP:
        from ._means import approach

        yield from approach(problem)
    passes = yield from descend(problem, COLD_POLISH)
    if passes > _TOILING or problem.misfit or problem.cost > NO_FIT:
        cost, curve = problem.cost, problem.curve
        yield from evolve(problem, *_WIDE_SEARCH)
        yield from descend(problem, COLD_POLISH)
        if problem.cost > _WORSE * cost:
            problem.curve = curve
            yield from descend(problem, COLD_POLISH)
