"""How well a sweep pins down the five parameters and Pmp.

The covariance is s**2 * (J'J)**-1, or the sandwich of the estimator where the voltage is noisy too.
Both need independent noise: smoothed data, drifting light and a misfit all make them too small.
"""

from math import exp

from ._portable import const
from ._scaled import LEAST_SHUNT
from ._solver import PARAMETERS
from ._solver.normal_equations import COST, MATRIX, dot, solve
from ._tuples import Parameters

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ._tuples import KeyPoints
    from .result import Fit

_NAMES = Parameters._fields + ("p_mp",)
# Student's t for 95 %, as a series in one over the degrees of freedom, highest power first.
_STUDENT = (2.99, 2.556, 2.823, 2.372, 1.96)
_MOST_LOG_REACH = const(40)  # of ln I0: a wider interval would overflow on a board


def _spreads(fit: "Fit", peak: "KeyPoints") -> "list[float]":
    """Standard errors of Iph, ln I0, Rs, 1/Rsh, nNsVth and Pmp; none if they are open."""
    solution = fit._solution
    volts, amps, curve, sums = solution.volts, solution.amps, solution.curve, solution.sums
    _, _, i_mp, v_mp, _ = peak
    voltage, current = v_mp / volts - 1, i_mp / amps
    current += curve.residual(voltage, current)  # J'J was taken a hair from the optimum
    junction, diode = voltage + curve.series * current, curve.diode(voltage, current)
    conductance, i0 = curve.steepness * diode + curve.shunt, fit.parameters[1] / amps
    # Each row is a unit, and a gradient in the variables (-q, c, b, g, r) of normal_equations.
    # Power is flat at its peak, so only the change of current there counts.
    rows = (
        (amps, (-1, -i0, i0, 1, 0)),
        (1, (0, 1, -1, 0, 0)),
        (volts / amps, (0, 0, 0, 0, 1)),
        (amps / volts, (0, 0, 0, 1, 0)),
        (volts / curve.steepness**2, (0, 0, 1, 0, 0)),
        (
            v_mp * amps / (1 + curve.series * conductance),
            (1, diode, diode * junction, junction, conductance * current),
        ),
    )
    spreads = []
    try:
        variance = sums[COST] / (fit.points - PARAMETERS)
        for unit, gradient in rows:
            response = solve(sums, gradient)
            total = variance * dot(gradient, response)
            if solution.steep:
                of_current, of_voltage, _ = solution.noise
                total = of_current * dot(gradient, response)
                total += of_voltage * _square(solution.steep, response)
            spreads.append(unit * abs(total) ** 0.5)
    except (ArithmeticError, ValueError):
        return []
    return spreads


def _square(sums: "Sequence[float]", z: "Sequence[float]") -> float:
    """z' * J'J * z."""
    a00, a01, a03, a04, a11, a12, a13, a14, a22, a23, a24, a33, a34, a44 = sums[MATRIX:]
    z0, z1, z2, z3, z4 = z
    diagonal = a00 * z0 * z0 + a11 * z1 * z1 + a22 * z2 * z2 + a33 * z3 * z3 + a44 * z4 * z4
    above = z0 * (a01 * z1 + a13 * z2 + a03 * z3 + a04 * z4) + z3 * a34 * z4
    above += z1 * (a12 * z2 + a13 * z3 + a14 * z4) + z2 * (a23 * z3 + a24 * z4)
    return diagonal + 2 * above


def standard_errors(fit: "Fit") -> "dict[str, float]":
    """Returns one standard error for each parameter and for "p_mp", in A, ohms, V and W.

    It is empty if the sweep leaves them open. Raises SweepError if the sweep was rejected.
    """
    return _errors(fit, fit.key_points)


def _errors(fit: "Fit", peak: "KeyPoints") -> "dict[str, float]":
    errors = dict(zip(_NAMES, _spreads(fit, peak)))
    if errors:
        _, i0, _, rsh, _ = fit.parameters
        errors["saturation_current"] *= i0
        errors["resistance_shunt"] *= rsh * rsh
    return errors


def intervals(fit: "Fit") -> "dict[str, tuple[float, float]]":
    """95 % intervals under the same names.

    Those of I0 and Rsh are lopsided, as the fit is linear in ln I0 and 1/Rsh. An Rsh that has
    no upper limit gets the large value of an unresolved shunt.
    """
    peak, student, freedom = fit.key_points, 0.0, fit.points - PARAMETERS
    if fit._solution.noise:
        freedom = min(freedom, round(fit._solution.noise[2]))
    for term in _STUDENT:
        student = student / freedom + term
    found = {}
    for name, value, spread in zip(_NAMES, list(fit.parameters) + [peak.p_mp], _spreads(fit, peak)):
        reach = student * spread
        if name == "saturation_current":
            factor = exp(min(reach, _MOST_LOG_REACH))
            found[name] = (value / factor, value * factor)
        elif name == "resistance_shunt":
            least = LEAST_SHUNT * fit._solution.amps / fit._solution.volts
            found[name] = (1 / (1 / value + reach), 1 / max(1 / value - reach, least))
        else:
            found[name] = (max(value - reach, 0.0), value + reach)
    return found
