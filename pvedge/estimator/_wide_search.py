"""Search all that the model allows. This module loads when the quick search first falls short."""

from .._portable import const
from .._quality import assess
from .._solver.refinement import refine
from .._solver.scaled import MOST_STEEPNESS
from .._solver.search import evolve

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._quality import Assessment
    from .._solver import Workspace

_WIDE_SEARCH = (8, 6, 2, MOST_STEEPNESS)  # members, generations, lowest and highest Voc/nNsVth
_WORSE = const(1.0001)  # times the squared error: not just the same optimum again


def widen(
    work: "Workspace", first: "Assessment", limits: "tuple[int, float, float]"
) -> "Generator[None, None, Assessment]":
    """The better of the `first` optimum, and of the one that a wide search leads to."""
    points = first.points
    optimum = yield from refine(
        work, points, (yield from evolve(work, points, *_WIDE_SEARCH)), limits
    )
    if optimum.cost > _WORSE * first.cost:
        optimum = yield from refine(work, points, first.optimum.curve, limits)
    return (yield from assess(work, optimum))
