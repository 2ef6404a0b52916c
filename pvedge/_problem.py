"""A fit in the making: the caller's points, their order and scale, and the latest curve.

Long jobs here and in the other private modules are generators. Each `yield` is a place where
the caller may stop to do something else.
"""

from array import array

from . import _normal
from ._portable import FLOAT, HUGE, TYPE_CHECKING, const
from .result import SweepError

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from ._scaled import Curve
    from ._search import Random
    from .result import Fit

PARAMETERS = const(5)
_LEAST_POINTS = const(6)  # five parameters, and one more to show the noise


class Problem:
    """The points are not copied: `kept` has the indices of those in use, by rising voltage."""

    fit: "Fit"
    random: "Random"
    kept: memoryview
    volts: float  # about Voc
    amps: float  # about Isc
    # What the latest search or polish left.
    curve: "Curve"
    cost: float  # its squared error, scaled
    matrix_curve: "Curve"  # the one close by, at which J'J was taken
    fresh: bool  # `scratch` has its residuals, as near as matters
    # What each scaled point's error is multiplied by, if not all count alike.
    weigh: "Callable[[float, float], float] | None" = None
    # What the residuals of that curve say; see _diagnosis.read_residuals.
    noise: float
    worst: float
    spiky: bool
    wavy: bool
    misfit: bool

    def __init__(self, max_points: int) -> None:
        self.sums: array[float] = array(FLOAT, range(_normal.SIZE))
        self.spare_sums: array[float] = array(FLOAT, range(_normal.SIZE))
        self.scratch = array("f", range(max_points))  # a number for each point
        self._index_type = "B" if max_points <= 256 else "I"
        self._indices = memoryview(array(self._index_type, range(max_points)))

    def load(self, voltage: "Sequence[float]", current: "Sequence[float]") -> "Iterator[None]":
        """Check a sweep and put it in order."""
        count = len(voltage)
        if count != len(current):
            raise SweepError("%d voltages but %d currents" % (count, len(current)))
        if count > len(self._indices):
            raise SweepError("%d points, but max_points is %d" % (count, len(self._indices)))
        _require_points(count)
        self.kept, self.weigh = self._indices[:count], None
        self.voltage = _checked(voltage)
        yield
        self.current = _checked(current)
        yield
        misplaced = self._line_up()
        yield
        if misplaced:
            from ._sorting import sort

            yield from sort(self.kept, self.voltage, misplaced)

    def _line_up(self) -> int:
        """Number the points from the end of lower voltage, and count those that come late."""
        voltage, kept = self.voltage, self.kept
        last = len(kept) - 1
        falling = voltage[0] > voltage[last]
        highest, misplaced = -HUGE, 0
        for place in range(last + 1):
            kept[place] = index = last - place if falling else place
            value = voltage[index]
            if value < highest:
                misplaced += 1
            else:
                highest = value
        return misplaced

    def keep(self, flag: str, start: int, stop: int) -> None:
        """Go on with kept[start:stop], and note the others as left out under `flag`."""
        for run in (self.kept[:start], self.kept[stop:]):
            for index in run:
                self.fit.left_out.setdefault(flag, array(self._index_type)).append(index)
        self.kept = self.kept[start:stop]
        _require_points(stop - start)

    def scaled(self, index: int) -> "tuple[float, float]":
        """A point in the units of _scaled."""
        return self.voltage[index] / self.volts - 1, self.current[index] / self.amps

    def residual(self, index: int) -> float:
        """The latest curve's current less the measured one, scaled."""
        return self.curve.residual(*self.scaled(index))


def _require_points(count: int) -> None:
    if count < _LEAST_POINTS:
        raise SweepError("too few points: %d, and a fit needs %d" % (count, _LEAST_POINTS))


def _checked(values: "Sequence[float]") -> "Sequence[float]":
    """The values as finite floats that can be indexed; only other kinds are copied."""
    lowest, highest = -HUGE, HUGE
    try:
        if not (isinstance(values, (list, tuple, array, memoryview)) and type(values[0]) is float):
            values = list(map(float, values))
        for value in values:
            if not lowest < value < highest:
                raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise SweepError("a point is NaN, infinite or not a number")
    return values
