"""Start from an earlier fit of the same panel. This module loads when one is first given."""

from ._normal import COST
from ._optimum import descend
from ._polish import polish
from ._portable import TYPE_CHECKING, const
from ._scaled import LEAST_STEEPNESS, MOST_STEEPNESS
from ._search import NO_FIT, Reduced

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ._problem import Problem
    from .result import Parameters

_WARM_POLISH = (5, 0.005, 0.02)  # passes, tolerance and trust: within 0.1 % of the optimum
_WARM_POINTS = const(6)  # settle the three linear parameters
_SAMPLE_POINTS = const(10)  # bring the other two up to date, on a sweep of thrice as many
_REAL_GAIN = const(0.5)  # of the sample's squared error: a step that leaves more has fitted noise


def from_previous(problem: "Problem", previous: "Parameters") -> "Generator[None, None, bool]":
    """Say whether that has led to the optimum. If the panel has changed, it does not."""
    series = previous.resistance_series * problem.amps / problem.volts
    steepness = problem.volts / previous.nNsVth
    if not (series < 1 and LEAST_STEEPNESS < steepness < MOST_STEEPNESS):
        return False
    # Light and warmth mostly move the three linear parameters, which need no search.
    curve = Reduced(problem, _WARM_POINTS).best(series, steepness, 1)[1]
    if not curve:
        return False
    problem.curve, problem.fit.evaluations = curve, 1
    if len(problem.kept) >= 3 * _SAMPLE_POINTS:
        yield from _step_on_a_sample(problem)
    passes = yield from descend(problem, _WARM_POLISH)
    return passes < _WARM_POLISH[0] and problem.cost < NO_FIT and not problem.misfit


def _step_on_a_sample(problem: "Problem") -> "Iterator[None]":
    kept, curve = problem.kept, problem.curve
    halves = 2 * _SAMPLE_POINTS
    sample = [kept[half * len(kept) // halves] for half in range(1, halves, 2)]
    problem.kept = sample  # type: ignore[assignment]
    problem.fit.evaluations += yield from polish(problem, 2, NO_FIT)
    problem.kept = kept
    if problem.cost > _REAL_GAIN * problem.sums[COST]:
        problem.curve = curve
