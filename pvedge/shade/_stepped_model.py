"""The stepped model of pvedge.shade, in the scaled form of _solver.scaled.

A group in the light L has the junction voltage t that solves

    exp(b*t + c) + g*(t + 1) = L*p - i,  where p is the brightest group's photocurrent.

Its own voltage, with 1 at Voc, is t + 1 - r*i, until its bypass diode holds it at -BYPASS_DROP.
"""

from math import exp, log

from .._portable import const
from .._solver.scaled import MOST_STEEPNESS, Curve
from ..model import _junction

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

BYPASS_DROP = const(0.04)  # of a group's Voc: half a volt on twenty cells
# Where the numbers stand in a vector; each further group adds its share and its light.
_SHARED = const(5)  # p, c, b, g, r
_USUAL_CELLS = (22.0, 0.01, 0.06)  # b, g and r of silicon
_LEAST = (0.5, -9.0, 8.0, 1e-4, 0.0)  # a plateau needs some slope for its current to be found
_MOST = (2.0, 3.0, MOST_STEEPNESS, 1.0, 1.0)
_LEAST_LIGHT = const(0.001)
_LEAST_SHARE = const(0.005)  # of the cells
_SAME_LIGHT = const(0.008)
_LEVEL_OHMS = const(3)  # of Voc/Isc
_MOST_STEPS = const(30)  # for one point's current
_SETTLED = const(2e-5)  # of Isc
_FAR = const(0.5)  # of Isc: how far the model's current is sought from a point's


class Groups:
    """One such model. `vector` has its numbers, and `least` and `most` their limits."""

    def __init__(self, vector: "Sequence[float]", most: "Sequence[float]") -> None:
        further = (len(vector) - _SHARED) // 2
        self.least, self.most = _LEAST + (0.0, _LEAST_LIGHT) * further, most
        self.vector = [min(max(x, a), b) for x, a, b in zip(vector, self.least, self.most)]
        p, c, b, g, r = self.vector[:_SHARED]
        self.curve = Curve(p - g, c, b, g, r)
        dim = [(self.vector[k], self.vector[k + 1]) for k in range(_SHARED, len(vector), 2)]
        self._groups = [(1 - sum([share for share, _ in dim]), 1.0)] + dim

    @staticmethod
    def starting_from(groups: "Sequence[tuple[float, float]]") -> "Groups":
        """Usual cells in these groups, whose first has a light of 1, with Voc and Isc at 1."""
        dimness = sum([share * log(max(light, _LEAST_LIGHT)) for share, light in groups])
        vector, most = [1.0, dimness] + list(_USUAL_CELLS), list(_MOST)
        for (_, brighter), (share, light) in zip(groups, groups[1:]):
            vector += [share, light]
            # A shallow step must not melt into its neighbour while the rest is still far off.
            most += [1.0, (light + brighter) / 2]
        return Groups(vector, most)

    def shares_and_lights(self) -> "list[tuple[float, float]]":
        """The brightest first. A group that is too small, or too like the last, joins that."""
        found: list[tuple[float, float]] = []
        for share, light in sorted(self._groups, key=lambda group: -group[1]):
            if found and (share < _LEAST_SHARE or found[-1][1] - light < _SAME_LIGHT):
                found[-1] = (found[-1][0] + share, found[-1][1])
            else:
                found.append((share, light))
        return found

    def is_level(self, current: float) -> bool:
        """Whether the model is on a plateau at this current."""
        return self._voltage(current)[1] > _LEVEL_OHMS

    def _voltage(self, i: float, row: "list[float] | None" = None) -> "tuple[float, float]":
        """The voltage at a current, and how fast it falls. `row` gets its gradient."""
        p, c, b, g, r = self.vector[:_SHARED]
        floor = -BYPASS_DROP * (1 - c / b)  # the unshaded Voc is about 1 - c/b
        total = ohms = brightest = 0.0
        for k, (share, light) in enumerate(self._groups):
            source, own = light * p - i, floor
            if source > g * (floor + r * i):
                junction = _junction(source, c - b, g, 1 / b)  # which is t + 1
                diode = exp(b * (junction - 1) + c)
                give = share / (b * diode + g)
                own = junction - r * i
                ohms += give + share * r
                if row:
                    row[0] += give * light
                    row[1] -= give * diode
                    row[2] -= give * diode * (junction - 1)
                    row[3] -= give * junction
                    row[4] -= share * i
                    if k:
                        row[_SHARED + 2 * k - 1] = give * p
            if not k:
                brightest = own
            elif row:
                row[_SHARED + 2 * k - 2] = own - brightest
            total += share * own
        return total, ohms

    def error(self, voltage: float, current: float, row: "list[float] | None" = None) -> float:
        """The model's current less that of a point with 1 at Voc. `row` gets its gradient."""
        low, high, model = current - _FAR, current + _FAR, current
        for _ in range(_MOST_STEPS):  # Newton's method, inside a shrinking bracket
            own, ohms = self._voltage(model)
            if own > voltage:
                low = model
            else:
                high = model
            step = (own - voltage) / ohms if ohms > 0 else _FAR
            if abs(step) < _SETTLED:
                model += step
                break
            model = model + step if low < model + step < high else (low + high) / 2
            if high - low < _SETTLED:
                break
        if row:
            ohms = self._voltage(model, row)[1]
            for k in range(len(row)):
                row[k] = row[k] / ohms if ohms > 0 else 0.0
        return model - current
