"""A fit in the making: the caller's points, their order and scale, and the latest solution.

Long jobs here and in the other private modules are generators. Each `yield` is a place where
the caller may stop to do something else.

These modules must share a 32 KB heap with the sweep. A float literal costs 40 bytes of it and
an integer none, hence `x / 50` for 2 % of x. MicroPython drops a block behind a false `const`,
hence the way that TYPE_CHECKING is set.
"""

from array import array
from math import exp

from .result import SweepError

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from .result import Fit

# The array type of this machine's floats, and the rounding error of one residual in them.
# The test goes through a call, since a compiler would fold constants in its own precision.
FLOAT, ROUNDING = ("d", 4e-15) if exp(0) + 4e-15 > 1 else ("f", 2e-6)


class Problem:
    """`kept` has the indices, by rising voltage, of the points of `v` and `i` that are in use.

    The points are not copied, and residuals are not stored.
    """

    volts: float  # about Voc
    amps: float  # about Isc
    kept: memoryview
    fit: "Fit"
    seed: int
    # What the latest polish left: see _polish and _diagnosis.read_residuals.
    cost: float
    x: "Sequence[float]"
    noise: float
    spiky: bool
    wavy: bool
    misfit: bool

    def __init__(self, max_points: int) -> None:
        self.sums: array[float] = array(FLOAT, range(20))
        self.buffer: array[float] = array(FLOAT, range(20))
        self.data = array("f", range(32))
        self.members = array("f", range(24))
        self.kind = "B" if max_points <= 256 else "I"
        self.indices = memoryview(array(self.kind, range(max_points)))

    def load(self, v: "Sequence[float]", i: "Sequence[float]") -> "Iterator[None]":
        """Check a sweep and put it in order."""
        n = len(v)
        if n != len(i):
            raise SweepError("%d voltages but %d currents" % (n, len(i)))
        if n > len(self.indices):
            raise SweepError("%d points, but max_points is %d" % (n, len(self.indices)))
        indices = self.kept = self.indices[:n]
        self.keep("", 0, n)
        v = self.v = _checked(v)
        yield
        self.i = _checked(i)
        yield
        falling = v[0] > v[n - 1]
        top = -1e15
        late = 0
        for k in range(n):
            indices[k] = j = n - 1 - k if falling else k
            x = v[j]
            if x < top:
                late += 1
            else:
                top = x
        yield
        # Shell sort. Its first gap follows the number of points that are out of place,
        # so an orderly sweep costs one pass or none.
        gap, work = late, 0
        while gap:
            gap = gap // 3 | 1 if gap > 8 else 1
            for k in range(gap, n):
                j = indices[k]
                x = v[j]
                while k >= gap and v[indices[k - gap]] > x:
                    indices[k] = indices[k - gap]
                    k -= gap
                    work += 1
                indices[k] = j
                work += 1
                if work > 128:
                    work = 0
                    yield
            if gap == 1:
                break

    def keep(self, flag: str, start: int, stop: int) -> None:
        """Go on with kept[start:stop], and note the others under `flag`."""
        for run in (self.kept[:start], self.kept[stop:]):
            for k in run:
                self.fit.left_out.setdefault(flag, array(self.kind)).append(k)
        self.kept = self.kept[start:stop]
        # Five parameters and an estimate of the noise take six points.
        if stop - start < 6:
            raise SweepError("too few points: %d, and a fit needs 6" % (stop - start))

    def scaled(self, index: int) -> "tuple[float, float]":
        """A point, scaled so that every device runs from about (-1, 1) to about (0, 0)."""
        return self.v[index] / self.volts - 1, self.i[index] / self.amps

    def residual(self, index: int) -> float:
        """The model's current less the measured one, scaled, to first order."""
        q, c, b, g, r = self.x
        t, i = self.scaled(index)
        t += r * i
        diode = exp(min(b * t + c, 40))
        return (q - g * t - diode - i) / (1 + r * (b * diode + g))


def _checked(values: "Sequence[float]") -> "Sequence[float]":
    """The values as finite floats that can be indexed; only other kinds are copied."""
    try:
        if not (isinstance(values, (list, tuple, array, memoryview)) and type(values[0]) is float):
            values = list(map(float, values))
        for x in values:
            if not -1e15 < x < 1e15:
                raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise SweepError("a point is NaN, infinite or not a number")
    return values
