"""Allow for noise in the voltage. This module loads when a sweep shows some, or when asked for."""

from ._noise import LEAST_SHARE, two_noises
from ._optimum import COLD_POLISH
from ._polish import measure, polish
from ._portable import TYPE_CHECKING, const
from ._problem import PARAMETERS

if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ._problem import Problem
    from ._scaled import Solution

_ROUNDS = const(2)  # the weights follow the curve, and the noises its residuals


def allow_for_voltage_noise(
    problem: "Problem", solution: "Solution", told: "Sequence[float] | None"
) -> "Generator[None, None, None]":
    """In the fit if that is weighted, and else in its errors."""
    if problem.fit.objective == "weighted":
        solution.noise = yield from _refit(problem, told)
    elif problem.fit.objective == "current":
        of_current, of_voltage, freedom, clarity, count = yield from two_noises(problem)
        if clarity:
            pooled = problem.cost / (len(problem.kept) - PARAMETERS)
            of_current = pooled + clarity * (of_current - pooled)
            solution.noise = (of_current, clarity * of_voltage, freedom)
            solution.steep = yield from _steep_sums(problem, count)


def _steep_sums(problem: "Problem", count: int) -> "Generator[None, None, Sequence[float]]":
    """The sums of the last `count` points, each weighed by the slope there.

    With their matrix M, the covariance of an unweighted fit is the sandwich
    (J'J)**-1 * (si**2 * J'J + sv**2 * M) * (J'J)**-1.
    """
    kept = problem.kept
    problem.kept, problem.weigh = kept[len(kept) - count :], problem.curve.slope
    yield from measure(problem, problem.matrix_curve, True)
    problem.kept, problem.weigh = kept, None
    return problem.spare_sums[:]


def _refit(
    problem: "Problem", told: "Sequence[float] | None"
) -> "Generator[None, None, Sequence[float]]":
    """Fit again, with each error divided by its deviation over the current's own.

    `told` has the noises in V and A, if they are known. Returns a Solution's `noise`.
    """
    noise: Sequence[float] = ()
    if told:
        noise = ((told[1] / problem.amps) ** 2, (told[0] / problem.volts) ** 2, len(problem.kept))
    for _ in range(_ROUNDS):
        if not told:
            estimate = two_noises(problem, noise[0] / noise[1]) if noise else two_noises(problem)
            found = (yield from estimate)[:3]
            noise = found if found[1] else noise
        if not (noise and noise[1]):
            return ()
        _weigh_by(problem, min(noise[1] / noise[0], 1 / LEAST_SHARE))
        problem.fit.evaluations += yield from polish(problem, *COLD_POLISH)
    return noise


def _weigh_by(problem: "Problem", ratio: float) -> None:
    slope = problem.curve.slope
    problem.weigh = lambda voltage, current: (1 + ratio * slope(voltage, current) ** 2) ** -0.5
