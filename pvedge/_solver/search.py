"""A start for refinement, by IADE (Jiang, Maskell and Patra 2013) on a reduced problem.

For a given series resistance r and steepness b, the scaled model is linear in its other three
parameters. So only r and ln b are searched, and on a few points of the curve.
"""

from array import array
from math import exp, log

from .._portable import const
from .._scaled import Curve

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from . import Points, Workspace

NO_FIT = const(999.0)  # the squared error of a curve that is none
_MOST_POINTS = const(15)  # and the last point besides
_MOST_LOOKS = const(100)  # points that are looked at, to choose those
# A Lehmer generator whose products stay inside a board's 31-bit integers.
_MULTIPLIER = const(2469)
_MODULUS = const(65521)
_SEED_SPREAD = const(7919)  # a prime, which takes neighbouring seeds far apart


def generator(seed: int) -> "Callable[[], int]":
    """Whole numbers from 1 to under _MODULUS, the same on every interpreter."""
    state = seed * _SEED_SPREAD % (_MODULUS - 1) + 1

    def random() -> int:
        nonlocal state
        state = state * _MULTIPLIER % _MODULUS
        return state

    return random


class Reduced:
    """About `count` scaled points, evenly along the curve and less their means.

    most_series  the slope at the open-circuit end, which the series resistance cannot exceed
    """

    def __init__(self, points: "Points", count: int) -> None:
        voltages, currents = array("f"), array("f")
        for index in _along_the_curve(points, count):
            voltage, current = points.scaled(index)
            voltages.append(voltage)
            currents.append(current)
        count, near_end = len(voltages), max(len(voltages) - 3, 0)
        fall = currents[near_end] - currents[-1]
        self.most_series = min((voltages[-1] - voltages[near_end]) / fall, 1) if fall > 0 else 0
        mean_voltage, mean_current = sum(voltages) / count, sum(currents) / count
        uu = ui = ii = 0.0
        for k in range(count):
            u = voltages[k] = voltages[k] - mean_voltage
            i = currents[k] = currents[k] - mean_current
            uu += u * u
            ui += u * i
            ii += i * i
        self._voltages, self._currents = voltages, currents
        self._means, self._products = (mean_voltage, mean_current), (uu, ui, ii)

    def best(self, r: float, b: float, to_beat: float) -> "tuple[float, Curve | None]":
        """The least squared error at (r, b), and its curve if that is under `to_beat`.

        This is least squares for g >= 0 and d > 0 in i = -g*t - d*e, with e = exp(b*t) and all
        about their means. A name of two letters is the sum of their products.
        """
        voltages, currents = self._voltages, self._currents
        count, (uu, ui, ii) = len(voltages), self._products
        sum_e = ee = te = ie = 0.0
        try:
            for k in range(count):
                i = currents[k]
                t = voltages[k] + r * i
                e = exp(b * t)
                sum_e += e
                ee += e * e
                te += t * e
                ie += i * e
            ee -= sum_e * sum_e / count
            it = ui + r * ii
            tt = uu + r * (ui + it)
            slope = te / ee
            g = max((ie * slope - it) / (tt - te * slope), 0.0)
            d = -ie / ee - g * slope
            if not d > 0:
                return NO_FIT, None
            cost = abs(ii + g * it + d * ie)
            if not cost < to_beat:
                return cost, None
            mean_u, mean_i = self._means
            mean_t = mean_u + r * mean_i
            return cost, Curve(
                mean_i + g * mean_t + d * sum_e / count, log(d) - b * mean_t, b, g, r
            )
        except (ValueError, ArithmeticError):
            return NO_FIT, None


def _along_the_curve(points: "Points", count: int) -> "list[int]":
    """Indices of evenly spaced points. V - I*Voc/Isc grows along flat and steep parts alike."""
    voltage, current, kept = points.voltage, points.current, points.kept
    while len(kept) > 6 and current[kept[-1]] < -points.amps:  # far past Voc
        kept = kept[:-1]
    ohms, end = points.volts / points.amps, kept[-1]
    mark = voltage[kept[0]] - ohms * current[kept[0]]
    stride = abs(voltage[end] - ohms * current[end] - mark) / count
    chosen: list[int] = []
    skip = len(kept) // _MOST_LOOKS + 1
    for place in range((len(kept) - 1) % skip, len(kept), skip):
        index = kept[place]
        along = voltage[index] - ohms * current[index]
        if (along >= mark and len(chosen) < _MOST_POINTS) or index == end:
            chosen.append(index)
            mark = max(mark, along - stride / 2) + stride
    return chosen


def _trial(
    members: "list[tuple[float, float]]",
    own: int,
    best: int,
    gain: float,
    random: "Callable[[], int]",
) -> "tuple[float, float]":
    """Mutate and cross a member. Eqs. 11 and 12: F and CR are exp(gain * random) / 2."""
    size, draw = len(members), random()
    scale = exp(gain * (draw / _MODULUS)) / 2
    first = draw % size
    second = (first + 1 + draw // size % (size - 1)) % size
    mutant = []
    for base, plus, minus in zip(members[best], members[first], members[second]):
        value = base + scale * (plus - minus)
        mutant.append(value if 0 <= value <= 1 else random() / _MODULUS)
    # One coordinate always comes from the mutant, the other with probability CR.
    chance, draw = random() / _MODULUS, random()
    if chance > exp(gain * (draw / _MODULUS)) / 2:
        unchanged = 0 if draw & 1 else 1
        mutant[unchanged] = members[own][unchanged]
    return mutant[0], mutant[1]


def evolve(
    work: "Workspace", points: "Points", size: int, generations: int, lowest: float, highest: float
) -> "Generator[None, None, Curve]":
    """DE/best/1/bin, with the steepness from `lowest` to `highest`. Gives the best curve.

    A member is a point in the unit square of r and ln b.
    """
    work.evaluations += size * (generations + 1)
    found = Curve(0, -3, 8, 1, 0)  # nearly a straight line, should no member fit
    reduced, random = Reduced(points, 2 * size - 2), work.random
    members, costs = [(0.0, 0.0)] * size, [NO_FIT] * size
    best, least, gain = 0, NO_FIT, 0.0
    for generation in range(generations + 1):
        before = least
        for own in range(size):
            yield
            if generation:
                trial = _trial(members, own, best, gain, random)
            else:  # the first members lie on distinct rows
                trial = random() / _MODULUS, (own + random() / _MODULUS) / size
            series, steepness = (
                trial[0] * reduced.most_series,
                lowest * (highest / lowest) ** trial[1],
            )
            cost, curve = reduced.best(series, steepness, least)
            if not generation or cost < costs[own]:
                members[own], costs[own] = trial, cost
            if curve:
                best, least, found = own, cost, curve
        # Eq. 10: A is the ratio of this generation's best RMSE to the one before.
        gain = log(2) * ((least / before) ** 0.5 if generation and before else 1)
    del reduced, members, costs, trial  # on a board, a stale pointer often keeps this frame
    return found
