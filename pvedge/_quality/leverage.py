"""Whether a point is a spike beyond doubt. A true point must never go to suit the model."""

from .._portable import const
from .._solver import PARAMETERS
from .._solver.normal_equations import dot, solve
from . import SPIKE

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._solver import Points
    from .._solver.refinement import Optimum

_LEAST_POINTS = const(10)  # with fewer, the others show too little of the noise
_SIGMAS = const(4.5)  # how far a point must stand out of the noise that the others leave
_MOST_LEVERAGE = const(0.95)  # beyond this the others say nothing of it
_VOLTAGE_NOISE = const(0.25)  # allowed for, as a variance over the current's
_NEAR = const(0.3)  # of Voc plus of Isc: a neighbour so near vouches for the curve


def hidden_spike(optimum: "Optimum") -> "Generator[None, None, int | None]":
    """The place of the one point without which the others fit far better, if there is one.

    A point of leverage h pulls the curve to itself: the others miss it by its residual over
    1 - h, and the squared error falls by the product of the two when it goes.
    """
    points = optimum.points
    if len(points.kept) < _LEAST_POINTS:
        return None
    curve, best, most, miss = optimum.matrix_curve, 0, 0.0, 0.0
    for place, index in enumerate(points.kept):
        voltage, current = points.scaled(index)
        residual = optimum.curve.residual(voltage, current)
        current += curve.residual(voltage, current)
        junction, diode = voltage + curve.series * current, curve.diode(voltage, current)
        conductance = curve.steepness * diode + curve.shunt
        row = (1, diode, diode * junction, junction, conductance * current)
        try:
            leverage = dot(row, solve(optimum.sums, row)) / (1 + curve.series * conductance) ** 2
        except ZeroDivisionError:
            return None
        apart = residual / (1 - min(leverage, _MOST_LEVERAGE))
        if residual * apart > most:
            best, most, miss = place, residual * apart, apart
        yield
    variance = (optimum.cost - most) / (len(points.kept) - PARAMETERS - 1)
    variance *= 1 + _VOLTAGE_NOISE * curve.slope(*points.scaled(points.kept[best])) ** 2
    return best if abs(miss) > SPIKE and most > _SIGMAS**2 * variance else None


def is_flanked(points: "Points", place: int) -> bool:
    """Whether a point has neighbours on both sides that are near to each other on the curve."""
    order = points.kept
    if not 0 < place < len(order) - 1:
        return False
    (u0, i0), (u1, i1) = points.scaled(order[place - 1]), points.scaled(order[place + 1])
    return u1 - u0 + abs(i0 - i1) < 2 * _NEAR


def stands_alone(points: "Points", place: int) -> bool:
    """Whether a point is off the lines that lead to it from either side, and in one direction.

    This needs no model. The corner of a step is on one of those lines, or between them.
    """
    order, misses = points.kept, []
    voltage, current = points.scaled(order[place])
    for side in (-1, 1):
        if 0 <= place + 2 * side < len(order):
            (u1, i1), (u2, i2) = [points.scaled(order[place + k * side]) for k in (1, 2)]
            slope = min((i1 - i2) / (u1 - u2), 0) if u1 != u2 else 0
            misses.append(current - i1 - slope * (voltage - u1))
    return min(misses) > SPIKE or max(misses) < -SPIKE
