"""Steer by a fitted model, and keep it true.

Each step solves the diode equation for the photocurrent, which gives the light, and moves to
the model's maximum power point in that light. A small dither keeps the model true: if the
inferred light swings with the dither, the diode's strength is wrong, and a Kalman filter
corrects it. A second difference cancels any ramp of the real light.
"""

from math import exp, log

from .._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

_DITHER = const(0.004)  # of the voltage; costs about 0.015 % of the power
_MOST_EXPONENT = const(30.0)
_MOST_LEAK = const(0.5)  # of the light, through the shunt
_LIGHTS = (0.005, 100)  # times that of the sweep: what is inferred stays inside these
_TOO_BRIGHT = const(4)  # a sweep in so much less light says little about Rs
_TOO_DIM = const(0.02)  # and in so much less than the sweep's, the dither says nothing
# The share of the light that the diode takes: at a usual peak, at any peak, and near enough to one.
_USUAL_SHARE = const(0.05)
_PEAK_SHARES = (0.005, 0.4)
_TELLING_SHARES = (0.002, 0.3)
_LEAST_CURRENT = const(0.1)  # of the light, at a peak
_HISTORY = const(4)  # steps in a row, before a second difference is believed

# The filter of ln I0. Swings and errors are shares of the light.
_DRIFT = const(4e-4)  # variance that ln I0 gains in a second, as the panel warms or cools
_FIRST_VARIANCE = const(0.01)
_FIRST_NOISE = const(1e-4)
_LEAST_NOISE = const(2e-5)
_OVERLAP = const(2.7)  # neighbouring second differences overlap, and are 16/6 times as noisy
_MOST_SWING = const(0.05)
_EDGE_SIGMAS = const(3)
_LEVER_WEIGHT = const(0.05)  # of a new value, in each running mean
_BIAS_WEIGHT = const(0.04)
_NOISE_WEIGHT = const(0.02)
_SUDDEN = const(0.3)  # in ln I0, and half a deviation more: no change of temperature is so quick
_SUDDEN_VARIANCE = const(0.002)  # that such a change adds in a step
_MOST_SHIFT = const(6.0)  # of ln I0
_FAR_SHIFT = const(2.5)  # about 15 K: time for a new sweep
_CREEP = const(0.45)  # a fall in ln I0 that is faster than a panel cools in the time below
_CREEP_SECONDS = const(40)


class Steering:
    """One fit's model, as corrected since.

    doubt     a new sweep would help
    lost      in the latest step the model was plainly wrong, and beyond correction
    stranded  there was voltage but no current: dusk, or a Voc far under the model's
    """

    def __init__(self, parameters: "Sequence[float]", v_mp: float) -> None:
        self._full, i0, self._rs, rsh, self._a = parameters
        self._leak = 1 / rsh / self._full  # the shunt conducts in step with the light
        self._log_i0 = self._fitted_log_i0 = log(i0)
        self._junction, self._share, self._sign = v_mp, _USUAL_SHARE, 1.0
        self._past, self._seen = (0.0, 0.0, 0.0, 0.0), 0
        self._variance, self._noise, self._lever = _FIRST_VARIANCE, _FIRST_NOISE, 4 * _DITHER
        self._bias = self._usual_shift = 0.0
        self.doubt = self.lost = self.stranded = False

    def skip(self) -> None:
        """A reading is missing, or is not of the dither."""
        self._seen = 0

    def step(self, voltage: float, current: float, seconds: float, speed: float) -> float:
        """The voltage to go to next. `speed` is the share of the dither that will get through."""
        junction = voltage + current * self._rs
        diode = exp(min(junction / self._a + self._log_i0, _MOST_EXPONENT))
        light = (current + diode) / (1 - min(max(self._leak * junction, 0.0), _MOST_LEAK))
        light = min(max(light, _LIGHTS[0] * self._full), _LIGHTS[1] * self._full)
        self.doubt = self.doubt or light > _TOO_BRIGHT * self._full
        diode1, diode2, rest1, rest2 = self._past
        rest = current + light * self._leak * junction
        self._past, self._seen = (diode, diode1, rest, rest1), self._seen + 1
        # Only near the peak and in daylight does the dither say anything.
        telling = _TELLING_SHARES[0] * light < diode < _TELLING_SHARES[1] * light
        daylight = light > _TOO_DIM * self._full
        self.stranded = current < _LIGHTS[0] * self._full and 2 * voltage > self._junction
        self.lost = daylight and not telling
        if not (telling and daylight):
            self._seen = 0
        if self._seen >= _HISTORY:
            unit = self._sign / light
            swing = (diode - 2 * diode1 + diode2) * unit
            growth = self._correct(swing, -swing - (rest - 2 * rest1 + rest2) * unit, seconds)
            self._past = (diode * growth, diode1 * growth, rest, rest1)
        self._sign = -self._sign
        return self._peak(light) * (1 + _DITHER / speed * self._sign)

    def _peak(self, light: float) -> float:
        """dP/dV = 0 is diode = a * (I / (u - 2*Rs*I) - 1/Rsh). Two rounds from the last answer."""
        u, share, a, rs, leak = self._junction, self._share, self._a, self._rs, self._leak
        for _ in range(2):
            i = max(1 - share - leak * u, _LEAST_CURRENT)
            share = a * (i / max(u - 2 * rs * i * light, 2 * a) - leak)
            share = min(max(share, _PEAK_SHARES[0]), _PEAK_SHARES[1])
            u = max(a * (log(share * light) - self._log_i0), a)
        self._junction, self._share = u, share
        return u - rs * i * light

    def _correct(self, swing: float, error: float, seconds: float) -> float:
        """Move ln I0 until the inferred light no longer follows the dither. Gives I0's growth.

        `swing` is how the diode's current follows it, and `error` how that light does.
        """
        # The lever is averaged, so that noise in the voltage does not pair with itself.
        self._lever += _LEVER_WEIGHT * (min(max(swing, -_MOST_SWING), _MOST_SWING) - self._lever)
        lever = self._lever
        # A cloud's edge is no ramp; it is cut down to the size of the noise.
        reach = _EDGE_SIGMAS * self._noise**0.5 + abs(lever)
        error = min(max(error, -reach), reach)
        self._bias += _BIAS_WEIGHT * (error - self._bias)
        self._noise += _NOISE_WEIGHT * ((error - self._bias) ** 2 - self._noise)
        noise, variance = _OVERLAP * self._noise + _LEAST_NOISE, self._variance + _DRIFT * seconds
        if abs(self._bias) > _SUDDEN * abs(lever) + noise**0.5 / 2:  # the curve has another shape
            self.doubt = self.lost = True
            variance += _SUDDEN_VARIANCE
        gain = variance * lever / (variance * lever * lever + noise)
        self._variance = min(variance * (1 - gain * lever), 1.0)
        shift = self._log_i0 + gain * error - self._fitted_log_i0
        self._log_i0 = self._fitted_log_i0 + min(max(shift, -_MOST_SHIFT), _MOST_SHIFT)
        # A creeping shadow looks like cooling, but faster than a panel cools.
        self._usual_shift += (shift - self._usual_shift) * min(seconds / _CREEP_SECONDS, 1)
        self.doubt = self.doubt or abs(shift) > _FAR_SHIFT or shift < self._usual_shift - _CREEP
        return float(1 + gain * error)
