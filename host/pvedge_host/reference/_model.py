"""The diode models, for one parameter vector or for a whole population of them.

    I = Iph - sum_k I0_k * (exp((V + I*Rs) / a_k) - 1) - (V + I*Rs) / Rsh

A vector is (Iph, I0, Rs, Rsh, a), then (I0, a) of each further diode, for the whole device.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..sweep import Floats

_NAMES = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "nNsVth")
_EXP_LIMIT = 250.0  # the square of such a current is still a double


def thermal_voltage(temperature: float) -> float:
    """kT/q in V at a temperature in °C, with the constants that the five papers use."""
    return 1.3806503e-23 * (temperature + 273.15) / 1.60217646e-19


@dataclass(frozen=True)
class Model:
    """Methods take vectors along the last axis of `x`, and put the points on the result's."""

    name: str
    diodes: int

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in the order of a vector."""
        extra = range(2, self.diodes + 1)
        return _NAMES + tuple(f"{name}_{k}" for k in extra for name in (_NAMES[1], _NAMES[4]))

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """Where each diode's I0 and a stand in a vector."""
        return ((1, 4), (5, 6), (7, 8))[: self.diodes]

    def _junction(self, x: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The terminal current at junction voltage u, and the conductance there."""
        conductance = 1 / x[3]
        current = x[0] - u * conductance
        for i0, a in self.pairs:
            diode = x[i0] * np.exp(np.minimum(u / x[a], _EXP_LIMIT))
            current = current - diode + x[i0]
            conductance = conductance + diode / x[a]
        return current, conductance

    def current(self, x: ArrayLike, voltage: ArrayLike) -> Floats:
        """The exactly solved current."""
        p, v = _columns(x), np.atleast_1d(np.asarray(voltage, float))
        with np.errstate(all="ignore"):
            # Newton's method on a concave function never overshoots from above the root. The
            # start is the least junction voltage at which any one path would take all the current.
            supply = p[0] + sum(p[i0] for i0, _ in self.pairs)
            u = (v + supply * p[2]) / (1 + p[2] / p[3])
            most = np.maximum(supply + np.maximum(v, 0) / p[2], 1e-300)
            for i0, a in self.pairs:
                u = np.fmin(u, np.maximum(p[a] * np.log(most / p[i0]), 0))
            for _ in range(100):
                current, conductance = self._junction(p, u)
                step = (u - v - p[2] * current) / (1 + p[2] * conductance)
                u = u - step
                if not (np.abs(step) > 1e-8 * p[4]).any():
                    break
            return np.asarray(current + conductance * step)

    def errors(self, x: ArrayLike, voltage: Floats, current: Floats, objective: str) -> Floats:
        """Model less measurement at each point, of the current, or else of the equation."""
        if objective != "residual":
            return self.current(x, voltage) - current
        p = _columns(x)
        with np.errstate(all="ignore"):
            return self._junction(p, voltage + current * p[2])[0] - current

    def rmse(
        self,
        x: ArrayLike,
        voltage: Floats,
        current: Floats,
        objective: str,
        weights: Floats | float = 1.0,
    ) -> Floats:
        """The root mean square of `errors`; infinite for a vector that has no curve."""
        errors = self.errors(x, voltage, current, objective) * weights
        squares = np.einsum("...n,...n->...", errors, errors)
        return np.sqrt(np.fmin(squares, np.inf) / len(voltage))

    def table(self, x: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """One vector's voltage, current and -dI/dV, by rising current, from past Voc to reverse."""
        p = _columns(x)
        v_oc = self.key_points(x)["v_oc"]
        u = v_oc * np.append(np.linspace(1.15, 0.3, 700), np.linspace(0.299, -1, 50))
        i, conductance = self._junction(p, u)
        return u - i * p[2], i, conductance / (1 + p[2] * conductance)

    def key_points(self, x: ArrayLike) -> dict[str, float]:
        """Isc, Voc and the maximum power point of one vector, by narrowing grids."""
        p = _columns(x)
        with np.errstate(all="ignore"):
            top = min(float(p[a, 0] * np.log1p(p[0, 0] / p[i0, 0])) for i0, a in self.pairs)
        top = min(top, float(p[0, 0] * p[3, 0]))

        def peak(of_power: bool) -> tuple[float, float]:
            low, high = 0.0, top
            for _ in range(6):
                u = np.linspace(low, high, 129)
                i = self._junction(p, u)[0]
                v = u - i * p[2]
                k = int(np.argmax(v * i if of_power else -np.abs(i)))
                low, high = u[max(k - 1, 0)], u[min(k + 1, 128)]
            return float(v[k]), float(i[k])

        v_mp, i_mp = peak(True)
        i_sc, v_oc = float(self.current(x, 0.0)[0]), peak(False)[0]
        return {"i_sc": i_sc, "v_oc": v_oc, "i_mp": i_mp, "v_mp": v_mp, "p_mp": v_mp * i_mp}

    def per_cell(self, x: ArrayLike, in_series: int, in_parallel: int = 1) -> Floats:
        """The vector of one cell of a module."""
        ohms = in_parallel / in_series
        factors = [1 / in_parallel, 1 / in_parallel, ohms, ohms, 1 / in_series]
        factors += [1 / in_parallel, 1 / in_series] * (self.diodes - 1)
        return np.asarray(x, float) * np.array(factors)


def _columns(x: ArrayLike) -> Floats:
    """Parameter first, and an axis for the points last."""
    return np.asarray(x, float).T[..., None]


MODELS = {name: Model(name, k + 1) for k, name in enumerate(("single", "double", "triple"))}
