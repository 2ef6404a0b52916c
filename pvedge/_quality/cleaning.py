"""Before the fit: drop gross spikes and a stuck end, refuse what is no lit curve, and scale."""

from .._portable import const
from .._solver import Points
from ..result import _refuse
from . import SAME_CURRENT, SAME_VOLTAGE

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._solver import Workspace

GROSS_SPIKE = const(0.2)  # of Isc: no noise or step makes the current jump up so far
_SPIKE_ROUNDS = const(4)  # spikes that stand side by side come out one round after another
_FEW_POINTS = const(11)  # up to here, the fifth point may be on the knee already
# Noise of deviation s climbs 0.56 s a point, and seldom spans more than 9 s: 17 climbs. A short
# sweep knows its climb less well, and gets 60 more, shared among its points.
_NOISE_SPAN = const(17)
_SHORT_SPAN = const(60)
_LEAST_SPAN = const(2e-6)  # of Isc: less is a board's rounding
_LEAST_LIGHT = const(0.002)  # of the currents' span: a smaller Isc is a dark curve's offset
_LEAST_SWAPPED = const(0.05)  # of that span: a lit curve keeps its Isc when its leads are swapped
_LIGHT_CLIMBS = const(3)  # Isc must also stand this far out of the noise
_LEAST_VALUE = const(1e-15)  # V or A: the square of less would underflow on a board


class _Outline:
    """The currents at a glance, in A. A lit curve only falls, so its rises are noise or spikes.

    i_sc   the middle of five readings at 0 V; the highest but one where there are few points
    last   the current at the highest voltage
    span   from the lowest current to the highest
    climb  the mean rise from one point to the next
    jump   the largest rise, or the fall from an inrush in the first point
    """

    def __init__(self, points: "Points") -> None:
        voltage, current, kept = points.voltage, points.current, points.kept
        count, start = len(kept), 0
        while start < count - 5 and voltage[kept[start]] < 0:
            start += 1
        readings = sorted([current[index] for index in kept[start : start + 5]])
        self.i_sc = readings[2 if count > _FEW_POINTS else 3]
        first = last = highest = lowest = current[kept[0]]
        rises, jump = 0.0, first - current[kept[2]]
        for index in kept:
            value = current[index]
            if value > last:
                rises += value - last
                jump = max(jump, value - last)
                highest = max(highest, value)
            elif value < lowest:
                lowest = value
            last = value
        self.last, self.span, self.jump = last, highest - lowest, jump
        self.climb = min(rises, rises + first - last) / count


def clean(work: "Workspace", points: Points) -> "Generator[None, None, Points]":
    """The points of a lit curve, with their scales. Raises SweepError if there is none."""
    for _ in range(_SPIKE_ROUNDS):
        outline = _Outline(points)
        yield
        if outline.jump <= GROSS_SPIKE * abs(outline.i_sc):
            break
        from .spikes import without_gross

        before, points = (
            points,
            (yield from without_gross(work, points, GROSS_SPIKE * abs(outline.i_sc))),
        )
        if points is before:
            break
    _require_lit_curve(points, outline)
    if _ends_level(points, outline):
        from .clipping import without_stuck_end

        points = without_stuck_end(points, outline.i_sc)
    volts = _highest_lit_voltage(points)
    return Points(points.voltage, points.current, points.kept, volts, outline.i_sc, points.left_out)


def _require_lit_curve(points: "Points", outline: _Outline) -> None:
    i_sc, span, kept = outline.i_sc, outline.span, points.kept
    start, end = points.voltage[kept[0]], points.voltage[kept[-1]]
    noise_span = (_NOISE_SPAN + _SHORT_SPAN / len(kept)) * outline.climb
    if span <= noise_span + _LEAST_SPAN * abs(i_sc) or start == end:
        raise _refuse("no_knee" if i_sc > span else "low_signal", "no curve: a flat line or noise")
    if abs(i_sc) <= _LEAST_LIGHT * span + _LIGHT_CLIMBS * outline.climb:
        raise _dark()
    if i_sc < 0 or outline.last > i_sc + span / 2 or end <= 0:
        if abs(i_sc) < _LEAST_SWAPPED * span:
            raise _dark()
        raise _refuse("wrong_sign", "wrong sign: V and I must be positive in the light")


def _ends_level(points: "Points", outline: _Outline) -> bool:
    """Whether the last points share their current or their voltage."""
    voltage, kept = points.voltage, points.kept
    end, fall = voltage[kept[-1]], outline.i_sc - outline.last
    return (
        abs(points.current[kept[-2]] - outline.last) < SAME_CURRENT * fall
        or end - voltage[kept[-3]] < SAME_VOLTAGE * end
    )


def _highest_lit_voltage(points: "Points") -> float:
    for index in reversed(points.kept):
        if min(points.voltage[index], points.current[index]) > _LEAST_VALUE:
            return points.voltage[index]
    raise _dark()


def _dark() -> Exception:
    return _refuse("dark", "a dark curve: it gives no power")
