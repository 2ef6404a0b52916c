"""A maximum power point tracker that steers by a fitted model. It does no I/O.

Each step solves the diode equation for the photocurrent, which gives the light, and moves to
the model's maximum power point in that light. A small dither keeps the model true: if the
inferred light swings with the dither, the diode's strength is wrong, and a Kalman filter
corrects it. A second difference cancels any ramp of the real light.
"""

from math import exp, log

from ._portable import TYPE_CHECKING

if TYPE_CHECKING:
    from .result import Fit

_DITHER = 0.004  # of the voltage; costs about 0.015 % of the power
_DRIFT = 4e-4  # variance that ln I0 gains in a second, as the panel warms or cools
_PERTURB = 0.01  # step of perturb-and-observe, as a share of the voltage
_PAUSE = 5  # seconds from one sweep to the next request, at least


def _has_peak(fit: "Fit") -> bool:
    """Whether a suspect sweep, though no diode's curve, has measured where the power peaks."""
    odd = [flag for flag in fit.flags if flag in ("misfit", "at_limit")]
    return bool(odd) and "no_knee" not in fit.flags and "no_plateau" not in fit.flags


class Tracker:
    """Call step() at `rate` Hz; when `wants_sweep` is true, sweep, fit and call refresh().

    v_min, v_max  the window that the output stays in, in V
    max_step      the most that it moves in one step, in V; by default a tenth of the voltage
    max_age       seconds until a model is stale
    shade_age     seconds between sweeps while a shadow moves; up to ten times that once it is still
    """

    def __init__(
        self,
        v_min: float = 0.0,
        v_max: float = 1500.0,
        max_step: "float | None" = None,
        rate: float = 10.0,
        max_age: float = 900.0,
        shade_age: float = 7.0,
    ) -> None:
        if not (0 <= v_min < v_max < 1e9 and rate > 0 and (max_step is None or max_step > 0)):
            raise ValueError("Tracker needs 0 <= v_min < v_max, and a positive rate and max_step")
        self._window = (v_min, v_max, max_step)
        self._rate, self._max_age, self._shade_age = rate, max_age, shade_age
        self.wants_sweep = True
        self.mode = "perturb"  # or "model", or "shade"
        self._output: float | None = None
        self._scale = v_min  # a voltage typical of the panel, which sizes the steps
        self._sign = -1.0
        self._power = 0.0
        self._goal: float | None = None  # a measured peak that is still to be reached
        self._steps = 0  # since the last sweep
        self._pause: float = _PAUSE
        self._due, self._shape = 0.0, (0.0, 0.0)
        self._calm = 0  # sweeps in a row under the same shade
        self._doubt = False

    def refresh(self, fit: "Fit | None") -> bool:
        """Take a new fit, or None for a failed sweep. Returns whether it is now steering."""
        self.wants_sweep, self._steps = False, 0
        if fit is None or fit.status == "rejected":
            return self._back_off()
        if fit.status == "ok":
            self._adopt(fit)
            self._due = self._max_age
        elif "step" in fit.flags or (self.mode != "model" and _has_peak(fit)):
            self._go_to_peak(fit)
        else:
            return self._back_off()
        self._pause, self._doubt = _PAUSE, False
        return True

    def _back_off(self) -> bool:
        """After a poor sweep, keep what there is and wait longer each time."""
        self._pause = min(2 * self._pause, self._max_age)
        self._doubt = True
        return False

    def _go_to_peak(self, fit: "Fit") -> None:
        volts, amps = fit._solution.volts, fit._solution.amps
        # The fit's error and its Rs sum up the whole curve's shape, bypassed cells and all.
        shape = error, r = fit.rmse / amps, fit.parameters[2] * amps / volts
        change = abs(error - self._shape[0]) + abs(r - self._shape[1]) / 20
        still = self.mode == "shade" and change < 0.03 * error
        self._calm = self._calm + 1 if still else 0
        self.mode, self._shape = "shade", shape
        self._goal, _, self._peak_power = fit.measured_peak
        self._scale, self._mean_power = self._goal, self._peak_power
        # On the highest hill most changes of shade show in the power. On a lower one the shaded
        # cells are bypassed, and the shadow can lift unseen. One that stands still gets more time.
        hill = 2 if self._goal > 0.7 * volts else 1
        self._due = self._shade_age * min(max(hill, self._calm / 3), 10)

    def _adopt(self, fit: "Fit") -> None:
        iph, i0, rs, rsh, a = fit.parameters
        self.mode = "model"
        # The shunt conducts in step with the light.
        self._model: tuple[float, ...] = (iph, rs, 1 / rsh / iph, a)
        self._log_i0 = self._fitted_log_i0 = log(i0)
        self._usual_shift = 0.0
        self._junction = self._scale = fit.measured_peak[0]
        self._share = 0.05  # of the light that the diode takes at the maximum power point
        self._past = (0.0, 0.0, 0.0, 0.0)
        self._seen = 0
        self._variance, self._noise, self._lever, self._bias = 0.01, 1e-4, 0.016, 0.0

    def step(self, voltage: float, current: float) -> float:
        """The voltage to go to next, from the operating point just measured."""
        low, high, slew = self._window
        last = self._output
        self._steps += 1
        if not (-1e6 < voltage < 1e6 and -1e6 < current < 1e6):
            self._seen = 0
            if last is None:
                last = self._output = low
            return last
        if last is None:
            last = min(max(voltage, low), high)
        if self.mode == "model":
            wish = self._follow_model(voltage, current)
        else:
            wish = self._perturb(voltage, current, last)
        age = self._steps / self._rate
        if age >= self._pause and (self._doubt or age >= self._due):
            self.wants_sweep = True
        slew = slew or 0.1 * max(self._scale, last, 0.01)
        self._output = min(max(wish, last - slew, low), last + slew, high)
        return self._output

    def _follow_model(self, voltage: float, current: float) -> float:
        full, rs, leak, a = self._model
        log_i0 = self._log_i0
        u = voltage + current * rs
        diode = exp(min(u / a + log_i0, 30.0))
        lost = 1 - min(max(leak * u, 0.0), 0.5)
        light = min(max((current + diode) / lost, 0.005 * full), 100 * full)
        if light > 4 * full:  # a sweep in such dim light says little about Rs
            self._doubt = True
        self._correct(diode, current + light * leak * u, light)
        # dP/dV = 0 is diode = a * (I / (u - 2*Rs*I) - 1/Rsh). Two rounds from the last answer.
        u, share = self._junction, self._share
        for _ in range(2):
            i = max(1 - share - leak * u, 0.1)
            share = a * (i / max(u - 2 * rs * i * light, 2 * a) - leak)
            share = min(max(share, 0.005), 0.4)
            u = max(a * (log(share * light) - log_i0), a)
        self._junction, self._share = u, share
        self._sign = -self._sign
        return (u - rs * i * light) * (1 + _DITHER * self._sign)

    def _correct(self, diode: float, rest: float, light: float) -> None:
        """Move ln I0 until diode + rest, the inferred light, no longer follows the dither."""
        diode1, diode2, rest1, rest2 = self._past
        self._past = (diode, diode1, rest, rest1)
        self._seen += 1
        # Only near the peak and in daylight does the dither say anything.
        if not 0.002 * light < diode < 0.3 * light or light < 0.02 * self._model[0]:
            self._seen = 0
        if self._seen < 4:
            return
        unit = self._sign / light
        swing = (diode - 2 * diode1 + diode2) * unit
        error = -swing - (rest - 2 * rest1 + rest2) * unit
        # The lever is averaged, so that noise in the voltage does not pair with itself.
        lever = self._lever = self._lever + 0.05 * (min(max(swing, -0.05), 0.05) - self._lever)
        # A cloud's edge is no ramp; it is cut down to the size of the noise.
        reach = 3 * self._noise**0.5 + abs(lever)
        error = min(max(error, -reach), reach)
        self._bias += 0.04 * (error - self._bias)
        self._noise += 0.02 * ((error - self._bias) ** 2 - self._noise)
        # Neighbouring second differences overlap, which makes them 16/6 times as noisy.
        noise = 2.7 * self._noise + 2e-5
        variance = self._variance + _DRIFT / self._rate
        # No change of temperature is this sudden: the curve has another shape.
        if abs(self._bias) > 0.3 * abs(lever) + 0.5 * noise**0.5:
            self._doubt = True
            variance += 0.002
        gain = variance * lever / (variance * lever * lever + noise)
        self._variance = min(variance * (1 - gain * lever), 1.0)
        shift = self._log_i0 + gain * error - self._fitted_log_i0
        self._log_i0 = self._fitted_log_i0 + min(max(shift, -6.0), 6.0)
        growth = 1 + gain * error
        self._past = (diode * growth, diode1 * growth, rest, rest1)
        # A creeping shadow looks like cooling, but faster than a panel cools.
        self._usual_shift += (shift - self._usual_shift) / (40 * self._rate)
        if abs(shift) > 2.5 or shift < self._usual_shift - 0.45:
            self._doubt = True

    def _perturb(self, voltage: float, current: float, last: float) -> float:
        """Perturb and observe; under shade, on the hill of the measured peak."""
        power, before = voltage * current, self._power
        self._power = power
        if self._goal is not None:
            low, high, _ = self._window
            if abs(last - min(max(self._goal, low), high)) > 1e-3 * self._goal:
                return self._goal
            self._goal = None
        if self.mode == "shade":
            self._mean_power += 0.3 * (power - self._mean_power)
            if abs(self._mean_power / self._peak_power - 1) > 0.1:
                self._doubt = True
        else:
            self._scale = max(voltage, 0.999 * self._scale)
        size = _PERTURB * max(self._scale, 0.01)
        if current <= 0 or voltage < last - 3 * size:  # at or past open circuit
            self._sign = -1.0 if voltage > 2 * size else 1.0
        elif last <= self._window[0]:
            self._sign = 1.0
        elif last >= self._window[1]:
            self._sign = -1.0
        elif power < before:
            self._sign = -self._sign
        return last + self._sign * size * (0.6 if self.mode == "shade" else 1)
