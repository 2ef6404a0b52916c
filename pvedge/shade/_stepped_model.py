"""The stepped model of pvedge.shade, in the scaled form of _scaled.

A group in the light L has the junction voltage t that solves

    exp(b*t + c) + g*(t + 1) = L*p - i,  where p is the brightest group's photocurrent.

Its own voltage, with 1 at Voc, is t + 1 - r*i, until its bypass diode holds it at -BYPASS_DROP.
"""

from math import exp, log

from .._portable import const
from .._scaled import MOST_STEEPNESS, Curve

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
_MOST_STEPS = const(30)  # for one point's current
_NEARLY = const(0.001)  # of Voc: after a smaller step in a group's voltage, 1e-5 is left
_SETTLED = const(0.004)  # of Isc: a smaller step in the current is the last,
_CLOSE = const(0.01)  # if the voltage is also so near
_NARROW = const(2e-5)  # of Isc: a bracket that needs no more
_FAR = const(0.5)  # of Isc: how far the model's current is sought from a point's


class Groups:
    """One such model. `vector` has its numbers, and `least` and `most` their limits."""

    def __init__(self, vector: "Sequence[float]", most: "Sequence[float]") -> None:
        further = (len(vector) - _SHARED) // 2
        self.least, self.most = _LEAST + (0.0, _LEAST_LIGHT) * further, most
        self.vector = [min(max(x, a), b) for x, a, b in zip(vector, self.least, self.most)]
        p, c, b, g, r = self._shared = self.vector[:_SHARED]
        self._floor = -BYPASS_DROP * (1 - c / b)  # the unshaded Voc is about 1 - c/b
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

    def _voltage(self, i: float, row: "list[float] | None") -> "tuple[float, float]":
        """The voltage at a current, and how fast it falls. `row` gets its gradient.

        A group's t + 1 is called u. Newton's method for it descends from above, without overshoot.
        """
        p, c, b, g, r = self._shared
        floor, drop = self._floor, r * i
        total = ohms = brightest = by_p = by_c = by_b = by_g = by_r = 0.0
        at = _SHARED - 2
        for share, light in self._groups:
            source, own, give = light * p - i, floor, 0.0
            if source > g * (floor + drop):
                u = source / g
                if source > 0:  # neither the diode nor the shunt can take more than all of it
                    u = min(max((log(source) - c) / b + 1, 0.0), u)
                for _ in range(_MOST_STEPS):
                    diode = exp(b * (u - 1) + c)
                    slope = b * diode + g
                    step = (diode + g * u - source) / slope
                    u -= step
                    if step < _NEARLY:
                        break
                give, own = share / slope, u - drop
                ohms += give + share * r
                if row:
                    taken = give * diode
                    by_p += give * light
                    by_c -= taken
                    by_b -= taken * (u - 1)
                    by_g -= give * u
                    by_r -= share * i
            if at < _SHARED:
                brightest = own
            elif row:
                row[at], row[at + 1] = own - brightest, give * p
            total += share * own
            at += 2
        if row:
            row[0], row[1], row[2], row[3], row[4] = by_p, by_c, by_b, by_g, by_r
        return total, ohms

    def current(
        self, voltage: float, guess: float, row: "list[float] | None" = None
    ) -> "tuple[float, float]":
        """The current at a voltage with 1 at Voc, and how fast the voltage falls with it there.

        `row` gets the voltage's gradient. This is Newton's method, inside a shrinking bracket.
        """
        low, high, settled = guess - _FAR, guess + _FAR, _SETTLED
        for _ in range(_MOST_STEPS):
            own, ohms = self._voltage(guess, row)
            step = (own - voltage) / ohms if ohms > 0 else -_FAR
            if -settled < step < settled and -_CLOSE < own - voltage < _CLOSE:
                return guess + step, ohms
            if step > 0:
                low = guess
            else:
                high = guess
            guess = guess + step if low < guess + step < high else (low + high) / 2
            if high - low < _NARROW:
                break
        return guess, ohms
