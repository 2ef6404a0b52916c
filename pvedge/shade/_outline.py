"""Boil a stepped sweep down to a fixed number of points, and count its plateaus."""

from array import array

from .._portable import const
from ._stepped_model import BYPASS_DROP

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence

MOST_GROUPS = const(5)
_CELLS = const(96)  # along the curve, which is 2 long: from 1 in current to 1 in voltage
_MARGIN = const(0.05)  # of Voc and Isc: points further outside the lit quarter are not used
_LEAST_DENT = const(0.008)  # of Isc and Voc, at a right angle to the chord
_DENT_SIGMAS = const(3.5)
_KNEE_SHARE = const(0.5)  # of that: how far the curve must bulge between two dents
_RISE_PER_NOISE = const(1.13)  # the mean rise, where there is one, over the deviation
_KNEE_VOLTS = const(0.97)  # of Voc: about a lit group's voltage at a small current,
_KNEE_FALL = const(0.15)  # and how far that falls with the square of the current
_FIRST_CELLS = const(9)  # the emptiest of these, on the top plateau, sets the outline's noise
_LAST_EDGE = const(0.99)  # leaves the dimmest group a share
_POINTS_A_STEP = const(16)  # between pauses


def scaled_points(
    left_out: "set[int]",
    voltage: "Sequence[float]",
    current: "Sequence[float]",
    v_oc: float,
    i_sc: float,
) -> "Iterator[tuple[float, float]]":
    """The fitted points about the lit quarter, with 1 at Voc and at Isc."""
    lowest = -_MARGIN
    for index in range(len(voltage)):
        u, i = float(voltage[index]) / v_oc, float(current[index]) / i_sc
        if u > lowest < i and index not in left_out:
            yield u, i


def _cell(voltage: float, current: float) -> int:
    return min(max(int((1 + voltage - current) * (_CELLS // 2)), 0), _CELLS - 1)


class Outline:
    """The mean `voltages` and `currents` in each cell along the curve that holds any points.

    counts  how many it holds
    noise   of one point's current
    dents   the places where a dimmer plateau begins
    modelled, ohms  a model's current in each, and the fall of its voltage with that
    """

    def __init__(self) -> None:
        self.voltages, self.currents, self.counts = array("f"), array("f"), array("f")
        self.noise, self._places = 0.0, bytearray(_CELLS)
        self.dents: list[int] = []

    def fill(self, points: "Iterator[tuple[float, float]]") -> "Generator[None, None, None]":
        voltages, currents, counts = [array("f", [0] * _CELLS) for _ in range(3)]
        for done, (u, i) in enumerate(points):
            cell = _cell(u, i)
            voltages[cell] += u
            currents[cell] += i
            counts[cell] += 1
            if done % _POINTS_A_STEP == 0:
                yield
        rises = []
        for cell, (u, i, count) in enumerate(zip(voltages, currents, counts)):
            self._places[cell] = len(self.counts)
            if count:
                if self.counts and i / count > self.currents[-1]:
                    rises.append((i / count - self.currents[-1]) * count**0.5)
                self.voltages.append(u / count)
                self.currents.append(i / count)
                self.counts.append(count)
        self.noise = sum(rises) / (len(rises) + 1) / _RISE_PER_NOISE
        self.modelled, self.ohms = self.currents[:], self.currents[:]

    def place_of(self, voltage: float, current: float) -> int:
        """That of the cell which holds one of the points."""
        return self._places[_cell(voltage, current)]

    def _under(self, left: int, right: int, inner: int) -> float:
        """How far a point lies under the chord between two others."""
        u, i = self.voltages, self.currents
        across, down = u[right] - u[left], i[right] - i[left]
        area = down * (u[inner] - u[left]) - across * (i[inner] - i[left])
        return float(area / (across * across + down * down) ** 0.5)

    def _deepest_dent(self, start: int, stop: int) -> "Generator[None, None, tuple[float, int]]":
        """Under the hull of the points from `start` to `stop`, both included."""
        hull = [start]
        for point in range(start + 1, stop + 1):
            while len(hull) > 1 and self._under(hull[-2], point, hull[-1]) >= 0:
                hull.pop()
            hull.append(point)
            if point % _POINTS_A_STEP == 0:
                yield
        deepest = (0.0, start)
        for left, right in zip(hull, hull[1:]):
            for inner in range(left + 1, right):
                deepest = max(deepest, (self._under(left, right, inner), inner))
        return deepest

    def _has_knee(self, left: int, right: int, least: float) -> bool:
        return any([-self._under(left, right, k) > least for k in range(left + 1, right)])

    def _brighter_share(self, dent: int) -> float:
        """Of the cells: those that still give voltage at a dent, where the rest are bypassed."""
        lit = _KNEE_VOLTS - _KNEE_FALL * self.currents[dent] ** 2
        return min((self.voltages[dent] + BYPASS_DROP) / (lit + BYPASS_DROP), _LAST_EDGE)

    def groups(self) -> "Generator[None, None, list[tuple[float, float]]]":
        """A first guess at each group's share and light: a dent begins each dimmer plateau."""
        fewest = min(self.counts[:_FIRST_CELLS])
        least = max(_LEAST_DENT, _DENT_SIGMAS * self.noise / fewest**0.5)
        last = len(self.counts) - 1
        marks = [0, last]
        while len(marks) <= MOST_GROUPS:
            deepest = (least if len(marks) > 2 else 0.0, 0)
            for left, right in zip(marks, marks[1:]):
                depth, dent = yield from self._deepest_dent(left, right)
                # A curve that only sags, with no knee between its dents, has no plateau there.
                before = left == 0 or self._has_knee(left, dent, _KNEE_SHARE * least)
                if before and (right == last or self._has_knee(dent, right, _KNEE_SHARE * least)):
                    deepest = max(deepest, (depth, dent))
            if not deepest[1]:
                break
            marks = sorted(marks + [deepest[1]])
        # Noise can dent the top plateau, but leaves the current after it as high.
        dents = self.dents = [k for k in marks[1:-1] if self.currents[k + 1] < 1 - least]
        lights = [1.0] + [self.currents[k + 1] for k in dents]
        edges = [0.0] + [self._brighter_share(k) for k in dents] + [1.0]
        return [(edges[k + 1] - edges[k], lights[k]) for k in range(len(lights))]
