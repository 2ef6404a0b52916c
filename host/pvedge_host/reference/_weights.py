"""The weights of the objective "weighted": an error's variance is si² + (dI/dV)²·sv²."""

import numpy as np

from ..sweep import Floats
from ._bounds import physical, scales
from ._least_squares import Problem, minimise
from ._model import MODELS

_ROUNDS = 3
_SCORINGS = 20
_LEAST_SHARE = 1e-3  # of the mean squared error, that is put down to the current


def weights(v: Floats, i: Floats, noise: tuple[float, float] | None) -> Floats:
    """The current's noise over each point's whole noise. `noise` is (V, A), or is estimated."""
    single, found = MODELS["single"], np.ones(len(v))
    box = physical(single, *scales(v, i))
    for _ in range(_ROUNDS):
        x = minimise(Problem(single, v, i, "weighted", box, found), 1)
        _, currents, slopes = single.table(x)
        slope = np.interp(i, currents, slopes)
        of_voltage, of_current = noise or _noises(single.current(x, v) - i, slope)
        found = (1 + (slope * of_voltage / (of_current or 1)) ** 2) ** -0.5
    return found


def _noises(errors: Floats, slope: Floats) -> tuple[float, float]:
    """The most likely deviations in V and A, by Fisher's scoring."""
    squares, basis = errors**2, np.column_stack([slope**2, np.ones(len(slope))])
    least = _LEAST_SHARE * squares.mean() + 1e-300
    variances = np.array([0, least / _LEAST_SHARE])
    for _ in range(_SCORINGS):
        expected = basis @ variances
        expected /= expected.min()
        found = np.linalg.lstsq(basis / expected[:, None], squares / expected, rcond=None)[0]
        variances = np.maximum(found, [0, least])
    return float(variances[0] ** 0.5), float(variances[1] ** 0.5)
