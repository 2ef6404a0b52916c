"""How well a sweep pins down the five parameters and Pmp.

The covariance is s**2 * (J'J)**-1, which holds for independent noise of one size in the
current. Smoothed data, drifting light and a model that does not fit all make it too small.
"""

from math import exp

from ._polish import solve
from .model import key_points

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .result import Fit


def _spreads(fit: "Fit") -> "list[float]":
    """Standard errors of Iph, ln I0, Rs, 1/Rsh, nNsVth and Pmp."""
    sums = fit._scaled[:20]
    volts, amps, _, c, b, g, r = fit._scaled[20:]
    _, _, i_mp, v_mp, _ = key_points(fit.parameters)
    i = i_mp / amps
    t = v_mp / volts - 1 + r * i
    diode, i0 = exp(b * t + c), fit.parameters[1] / amps
    slope = b * diode + g
    # Each row is a unit, and a gradient in the polish's variables (-q, c, b, g, r).
    # Power is flat at its peak, so only the change of current there counts.
    rows = (
        (amps, (-1, -i0, i0, 1, 0)),
        (1, (0, 1, -1, 0, 0)),
        (volts / amps, (0, 0, 0, 0, 1)),
        (amps / volts, (0, 0, 0, 1, 0)),
        (volts / b / b, (0, 0, 1, 0, 0)),
        (v_mp * amps / (1 + r * slope), (1, diode, diode * t, t, slope * i)),
    )
    variance = sums[0] / (fit.points - 5)
    return [
        unit * abs(variance * sum(x * y for x, y in zip(row, solve(sums, row)))) ** 0.5
        for unit, row in rows
    ]


def _named(fit: "Fit") -> "list[tuple[str, float, float]]":
    try:
        spreads = _spreads(fit)
    except (ArithmeticError, ValueError):
        return []
    names = fit.parameters._names.split() + ["p_mp"]
    return list(zip(names, list(fit.parameters) + [key_points(fit.parameters)[4]], spreads))


def standard_errors(fit: "Fit") -> "dict[str, float]":
    """One standard error for each parameter and "p_mp"; empty if the sweep leaves them open."""
    errors = {}
    for name, value, spread in _named(fit):
        if name == "saturation_current":
            spread *= value
        elif name == "resistance_shunt":
            spread *= value * value
        errors[name] = spread
    return errors


def intervals(fit: "Fit") -> "dict[str, tuple[float, float]]":
    """95 % intervals under the same names.

    Those of I0 and Rsh are lopsided, as the fit is linear in ln I0 and 1/Rsh. An Rsh that has
    no upper limit gets the large value of an unresolved shunt.
    """
    x = 1 / (fit.points - 5)
    student = 1.96 + x * (2.372 + x * (2.823 + x * (2.556 + x * 2.99)))
    found = {}
    for name, value, spread in _named(fit):
        reach = student * spread
        if name == "saturation_current":
            factor = exp(min(reach, 40))
            found[name] = (value / factor, value * factor)
        elif name == "resistance_shunt":
            least = 1e-8 * fit._scaled[21] / fit._scaled[20]
            found[name] = (1 / (1 / value + reach), 1 / max(1 / value - reach, least))
        else:
            found[name] = (max(value - reach, 0.0), value + reach)
    return found
