"""Levenberg and Marquardt's method for the stepped model, whose number of parameters varies."""

from array import array

from .._portable import FLOAT, const
from ._stepped_model import Groups

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from ._outline import Outline

    Matrix = list[array[float]]

_MOST_PASSES = const(30)
_TOLERANCE = const(0.002)  # of the squared error: a step that gains less ends it
_FIRST_DAMPING = const(0.003)
_LEAST_DAMPING = const(1e-5)  # what single precision still feels
_MOST_DAMPING = const(100)
_DAMPING_FACTOR = const(6)
_TINY = const(1e-9)  # keeps a parameter that no point sees where it is


def _measure(model: Groups, outline: "Outline") -> "Generator[None, None, Matrix]":
    """The upper triangle of the product of (J, e) with itself."""
    size = len(model.vector)
    sums = [array(FLOAT, [0.0] * (size + 1)) for _ in range(size + 1)]
    for voltage, current, count in zip(outline.voltages, outline.currents, outline.counts):
        row = [0.0] * size
        row.append(model.error(voltage, current, row))
        for j in range(size + 1):
            weighed, line = row[j] * count, sums[j]
            for k in range(j, size + 1 if weighed else 0):
                line[k] += weighed * row[k]
        yield
    return sums


def _step(model: Groups, sums: "Matrix", damping: float) -> "Generator[None, None, Groups]":
    """By Gaussian elimination. A parameter that presses on its limit is held there."""
    size = len(model.vector)
    rows = [line[:] for line in sums]
    for j, value in enumerate(model.vector):
        held = value == (model.least[j] if sums[j][size] > 0 else model.most[j])
        rows[j][j] = rows[j][j] * (1 / _TINY if held else 1 + damping) + _TINY
    for j in range(size):
        for lower in range(j + 1, size):
            factor = rows[j][lower] / rows[j][j]
            for k in range(lower, size + 1):
                rows[lower][k] -= factor * rows[j][k]
        yield
    step = [0.0] * size
    for j in reversed(range(size)):
        known = sum([rows[j][k] * step[k] for k in range(j + 1, size)])
        step[j] = (rows[j][size] - known) / rows[j][j]
    return Groups([value - change for value, change in zip(model.vector, step)], model.most)


def descend(model: Groups, outline: "Outline") -> "Generator[None, None, Groups]":
    """The model near this one that fits the outline best."""
    sums, damping = (yield from _measure(model, outline)), _FIRST_DAMPING
    for _ in range(_MOST_PASSES):
        cost = sums[-1][-1]
        try:
            trial = yield from _step(model, sums, damping)
            trial_sums = yield from _measure(trial, outline)
            gain = cost - trial_sums[-1][-1]
        except (ArithmeticError, ValueError):
            gain = -cost
        if gain > 0:
            model, sums = trial, trial_sums
            if gain < _TOLERANCE * cost and damping <= _FIRST_DAMPING:
                break
            damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
        else:
            damping = max(damping * _DAMPING_FACTOR, _FIRST_DAMPING / _DAMPING_FACTOR)
            if damping > _MOST_DAMPING or -gain < _TOLERANCE * cost:
                break
    return model
