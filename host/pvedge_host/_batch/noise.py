"""Noise in the voltage, for a whole block. pvedge._quality.noise and _weighting have the method."""

import numpy as np

from pvedge import _quality as diagnosis
from pvedge._quality import noise
from pvedge._scaled import Solution
from pvedge._solver import PARAMETERS
from pvedge._solver.normal_equations import COST

from .block import Block, Indices, Mask
from .solver import SUMS, Solutions

_MARGIN = 0.002  # what the last trace of convergence can change


def allow_for(block: Block, found: Solutions, rows: Indices, solutions: list[Solution]) -> Mask:
    """Put `noise` and `steep` on the solutions of those of the rows that show any.

    Returns which rows are too near a case to tell.
    """
    q, c, b, g, r = found.curves[rows].T[..., None]
    u, i = block.v[rows] / block.volts[rows, None] - 1, block.i[rows] / block.amps[rows, None]
    n, real, cost = block.n[rows], block.real[rows], found.sums[rows, COST]
    conductance = b * np.maximum(q - g * u - i, 0) + g
    slope = conductance / (1 + r * conductance)
    steep = np.logical_and.accumulate((slope >= noise.STEEP)[:, ::-1], 1)[:, ::-1] & real
    steep[:, : noise.LEAST_FLAT] = False
    t = u + r * i
    diode = np.exp(b * t + c)
    error = (q - g * t - diode - i) / (1 + r * (b * diode + g))
    s2, e2, flat = slope**2, error**2 * steep, n - steep.sum(1)
    w = steep * s2 / (s2 + noise.USUAL_RATIO) ** 2
    sum_w, sum_ws = w.sum(1), (w * s2).sum(1)
    flat_cost = np.maximum(cost - e2.sum(1), noise.LEAST_SHARE * cost)
    of_current = flat_cost / (flat - noise.FLAT_PARAMETERS)
    freedom = sum_ws**2 / ((w * s2) ** 2).sum(1) - noise.STEEP_PARAMETERS
    freedom = np.maximum(freedom, noise.LEAST_FREEDOM)
    excess = (w * e2).sum(1) * (1 + noise.STEEP_PARAMETERS / freedom) - of_current * sum_w
    by_chance = of_current * np.sqrt(2 * ((w * w).sum(1) + sum_w**2 / flat))
    clarity = np.minimum(excess / by_chance - diagnosis.NOISIER_SIGMAS, 1)
    pooled = cost / (n - PARAMETERS)
    past_knee = np.logical_and.accumulate((i < 1 - diagnosis._KNEE)[:, ::-1], 1)[:, ::-1] & real
    limit = cost * diagnosis.rough_share(past_knee.sum(1), n)
    roughness = (error**2 * past_knee).sum(1) / limit - 1
    clear = np.flatnonzero((roughness > 0) & (clarity > 0) & (of_current > 0))
    of_current = pooled + clarity * (of_current - pooled)
    noises = np.column_stack([of_current, clarity * excess / sum_ws, freedom])[clear]
    columns = found.columns[rows[clear]] * (slope * steep)[clear, None]
    products = columns @ columns.transpose(0, 2, 1)
    sums, (si2, sv2, _) = products[:, SUMS[0], SUMS[1]], noises.T[..., None, None]
    found.noisy[rows[clear]] = si2 * found.normal[rows[clear]] + sv2 * products[:, 1:, 1:]
    for place, own, weighed in zip(clear.tolist(), noises.tolist(), sums.tolist(), strict=True):
        solutions[place].noise, solutions[place].steep = own, weighed
    return (np.abs(roughness) < _MARGIN) & (clarity > 0)
