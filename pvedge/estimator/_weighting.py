"""Allow for noise in the voltage. This module loads when a sweep shows some, or when asked for."""

from .._portable import const
from .._quality.noise import LEAST_SHARE, two_noises
from .._scaled import Solution
from .._solver import PARAMETERS
from .._solver.refinement import TOLERANCE, measure, refine

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .._scaled import Curve
    from .._solver import Workspace
    from .._solver.refinement import Optimum, Weigh

    Floats = Sequence[float]

_LIMITS = (60, TOLERANCE, 0.0)  # refinement's most passes, its tolerance and its trust
_ROUNDS = const(2)  # the weights follow the curve, and the noises its residuals


def with_voltage_noise(
    work: "Workspace", optimum: "Optimum", told: "Floats | None"
) -> "Generator[None, None, tuple[Optimum, Solution]]":
    """Allow for it in the fit if that is weighted, and else in its errors."""
    noise: Floats = ()
    steep: Floats = ()
    if work.objective == "weighted":
        optimum, noise = yield from _weighted(work, optimum, told)
    elif work.objective == "current":
        noise, steep = yield from _in_errors(work, optimum)
    solution = Solution(
        optimum.points.volts, optimum.points.amps, optimum.matrix_curve, optimum.sums
    )
    solution.noise, solution.steep = noise, steep
    return optimum, solution


def _in_errors(
    work: "Workspace", optimum: "Optimum"
) -> "Generator[None, None, tuple[Floats, Floats]]":
    """A Solution's `noise` and `steep`, for a fit that is not weighted.

    With M the matrix of the steep points, each weighed by the slope there, its covariance is the
    sandwich (J'J)**-1 * (si**2 * J'J + sv**2 * M) * (J'J)**-1.
    """
    of_current, of_voltage, freedom, clarity, count = yield from two_noises(optimum)
    if not clarity:
        return (), ()
    kept = optimum.points.kept
    pooled = optimum.cost / (len(kept) - PARAMETERS)
    noise = (pooled + clarity * (of_current - pooled), clarity * of_voltage, freedom)
    steep = optimum.points.only(kept[len(kept) - count :])
    return noise, (yield from measure(work, steep, optimum.matrix_curve, optimum.curve.slope))


def _weighted(
    work: "Workspace", optimum: "Optimum", told: "Floats | None"
) -> "Generator[None, None, tuple[Optimum, Floats]]":
    """Fit again, with each error divided by its deviation over the current's own.

    `told` has the noises in V and A, if they are known. Also gives a Solution's `noise`.
    """
    points, weigh = optimum.points, None
    noise: Floats = ()
    if told:
        noise = ((told[1] / points.amps) ** 2, (told[0] / points.volts) ** 2, len(points.kept))
    for _ in range(_ROUNDS):
        if not told:
            estimate = (
                two_noises(optimum, noise[0] / noise[1], weigh) if noise else two_noises(optimum)
            )
            found = (yield from estimate)[:3]
            noise = found if found[1] else noise
        if not (noise and noise[1]):
            return optimum, ()
        weigh = _by_slope(optimum.curve, min(noise[1] / noise[0], 1 / LEAST_SHARE))
        optimum = yield from refine(work, points, optimum.curve, _LIMITS, weigh)
    return optimum, noise


def _by_slope(curve: "Curve", ratio: float) -> "Weigh":
    return lambda voltage, current: (1 + ratio * curve.slope(voltage, current) ** 2) ** -0.5
