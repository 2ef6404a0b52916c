"""Levenberg and Marquardt's method for the stepped model, whose number of parameters varies."""

from array import array

from .._portable import FLOAT, const
from ._stepped_model import Groups

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ._outline import Outline

    Cells = Sequence[int]  # places in an outline
    Matrix = list[array[float]]

_MOST_PASSES = const(30)
_FEW_CELLS = const(18)  # the first descent is on about so many
# A step that promises to gain less than this share of the squared error ends a descent.
_ROUGH_TOLERANCE = const(0.15)
_TOLERANCE = const(0.01)  # about one standard error of a parameter, on a full outline
_FIRST_DAMPING = const(0.003)
_NEAR = const(0.5)  # of the squared error: a step that promises less is a short one
_LIGHT_DAMPING = const(0.001)
_LEAST_DAMPING = const(1e-5)  # what single precision still feels
_MOST_DAMPING = const(100)
_DAMPING_FACTOR = const(6)
# Far from the optimum, a free step drives the shared parameters to their limits to make up for a
# wrong group. So a step in the steepness of 8, the shunt of 0.02 or the series resistance of 0.08
# costs a tenth of the squared error: each weight is about 0.1 / step**2. The first two, for the
# photocurrent and the diode's current, are free.
_RESTRAINT = (0.0, 0.0, 0.0016, 250.0, 16.0)
_ROUGH_OHMS = const(0.3)  # of Voc/Isc: where the curve is steeper, the first descent fits voltage
_TINY = const(1e-9)  # keeps a parameter that no point sees where it is


def _measure(
    model: Groups, outline: "Outline", cells: "Cells", last: "Matrix | None" = None
) -> "Generator[None, None, Matrix]":
    """The upper triangle of the product of (J, e) with itself. Given the `last`, it keeps its J'J.

    The outline is left with the model's current and slope in each cell, for the next pass.
    """
    size = len(model.vector)
    sums = (
        [line[:] for line in last]
        if last
        else [array(FLOAT, [0.0] * (size + 1)) for _ in range(size + 1)]
    )
    for line in sums:
        line[size] = 0
    row = [0.0] * (size + 1)
    rough_ohms_squared = _ROUGH_OHMS**2 if len(cells) < len(outline.counts) else 0
    for cell in cells:
        current, ohms = model.current(outline.voltages[cell], outline.modelled[cell], row)
        outline.modelled[cell], outline.ohms[cell] = current, ohms
        if ohms > 0:  # the row is in volts, which its weight turns into amps
            row[size] = (current - outline.currents[cell]) * ohms
            weight = outline.counts[cell] / (ohms * ohms + rough_ohms_squared)
            for j, line in enumerate(sums):
                weighed = row[j] * weight
                for k in range(size if last else j, size + 1 if weighed else 0):
                    line[k] += weighed * row[k]
        yield
    return sums


def _step(
    model: Groups, sums: "Matrix", damping: float
) -> "Generator[None, None, tuple[Groups, float]]":
    """The next model and its promised gain. A parameter that presses on its limit is held there."""
    size = len(model.vector)
    rows = [line[:] for line in sums]
    for j, value in enumerate(model.vector):
        held = value == (model.least[j] if sums[j][size] > 0 else model.most[j])
        rows[j][j] = rows[j][j] * (1 / _TINY if held else 1 + damping) + _TINY
    for j, restraint in enumerate(_RESTRAINT):
        rows[j][j] += restraint * sums[size][size]
    for j in range(size):  # Gaussian elimination
        for lower in range(j + 1, size):
            factor = rows[j][lower] / rows[j][j]
            for k in range(lower, size + 1):
                rows[lower][k] -= factor * rows[j][k]
        yield
    step = [0.0] * size
    for j in reversed(range(size)):
        known = sum([rows[j][k] * step[k] for k in range(j + 1, size)])
        step[j] = (rows[j][size] - known) / rows[j][j]
    gain = sum([change * line[size] for change, line in zip(step, sums)])
    return Groups([value - change for value, change in zip(model.vector, step)], model.most), gain


def _descend(
    model: Groups, outline: "Outline", cells: "Cells", tolerance: float, damping: float
) -> "Generator[None, None, Groups]":
    sums, fresh = (yield from _measure(model, outline, cells)), True
    for _ in range(_MOST_PASSES):
        cost = sums[-1][-1]
        try:
            trial, promise = yield from _step(model, sums, damping)
            if promise < tolerance * cost and damping <= _LIGHT_DAMPING:
                break
            # Near the optimum J'J hardly changes, and it is half of the work.
            last = sums if fresh and promise < _NEAR * cost and damping <= _LIGHT_DAMPING else None
            trial_sums = yield from _measure(trial, outline, cells, last)
            gain = cost - trial_sums[-1][-1]
        except (ArithmeticError, ValueError):
            gain, promise = -cost, cost
        if gain > 0:
            model, sums, fresh = trial, trial_sums, not last
            damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
        else:
            damping = max(damping * _DAMPING_FACTOR, _FIRST_DAMPING / _DAMPING_FACTOR)
        if damping > _MOST_DAMPING or max(abs(gain), promise) < tolerance * cost:
            break
    return model


def descend(model: Groups, outline: "Outline") -> "Generator[None, None, Groups]":
    """The model near this one that fits the outline best: at first on a few of its cells."""
    count = len(outline.counts)
    stride = max(round(count / _FEW_CELLS), 1)
    # A short plateau must not fall between them.
    beside = [dent + k for dent in outline.dents for k in (-1, 1, 2)]
    few = [cell for cell in range(count) if cell in beside or not (count - 1 - cell) % stride]
    model = yield from _descend(model, outline, few, _ROUGH_TOLERANCE, _FIRST_DAMPING)
    return (yield from _descend(model, outline, range(count), _TOLERANCE, _LEAST_DAMPING))
