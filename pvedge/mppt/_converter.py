"""What the tracker learns of its converter, from the voltage that it asked for and that it got."""

from .._portable import const

_GAINS = (0.85, 1.15)  # a converter that is further off is not regulating
_LEAST_WEIGHT = const(0.03)  # of a new reading in the gain, once there have been many
_MOST_SURPRISE = const(0.04)  # of the gain: a reading is cut to this
_SETTLED = const(0.045)  # of the voltage: after a larger move, a slow converter is still under way
_SETTLING = const(6)  # steps that it is then given
_RESPONSE_WEIGHT = const(0.15)  # of a new reading, in the running means of response and movement
_LEAST_RESPONSE = const(0.08)  # of the setpoint's movement, for a converter that is in control
_LEAST_SPEED = const(0.2)  # the dither grows as the speed falls, so this bounds it
_SPEED_WEIGHT = const(0.03)  # of a new reading in the speed


class Converter:
    """gain     the voltage that it holds, over its setpoint
    follows  it moves with its setpoint, so it is at no limit of current or voltage
    speed    the share of a dither that gets through to the panel
    """

    def __init__(self) -> None:
        self.gain, self.follows, self.speed = 1.0, True, 1.0
        self._weight, self._wait = 1.0, 1
        self._asked = self._got = 0.0
        self._response, self._movement = 0.0, 0.0

    def observe(self, asked: float, got: float) -> None:
        """`got` is the voltage that was measured, one step after the setpoint `asked`."""
        move, change = asked - self._asked, got - self._got
        self._asked, self._got = asked, got
        if not abs(move) < _SETTLED * asked:
            self._wait = _SETTLING
            return
        if self._wait:
            self._wait -= 1
            return
        # A converter that is a step late answers with the opposite sign, which does as well.
        self._response += _RESPONSE_WEIGHT * ((change if move > 0 else -change) - self._response)
        self._movement += _RESPONSE_WEIGHT * (abs(move) - self._movement)
        self.follows = abs(self._response) >= _LEAST_RESPONSE * self._movement
        if self.follows and self._movement:
            speed = min(max(abs(self._response) / self._movement, _LEAST_SPEED), 1)
            self.speed += _SPEED_WEIGHT * (speed - self.speed)
        if self.follows and _GAINS[0] * asked < got < _GAINS[1] * asked:
            surprise = min(max(got / asked - self.gain, -_MOST_SURPRISE), _MOST_SURPRISE)
            self._weight = max(self._weight / (1 + self._weight), _LEAST_WEIGHT)
            self.gain += self._weight * surprise
