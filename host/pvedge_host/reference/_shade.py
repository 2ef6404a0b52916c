"""The stepped model, by tables: groups of cells in series, each behind a bypass diode."""

from collections.abc import Sequence

import numpy as np

from ..sweep import Floats
from ._model import MODELS

_BYPASS_DROP = 0.04  # of a group's Voc
_ROUNDS = 25
_NUDGE = 1e-4

Groups = Sequence[tuple[float, float]]


def stepped_current(parameters: Sequence[float], groups: Groups, voltage: Floats) -> Floats:
    """Of a device with these unshaded parameters, in groups of (share, light)."""
    v, i, _ = MODELS["single"].table(parameters)
    iph, _, rs, _, _ = parameters
    floor = -_BYPASS_DROP * np.interp(0, i, v)
    # Less light moves the junction's curve down the axis of current.
    losses = [iph * (1 - light) for _, light in groups]
    grid = np.sort(np.concatenate([i - loss for loss in losses]))
    total = np.zeros(len(grid))
    for (share, _), loss in zip(groups, losses, strict=True):
        total += share * np.maximum(np.interp(grid + loss, i, v) + loss * rs, floor)
    return np.interp(-voltage, -total, grid)


def best_rmse(v: Floats, i: Floats, parameters: Sequence[float], groups: Groups) -> float:
    """What Levenberg and Marquardt's method reaches from this model, with as many groups."""
    iph, i0, rs, rsh, a = parameters
    volts = v.max()

    def errors(z: Floats) -> Floats:
        slope = a * np.exp(np.clip(z[4], -1, 1))
        leak = i0 * np.exp(volts / a - volts / slope + np.clip(z[1], -9, 9))
        shunt = 1 / max(1 / rsh + z[3] * iph / volts, 1e-4 * iph / volts)
        x = (iph * np.exp(z[0]), leak, max(rs + z[2] * volts / iph, 0), shunt, slope)
        dim = np.clip(np.array(groups[1:]) + z[5:].reshape(-1, 2), 0, 1)
        return stepped_current(x, [(max(1 - dim[:, 0].sum(), 0), 1), *map(tuple, dim)], v) - i

    z, damping = np.zeros(3 + 2 * len(groups)), 1e-3
    own = errors(z)
    for _ in range(_ROUNDS):
        rows = np.array([errors(z + nudge) - own for nudge in _NUDGE * np.eye(len(z))]) / _NUDGE
        normal = rows @ rows.T
        normal += np.diag(damping * np.diag(normal) + 1e-12 * iph**2)
        trial = z - np.linalg.solve(normal, rows @ own).clip(-0.5, 0.5)
        found = errors(trial)
        if found @ found < own @ own:
            z, own, damping = trial, found, damping / 5
        else:
            damping *= 10
    return float(np.sqrt(np.mean(own**2)))
