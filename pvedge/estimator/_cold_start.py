"""Reach the least-squares optimum of the points in use, with no guess."""

from .._portable import const
from .._quality import assess
from .._solver.refinement import refine
from .._solver.search import NO_FIT, evolve

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._quality import Assessment
    from .._solver import Points, Workspace

# A search's members, generations, and lowest and highest Voc/nNsVth. This one covers real cells.
_QUICK_SEARCH = (5, 2, 9, 36)
COLD_LIMITS = (60, 1e-5, 0.0)  # refinement's most passes, its tolerance and its trust
_LONG_SWEEP = const(120)  # points: from here on, a start on bins of them saves time
_MANY_PASSES = const(12)  # a refinement that needs more may be in the wrong valley


def from_nothing(work: "Workspace", points: "Points") -> "Generator[None, None, Assessment]":
    """A quick search and its refinement; then a wide one if that is slow or leaves a misfit."""
    start = yield from evolve(work, points, *_QUICK_SEARCH)
    if len(points.kept) >= _LONG_SWEEP:
        from .._solver.binning import approach

        start = yield from approach(work, points, start)
    fitted = yield from assess(work, (yield from refine(work, points, start, COLD_LIMITS)))
    if fitted.optimum.passes > _MANY_PASSES or fitted.misfit or fitted.cost > NO_FIT:
        from ._wide_search import widen

        fitted = yield from widen(work, fitted, COLD_LIMITS)
    return fitted
