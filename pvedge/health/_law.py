"""How one number of a sweep follows the conditions: a linear law, learnt a sweep at a time.

This is recursive least squares on four terms. Priors hold the slopes that the sweeps leave open.
"""

from array import array

from .._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    Terms = tuple[float, float, float, float]
    # The least scatter; then the usual value and the deviation of each of the three slopes.
    Prior = Sequence[float]

SIZE = const(22)  # numbers: four coefficients, their covariance over the noise's, and two sums
_COUNT = const(20)
_SQUARES = const(21)
_OPEN = const(400)  # the variance of a level that is not known yet


class Law:
    """`numbers` is all of its state."""

    def __init__(self, prior: "Prior") -> None:
        self.prior, self.numbers = prior, array("f", [0] * SIZE)
        self.forget()

    def forget(self) -> None:
        numbers, prior = self.numbers, self.prior
        for k in range(SIZE):
            numbers[k] = 0
        numbers[4] = _OPEN
        for k in range(1, 4):
            numbers[k], numbers[4 + 5 * k] = prior[2 * k - 1], (prior[2 * k] / prior[0]) ** 2

    @property
    def count(self) -> float:
        """Of the sweeps that the scatter rests on."""
        return self.numbers[_COUNT]

    @property
    def scatter(self) -> float:
        """One standard deviation of a sweep about the law."""
        return float(max((self.numbers[_SQUARES] / max(self.count, 1)) ** 0.5, self.prior[0]))

    def times(self, at: int, terms: "Terms") -> float:
        """The terms times the four numbers from this place on; from 0, that is the usual value."""
        n = self.numbers
        return n[at] + n[at + 1] * terms[1] + n[at + 2] * terms[2] + n[at + 3] * terms[3]

    def predict(self, terms: "Terms") -> "tuple[float, float]":
        """The usual value, and its variance over the scatter's. The first term is 1."""
        doubt = 0.0
        for k in range(4):
            doubt += terms[k] * self.times(4 + 4 * k, terms)
        return self.times(0, terms), max(doubt, 0.0)

    def learn(self, terms: "Terms", value: float, scatters: bool = True) -> None:
        """Take in one sweep; into the scatter too, unless told not to."""
        numbers = self.numbers
        if numbers[4] == _OPEN:
            numbers[0], scatters = value - self.times(0, terms), False
        gains = [self.times(4 + 4 * k, terms) for k in range(4)]
        spread = 1 + sum([gain * term for gain, term in zip(gains, terms)])
        error = value - self.times(0, terms)
        for j in range(4):
            share = gains[j] / spread
            numbers[j] += share * error
            for k in range(4):
                numbers[4 + 4 * j + k] -= share * gains[k]
        if scatters:
            numbers[_COUNT] += 1
            numbers[_SQUARES] += error * error / spread

    def widen(self, factor: float) -> None:
        """Multiply the variance of the scatter."""
        self.numbers[_SQUARES] *= factor
