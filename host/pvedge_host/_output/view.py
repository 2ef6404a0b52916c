"""What a picture of a sweep shows, whichever library draws it."""

from dataclasses import dataclass

import numpy as np

from pvedge import model

from .._pipeline.result import Result
from ..sweep import Floats, thin

POINTS, MODEL, POWER, LEFT_OUT = "#1f5f9f", "#222b35", "#d97706", "#c62828"
EXPECTED = "#8fcaa0"
Span = tuple[float, float]


@dataclass(frozen=True)
class View:
    """Each array has a row of voltages and a row of currents. Without a fit, some are empty."""

    points: Floats
    left_out: Floats
    curve: Floats
    expected: Floats
    peaks: Floats
    residuals: Floats
    volts: Span
    amps: Span
    watts: Span


def span(values: Floats, margin: float = 0.05) -> Span:
    """An axis with room around the values."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    room = (high - low) * margin if high - low > 1e-9 * abs(high) else abs(high) * margin or 1
    return low - max(room, 1e-30), high + max(room, 1e-30)


def _expected(result: Result) -> Floats:
    """A sound device's curve in the sweep's weather."""
    health = result.health
    if not (health and health.expected) or health.reason == "dim":
        return np.empty((2, 0))
    v = model.voltage(health.expected, 0) * np.linspace(0, 1, 40) ** 0.4
    return np.array([v, model.current(health.expected, v)])


def view(result: Result, most: int) -> View:
    """With at most `most` points of each kind. A fitted curve is framed where it gives power."""
    sweep = result.sweep
    count = min(len(sweep.voltage), len(sweep.current))
    both = np.array([sweep.voltage[:count], sweep.current[:count]])
    sane, kept = (np.abs(both) < 1e15).all(0), result.kept[:count]
    points, left_out = both[:, sane & kept], both[:, sane & ~kept]
    expected = _expected(result)
    if not result.solved:
        points, none = points[:, :: count // most + 1], np.empty((2, 0))
        both = np.hstack([points, expected])
        return View(points, none, none, expected, none, none, span(both[0]), span(both[1]), (0, 1))
    key = result.key_points
    i_sc, v_oc = key.i_sc, min(key.v_oc, 3 * both[0].max())
    volts = span(np.append(both[0].clip(-v_oc / 2, 1.3 * v_oc), [0, v_oc, *expected[0]]), 0.03)
    amps = span(np.append(both[1].clip(-i_sc / 3, 1.5 * i_sc), [0, 1.05 * i_sc, *expected[1]]))
    points = points[:, thin(points[0], points[1], most)]
    end = min(volts[1], max(1.03 * v_oc, points[0].max()))
    along = (
        np.linspace(0, 1, 200) if result.shade else np.linspace(0, 1, min(most, 300) // 2) ** 0.6
    )
    v = volts[0] + (end - volts[0]) * along
    peaks = np.array([[key.v_mp], [key.i_mp]])
    if result.shade:  # the highest is the measured one
        peaks = np.hstack([peaks, np.reshape(result.shade.peaks(), (-1, 3))[1:, :2].T])
    residuals = np.array([points[0], points[1] - result.current(points[0])])
    # The two vertical axes share their zero.
    top = 1.25 * max([key.p_mp, *expected.prod(0)])
    return View(
        points, left_out[:, :: left_out.shape[1] // most + 1], np.array([v, result.current(v)]),
        expected, peaks, residuals, volts, amps, (top * amps[0] / amps[1], top),
    )  # fmt: skip
