"""The least-squares solver. Here are the points that it takes, and the buffers that it works in.

`search` finds a start for the model of `_scaled`, and `refinement` takes that to the optimum.
Long jobs here and in the other private modules are generators. Each `yield` is a place where
the caller may stop to do something else.
"""

from array import array

from .._portable import HUGE, const
from ..result import SweepError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Sequence

    from .._scaled import Curve

    Indices = Sequence[int]
    LeftOut = tuple[tuple[str, Indices], ...]

PARAMETERS = const(5)
POINTS_A_STEP = const(16)  # between pauses
_LEAST_POINTS = const(6)  # five parameters, and one more to show the noise


class Points:
    """The caller's points, which are not copied. A stage that leaves some out makes new Points.

    kept         the indices of those in use, by rising voltage
    volts, amps  their scales: about Voc and Isc
    left_out     (flag, indices) of the others
    """

    def __init__(
        self,
        voltage: "Sequence[float]",
        current: "Sequence[float]",
        kept: "Indices",
        volts: float = 1,
        amps: float = 1,
        left_out: "LeftOut" = (),
    ) -> None:
        self.voltage, self.current, self.kept = voltage, current, kept
        self.volts, self.amps, self.left_out = volts, amps, left_out

    def only(self, kept: "Indices", left_out: "LeftOut" = ()) -> "Points":
        """The same sweep with other points in use, and perhaps more left out."""
        if left_out:
            _require_points(len(kept))
        left_out = self.left_out + left_out
        return Points(self.voltage, self.current, kept, self.volts, self.amps, left_out)

    def scaled(self, index: int) -> "tuple[float, float]":
        """A point in the units of a Curve."""
        return self.voltage[index] / self.volts - 1, self.current[index] / self.amps


class Workspace:
    """The owner of the buffers, which it allocates once; and the state of one fit's solver.

    objective, random, evaluations  what is minimised, the search's generator, and the work so far
    residuals_of                    the curve whose residuals the buffer of numbers has, if any
    """

    objective = "current"
    random: "Callable[[], int]"
    evaluations = 0
    residuals_of: "Curve | None" = None

    def __init__(self, max_points: int) -> None:
        self._numbers = array("f", range(max_points))
        self._indices = memoryview(array("B" if max_points <= 256 else "I", range(max_points)))

    def scratch(self) -> "array[float]":
        """A number for each point, to write in until the next call."""
        self.residuals_of = None
        return self._numbers

    def residuals(self, points: Points, curve: "Curve") -> "Generator[None, None, array[float]]":
        """The curve's current less each point's, scaled, by index. Refinement often leaves them."""
        if self.residuals_of is not curve:
            for place, index in enumerate(points.kept):
                self._numbers[index] = curve.residual(*points.scaled(index))
                if place % POINTS_A_STEP == 0:
                    yield
            self.residuals_of = curve
        return self._numbers

    def load(
        self, voltage: "Sequence[float]", current: "Sequence[float]"
    ) -> "Generator[None, None, Points]":
        """Check a sweep and put it in order. Raises SweepError."""
        count = len(voltage)
        if count != len(current):
            raise SweepError("%d voltages but %d currents" % (count, len(current)))
        if count > len(self._indices):
            raise SweepError("%d points, but max_points is %d" % (count, len(self._indices)))
        _require_points(count)
        voltage, kept = _checked(voltage), self._indices[:count]
        yield
        current = _checked(current)
        yield
        misplaced = _line_up(kept, voltage)
        yield
        if misplaced:
            from .sorting import sort

            yield from sort(kept, voltage, misplaced)
        return Points(voltage, current, kept)


def _line_up(kept: memoryview, voltage: "Sequence[float]") -> int:
    """Number the points from the end of lower voltage, and count those that come late."""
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
