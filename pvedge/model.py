"""The forward single-diode model, in V, A and ohms.

    I = Iph - I0 * (exp((V + I*Rs) / nNsVth) - 1) - (V + I*Rs) / Rsh

Here a is nNsVth, and u is the junction's voltage, V + I*Rs. I0 goes into the exponent as its
logarithm, so nothing overflows in single precision.
"""

from math import exp, log

from ._portable import const
from ._tuples import KeyPoints as KeyPoints

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_MOST_STEPS = const(60)  # of Newton's method, which seldom needs ten
# The step at which it has settled, for the junction's voltage: of nNsVth and of that voltage.
_SETTLED = const(1e-8)
_ROUNDED = const(2e-7)
_PEAK_SETTLED = const(1e-6)  # and for the peak, where the power is flat
_MOST_EXPONENT = const(80.0)  # of a current in A: a board has no number for much more


def _junction(source: float, log_i0: float, load: float, a: float) -> float:
    """Solve exp(u/a + log_i0) + load*u = source for u.

    The left side is convex and the start lies above the root, so Newton's steps
    descend to it without overshooting.
    """
    # Neither the diode nor the load can take more than all of the source.
    u = min(a * max(log(source) - log_i0, 0.0), source / load) if source > 0 else 0.0
    for _ in range(_MOST_STEPS):
        diode = exp(u / a + log_i0)
        step = (diode + load * u - source) / (diode / a + load)
        u -= step
        if step < _SETTLED * a + _ROUNDED * abs(u):
            break
    return u


def current(parameters: "Sequence[float]", voltage: "Any") -> "Any":
    """The model's current in A at a terminal voltage in V.

    Many voltages give many currents: a numpy array for an array, and else a list.
    """
    if isinstance(voltage, (int, float)) or not getattr(voltage, "ndim", 1):
        return _current(parameters, float(voltage))
    currents = [current(parameters, each) for each in voltage]
    if not hasattr(voltage, "astype"):
        return currents
    like_voltage = voltage.astype(float)
    like_voltage[:] = currents
    return like_voltage


def _current(parameters: "Sequence[float]", voltage: float) -> float:
    iph, i0, rs, rsh, a = parameters
    log_i0 = log(i0)
    u = _junction(iph + i0 + voltage / rs, log_i0, 1 / rsh + 1 / rs, a) if rs else voltage
    return iph + i0 - exp(min(u / a + log_i0, _MOST_EXPONENT)) - u / rsh


def voltage(parameters: "Sequence[float]", current: float) -> float:
    """Returns the model's terminal voltage in V at a current in A.

    `parameters` are the five of a Parameters. Above Isc the voltage is negative.
    """
    iph, i0, rs, rsh, a = parameters
    return _junction(iph + i0 - current, log(i0), 1 / rsh, a) - current * rs


def key_points(parameters: "Sequence[float]") -> KeyPoints:
    """Returns the model's KeyPoints, in A, V and W; all are zero without light.

    `parameters` are the five of a Parameters.
    """
    if parameters[0] <= 0:
        return KeyPoints((0.0,) * 5)
    v_oc = voltage(parameters, 0.0)
    i_mp, v_mp = _peak(parameters, v_oc)
    return KeyPoints((_current(parameters, 0.0), v_oc, i_mp, v_mp, v_mp * i_mp))


def _peak(parameters: "Sequence[float]", v_oc: float) -> "tuple[float, float]":
    """Imp and Vmp."""
    iph, i0, rs, rsh, a = parameters
    log_i0, low, high, u = log(i0), 0.0, v_oc, v_oc
    # Newton on dP/du = I - (u - 2*Rs*I) * conductance = 0, kept inside a shrinking bracket.
    step = a * log(1 + u / a)
    for _ in range(_MOST_STEPS):
        u = u - step if low <= u - step <= high else (low + high) / 2
        diode = exp(u / a + log_i0)
        i_mp = iph + i0 - diode - u / rsh
        if abs(step) < _PEAK_SETTLED * u:
            break
        conductance = diode / a + 1 / rsh
        lever = u - 2 * rs * i_mp
        excess = conductance * lever - i_mp
        if excess > 0:
            high = u
        else:
            low = u
        step = excess / (2 * conductance * (1 + rs * conductance) + diode / a / a * abs(lever))
    return i_mp, u - i_mp * rs
