"""Tell noise in the voltage from noise in the current.

A residual's variance is si**2 + slope**2 * sv**2, so the flat part of the curve shows the
current's noise, and the steep part what the voltage's adds.
"""

from math import exp

from .._portable import const
from .._scaled import MOST_EXPONENT
from . import NOISIER_SIGMAS

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._solver.refinement import Optimum, Weigh

STEEP = const(1.0)  # the scaled slope at which the steep part begins
USUAL_RATIO = const(4.0)  # si**2 / sv**2 for which the estimate is sharpest
LEAST_FLAT = const(4)  # points, for the current's noise
# Two of the five parameters follow the flat part's noise, and three the steep part's.
FLAT_PARAMETERS = const(2)
STEEP_PARAMETERS = const(3)
LEAST_FREEDOM = const(3.0)
LEAST_SHARE = const(0.001)  # of the squared error, that is put down to the flat part
_POINTS_A_STEP = const(16)  # between pauses


def two_noises(
    optimum: "Optimum", ratio: float = USUAL_RATIO, weigh: "Weigh" = None
) -> "Generator[None, None, tuple[float, float, float, float, int]]":
    """si**2, sv**2, the latter's degrees of freedom, its clarity from 0 to 1, and the steep points.

    This regresses the squared residuals e2 of the steep part on their squared slopes s2, with
    the weights w = s2 / (s2 + ratio)**2, which are the best if si**2 / sv**2 is that ratio.
    `weigh` is what the optimum was found with.
    """
    q, c, b, g, r = optimum.curve.letters()
    points, count, flat_cost = optimum.points, 0, optimum.cost
    kept = points.kept
    sum_w = sum_ww = sum_we = sum_ws = sum_wsws = 0.0
    while count < len(kept) - LEAST_FLAT:
        # Curve.slope and Curve.residual, spelled out.
        u, i = points.scaled(kept[-1 - count])
        conductance = b * (q - g * u - i) + g
        if conductance < STEEP * (1 + r * conductance) or conductance < 0:
            break
        slope, t = conductance / (1 + r * conductance), u + r * i
        diode = exp(min(b * t + c, MOST_EXPONENT))
        e = (q - g * t - diode - i) / (1 + r * (b * diode + g))
        e2, s2 = e * e, slope * slope
        w = s2 / ((s2 + ratio) * (s2 + ratio))
        flat_cost -= e2 * weigh(u, i) ** 2 if weigh else e2
        sum_w += w
        sum_ww += w * w
        sum_we += w * e2
        sum_ws += w * s2
        sum_wsws += w * w * s2 * s2
        count += 1
        if count % _POINTS_A_STEP == 0:
            yield
    of_current = max(flat_cost, LEAST_SHARE * optimum.cost) / (len(kept) - count - FLAT_PARAMETERS)
    if not (count and of_current > 0):
        return of_current, 0.0, 0.0, 0.0, 0
    freedom = max(sum_ws * sum_ws / sum_wsws - STEEP_PARAMETERS, LEAST_FREEDOM)
    excess = sum_we * (1 + STEEP_PARAMETERS / freedom) - of_current * sum_w
    by_chance = of_current * (2 * (sum_ww + sum_w * sum_w / (len(kept) - count))) ** 0.5
    clarity = min(max(excess / by_chance - NOISIER_SIGMAS, 0), 1)  # in full at one more
    return of_current, max(excess, 0) / sum_ws, freedom, clarity, count
