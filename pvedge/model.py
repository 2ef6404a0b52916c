"""The forward single-diode model, in V, A and ohms.

    I = Iph - I0 * (exp((V + I*Rs) / nNsVth) - 1) - (V + I*Rs) / Rsh

I0 goes into the exponent as its logarithm, so nothing overflows in single precision.
"""

from math import exp, log

from .result import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .result import Fit


class KeyPoints(tuple):  # type: ignore[type-arg]
    """Short circuit, open circuit and the maximum power point."""

    _names = "i_sc v_oc i_mp v_mp p_mp"
    __getattr__ = Parameters.__getattr__


def _junction(source: float, log_i0: float, load: float, a: float) -> float:
    """Solve exp(u/a + log_i0) + load*u = source for the junction voltage u.

    The left side is convex and the start lies above the root, so Newton's steps
    descend to it without overshooting.
    """
    u = a * max(log(source) - log_i0, 0.0) if source > 0 else 0.0
    for _ in range(60):
        diode = exp(u / a + log_i0)
        step = (diode + load * u - source) / (diode / a + load)
        u -= step
        if step < 1e-8 * a + 2e-7 * abs(u):
            break
    return u


def current(parameters: "Sequence[float]", voltage: float) -> float:
    """The model's current in A at a terminal voltage in V."""
    iph, i0, rs, rsh, a = parameters
    log_i0 = log(i0)
    u = _junction(iph + i0 + voltage / rs, log_i0, 1 / rsh + 1 / rs, a) if rs else voltage
    # Beyond e**80 A, which takes Rs = 0 and several times Voc, a board has no number for it.
    return iph + i0 - exp(min(u / a + log_i0, 80.0)) - u / rsh


def voltage(parameters: "Sequence[float]", current: float) -> float:
    """The model's terminal voltage in V at a current in A."""
    iph, i0, rs, rsh, a = parameters
    return _junction(iph + i0 - current, log(i0), 1 / rsh, a) - current * rs


def key_points(parameters: "Sequence[float]") -> KeyPoints:
    """Isc, Voc and the maximum power point of the model; all zero without light."""
    iph, i0, rs, rsh, a = parameters
    if iph <= 0:
        return KeyPoints((0.0,) * 5)
    log_i0 = log(i0)
    low = 0.0
    u = high = v_oc = _junction(iph + i0, log_i0, 1 / rsh, a)
    # Newton on dP/du = 0 in the junction voltage, kept inside a shrinking bracket.
    step = a * log(1 + u / a)
    for _ in range(60):
        u = u - step if low <= u - step <= high else (low + high) / 2
        diode = exp(u / a + log_i0)
        i = iph + i0 - diode - u / rsh
        if abs(step) < 1e-6 * u:
            break
        slope = diode / a + 1 / rsh
        lever = u - 2 * rs * i
        excess = slope * lever - i
        if excess > 0:
            high = u
        else:
            low = u
        step = excess / (2 * slope * (1 + rs * slope) + diode / a / a * abs(lever))
    v = u - i * rs
    return KeyPoints((current(parameters, 0.0), v_oc, i, v, v * i))


def _of_fit(fit: "Fit") -> KeyPoints:
    model = key_points(fit.parameters)
    if "step" not in fit.flags:
        return model
    v, i, p = fit.measured_peak
    return KeyPoints((fit._scaled[21], model[1], i, v, p))
