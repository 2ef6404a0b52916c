"""Start from an earlier fit of the same panel. This module loads when one is first given."""

from . import _diagnosis, _search
from ._polish import B_MAX, polish

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from ._problem import Problem
    from .result import Fit


def resume(problem: "Problem", previous: "Fit") -> "Generator[None, None, bool]":
    """Say whether that has led to the optimum. If the panel has changed, it does not."""
    _, _, rs, _, a = previous.parameters
    r, b = rs * problem.amps / problem.volts, problem.volts / a
    # Light and warmth mostly move the three linear parameters, which need no search.
    _search.select(problem, 6)
    if not (r < 1 < b < B_MAX and _search.score(problem, r, b, 1) < 1):
        return False
    kept, x = problem.kept, problem.x
    n = len(kept)
    problem.fit.evaluations = 1
    if n >= 30:
        # A step on ten points brings the other two up to date, unless it gains only on noise.
        problem.kept = [kept[k * n // 20] for k in range(1, 20, 2)]  # type: ignore[assignment]
        problem.fit.evaluations += yield from polish(problem, 2, 999)
        problem.kept = kept
        if problem.cost * 2 > problem.sums[0]:
            problem.x = x
    passes = yield from polish(problem, 5, 0.005, 0.02)
    problem.fit.evaluations += passes
    yield from _diagnosis.read_residuals(problem)
    return passes < 5 and problem.cost < 999 and not problem.misfit
