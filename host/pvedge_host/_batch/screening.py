"""Pick out the sweeps on which the core's diagnosis would have nothing to say.

Each test mirrors one in pvedge._diagnosis or pvedge._faults, with a margin where rounding or
the order of equal voltages could tip it. Failing one only sends the sweep to the core.
"""

import numpy as np

from pvedge._diagnosis import MISFIT, SPIKE
from pvedge._polish import B_MAX

from .block import Block, Mask
from .solver import Solution, linear


def before(block: Block) -> Mask:
    """Lit curves of the right sign, without gross spikes or a stuck end."""
    v, i, n, isc = block.v, block.i, block.n, block.amps
    rises = np.maximum(np.diff(i), 0)
    span, climb = np.ptp(i, axis=1), rises.sum(1) / n
    plain: Mask = (np.abs(v).max(1) < 1e15) & (np.abs(i).max(1) < 1e15)
    plain &= np.maximum(rises.max(1), i[:, 0] - i[:, 2]) * 6 < isc
    plain &= (span > (19 + 60 / n) * climb + isc / 400000) & (isc > span / 400 + 4 * climb)
    plain &= (i[:, -1] < isc) & (np.minimum(block.volts, isc) > 1e-11) & (v[:, 0] < v[:, -1])
    return plain & ~_stuck_end(block)


def _stuck_end(block: Block) -> Mask:
    v, i, isc = block.v, block.i, block.amps
    x, y = v[:, -1:], i[:, -1:]
    stuck = (x - v < x / 4900) & block.real
    spread = np.where(stuck, i, y).max(1) - np.where(stuck, i, y).min(1)
    level = np.abs(i - y) < (isc[:, None] - y) / 290
    j = np.maximum(i.shape[1] - level[:, ::-1].argmin(1), 3).clip(max=i.shape[1] - 1)
    start = block.pick(v, j)
    fall = (x[:, 0] - start) * (block.pick(i, j - 3) - y[:, 0])
    return np.asarray(
        ((stuck.sum(1) > 2) & (spread > isc / 11))
        | ((y[:, 0] < isc / 490) & (fall > isc / 25 * (start - block.pick(v, j - 3))))
    )


def after(block: Block, solution: Solution) -> Mask:
    """Fits that are well inside their limits, with residuals that look like noise."""
    v, i, n, errors = block.v, block.i, block.n, solution.errors
    cost = solution.scaled[:, 0]
    volts, amps, _, c, b, _, r = solution.scaled[:, 20:].T
    plain: Mask = solution.settled & (b > 2) & (b < B_MAX - 1) & (r > 1e-5) & (cost * 1100 < n)
    steps = np.diff(errors) * block.real[:, 1:]
    noise, squares = np.abs(steps).sum(1) / n * 8 / 9, np.einsum("sn,sn->s", steps, steps)
    plain &= np.abs(errors).max(1) < 0.95 * np.maximum(SPIKE, np.minimum(4, n / 12) * noise)
    plain &= (cost < 0.99 * MISFIT * n / 2) | (squares > 1.03 * cost * (7 / 5 + 12 / n))
    # A level start is clipped only if it is four points long.
    plain &= (
        (np.abs(i[:, :4] - i[:, :1]).max(1) > amps / 4900)
        | (cost * 11000000 < n)
        | (np.abs(i[:, :2] - i[:, 2:4]).sum(1) > amps / 9900)
    )
    peak = (v * i).argmax(1)
    plain &= (peak > 0) & (peak < n - 1) & (v[:, 0] * 5 < 3 * volts)
    plain &= b * (v[:, -1] / volts - 1 + r * i[:, -1] / amps) + c > -1.9
    variance_of_b = linear(solution.normal, np.tile(np.eye(5)[2], (len(n), 1)))[:, 2]
    return np.asarray(plain & (cost / (n - 5) * variance_of_b < b * b / 5))
