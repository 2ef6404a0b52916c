"""Start from an earlier fit of the same panel. This module loads when one is first given."""

from .._portable import const
from .._quality import assess
from .._scaled import LEAST_STEEPNESS, MOST_STEEPNESS
from .._solver.normal_equations import COST
from .._solver.refinement import refine
from .._solver.search import NO_FIT, Reduced

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._quality import Assessment
    from .._scaled import Curve
    from .._solver import Points, Workspace
    from ..result import Parameters

_WARM_LIMITS = (5, 0.005, 0.02)  # passes, tolerance and trust: within 0.1 % of the optimum
_WARM_POINTS = const(6)  # settle the three linear parameters
_SAMPLE_POINTS = const(10)  # bring the other two up to date, on a sweep of thrice as many
_REAL_GAIN = const(0.5)  # of the sample's squared error: a step that leaves more has fitted noise


def from_previous(
    work: "Workspace", points: "Points", previous: "Parameters"
) -> "Generator[None, None, Assessment | None]":
    """The optimum; or None if that start does not lead to it, as when the panel has changed."""
    series = previous.resistance_series * points.amps / points.volts
    steepness = points.volts / previous.nNsVth
    if not (series < 1 and LEAST_STEEPNESS < steepness < MOST_STEEPNESS):
        return None
    # Irradiance and temperature mostly move the three linear parameters, which need no search.
    start = Reduced(points, _WARM_POINTS).best(series, steepness, 1)[1]
    if not start:
        return None
    work.evaluations += 1
    if len(points.kept) >= 3 * _SAMPLE_POINTS:
        start = yield from _step_on_a_sample(work, points, start)
    fitted = yield from assess(work, (yield from refine(work, points, start, _WARM_LIMITS)))
    settled = fitted.optimum.passes < _WARM_LIMITS[0] and fitted.cost < NO_FIT
    return fitted if settled and not fitted.misfit else None


def _step_on_a_sample(
    work: "Workspace", points: "Points", start: "Curve"
) -> "Generator[None, None, Curve]":
    kept, halves = points.kept, 2 * _SAMPLE_POINTS
    sample = points.only([kept[half * len(kept) // halves] for half in range(1, halves, 2)])
    optimum = yield from refine(work, sample, start, (2, NO_FIT, 0))
    return start if optimum.cost > _REAL_GAIN * optimum.sums[COST] else optimum.curve
