"""Look for a dent in the curve. A diode's curve is concave; one with a bypassed part is not."""

from array import array

from ._portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

    from ._problem import Problem

_LEAST_STEP = const(0.01)  # of Isc: sound modules and tracers dent less
_STEP_SIGMAS = const(3.5)  # noise alone seldom dents any of 40 bins so far
_BIN_WIDTH = const(0.025)  # of Voc
_HIDDEN_NOISE = const(0.00333)  # of Isc: noise that the curve's fall can keep from ever rising
_POINTS_A_STEP = const(16)  # between pauses


class _Bins:
    """The scaled points from 0 V to Voc, averaged in bins. `rise` is their largest."""

    def __init__(self) -> None:
        self.voltages, self.currents, self.counts = array("f"), array("f"), array("f")
        self.rise = 0.0

    def fill(self, problem: "Problem") -> "Generator[None, None, None]":
        voltages, currents, counts = self.voltages, self.currents, self.counts
        edge, before = None, None
        for place in range(1, len(problem.kept)):  # the first often holds the tracer's inrush
            voltage, current = problem.scaled(problem.kept[place])
            if before is not None:
                self.rise = max(self.rise, current - before)
            before = current
            if -1 <= voltage <= 0:
                if edge is None or voltage > edge:
                    edge = voltage + _BIN_WIDTH
                    for column in (voltages, currents, counts):
                        column.append(0)
                counts[-1] += 1
                voltages[-1] += (voltage - voltages[-1]) / counts[-1]
                currents[-1] += (current - currents[-1]) / counts[-1]
            if place % _POINTS_A_STEP == 0:
                yield

    def slope(self, left: int, right: int) -> float:
        rise = self.currents[right] - self.currents[left]
        return rise / (self.voltages[right] - self.voltages[left])

    def next_on_hull(self, left: int) -> int:
        """The bin that a taut string over the curve touches after `left`."""
        return max(range(left + 1, len(self.counts)), key=lambda right: self.slope(left, right))


def has_step(problem: "Problem") -> "Generator[None, None, bool]":
    """Whether any bin lies further under the bins' upper hull than noise would put it."""
    bins = _Bins()
    yield from bins.fill(problem)
    voltages, currents, counts = bins.voltages, bins.currents, bins.counts
    # A deep step inflates the residuals' noise, but only true noise makes the current rise.
    noise = min(problem.noise, bins.rise + _HIDDEN_NOISE)
    left = 0
    while left < len(counts) - 2:
        right = bins.next_on_hull(left)
        slope = bins.slope(left, right)
        # Where the curve is steep, a small error in voltage is a large one in current.
        steepness = max(1, -slope)
        for inner in range(left + 1, right):
            dent = currents[left] + slope * (voltages[inner] - voltages[left]) - currents[inner]
            blur = noise * (1 / counts[inner] + 1 / min(counts[left], counts[right])) ** 0.5
            if dent > max(_LEAST_STEP, _STEP_SIGMAS * blur) * steepness:
                return True
        left = right
        yield
    return False
