"""A maximum power point tracker that steers by a fitted model. It does no I/O.

Under shade, with no model, or when the model does not help, it perturbs and observes.
"""

from .._portable import const
from ..result import is_kinked, is_serious
from ._converter import Converter
from ._steering import Steering

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ..result import Fit
    from ..shade import Shade

_MOST_READING = const(1e6)  # V or A
_LEAST_VOLTS = const(0.01)
_SLEW = const(0.1)  # of the voltage, in a step
_PERTURB = const(0.01)  # step of perturb-and-observe, as a share of the voltage
_SHADE_PERTURB = const(0.006)  # a shaded curve's hills are narrow
_OPEN_STEPS = const(3)  # a voltage so many of those under its setpoint is at open circuit
_UNLEARNT = const(0.03)  # and this share more, should the converter's gain be still unknown
_FORGET = const(0.999)  # a step, of the highest voltage that was seen
_ARRIVED = const(0.001)  # of the voltage
_PAUSE = const(5)  # seconds from one sweep to the next request, at least
_LOST_SECONDS = const(8)  # a model that is plainly wrong for so long is given up
_SHORT_LIFE = const(20)  # seconds: a model that is doubted sooner has not earned its sweep

_POWER_WEIGHT = const(0.3)  # of a new reading, in the running mean under shade
_POWER_CHANGE = const(0.1)  # of the peak's: the shade or the light has moved
_LAST_HILL = const(0.7)  # of Voc: with no model of the shade, the last hill is above this
# Times `shade_age`: on the last hill; there, if the shade's model says so; and at most.
_ON_LAST_HILL = const(2)
_ON_KNOWN_LAST_HILL = const(6)
_MOST_PATIENCE = const(10)
_CALM_SWEEPS = const(3)  # under the same shade earn another `shade_age`
_SAME_SHAPE = const(0.03)  # of the one-diode fit's error
_SERIES_WEIGHT = const(0.05)  # of a change in its scaled Rs, beside one in that error


def _can_steer(fit: "Fit") -> bool:
    """A sweep that lacks only the flat part, as a buck stage's does, still has the peak."""
    return not [flag for flag in fit.flags if is_serious(flag) and flag != "no_plateau"]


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
        self._low, self._high, self._slew = v_min, v_max, max_step
        self._rate, self._max_age, self._shade_age = rate, max_age, shade_age
        self.wants_sweep = True
        self.mode = "perturb"  # or "model", or "shade"
        self._converter = Converter()
        self._steering: Steering | None = None
        self._output: float | None = None
        self._scale = v_min  # a voltage typical of the panel, which sizes the steps
        self._sign, self._power = -1.0, 0.0
        self._goal: float | None = None  # a peak that is still to be reached
        self._stepped: Fit | None = None  # the latest fit, while its shade may still be explained
        self._steps = 0.0  # since the last sweep
        self._lost = 0.0  # seconds
        self._pause: float = _PAUSE
        self._due, self._shape = 0.0, (0.0, 0.0)
        self._calm = 0  # sweeps in a row under the same shade
        self._doubt = False

    def refresh(self, fit: "Fit | None") -> bool:
        """Take a new fit, or None for a failed sweep. Returns whether it is now steering.

        If pvedge.shade explains the fit, before or after this call, its hills are used.
        """
        life, self.wants_sweep, self._steps = self._steps / self._rate, False, 0
        if fit is None or fit.status == "rejected":
            return self._back_off()
        pause: float = _PAUSE
        if _can_steer(fit):
            if self._steering and self._steering.doubt and life < max(_SHORT_LIFE, 2 * self._pause):
                pause = min(2 * self._pause, self._max_age)  # sweeps are not what it lacks
            self._scale = fit.measured_peak[0]
            self._steering, self._stepped = Steering(fit.parameters, self._scale), None
            self.mode, self._due, self._lost = "model", self._max_age, 0
        elif is_kinked(fit.flags) or (self.mode != "model" and _has_peak(fit)):
            self._go_to_peak(fit)
        else:
            return self._back_off()
        self._pause, self._doubt = pause, False
        return True

    def _back_off(self) -> bool:
        """After a poor sweep, keep what there is and wait longer each time."""
        self._pause = min(2 * self._pause, self._max_age)
        self._doubt = True
        return False

    def _go_to_peak(self, fit: "Fit") -> None:
        volts, amps = fit._solution.volts, fit._solution.amps
        # The fit's error and its Rs sum up the whole curve's shape, bypassed cells and all.
        shape = error, series = fit.rmse / amps, fit.parameters[2] * amps / volts
        change = abs(error - self._shape[0]) + _SERIES_WEIGHT * abs(series - self._shape[1])
        self._calm = self._calm + 1 if self.mode == "shade" and change < _SAME_SHAPE * error else 0
        self.mode, self._shape, self._steering, self._stepped = "shade", shape, None, fit
        v_peak, _, p_peak = fit.measured_peak
        self._aim(v_peak, p_peak, _ON_LAST_HILL if v_peak > _LAST_HILL * volts else 1)

    def _choose_hill(self, shade: "Shade") -> None:
        """The highest that is inside the window. A sweep's own points may have missed its top."""
        peaks = shade.peaks()
        for v_peak, _, p_peak in peaks:
            if self._low <= v_peak / self._converter.gain <= self._high:
                self._aim(v_peak, p_peak, _ON_KNOWN_LAST_HILL if v_peak == max(peaks)[0] else 1)
                return

    def _aim(self, voltage: float, power: float, patience: float) -> None:
        """On the last hill every change of shade shows in the power, so sweeps can wait.

        On another the shaded cells are bypassed, and the shadow can lift unseen.
        """
        self._goal = self._scale = voltage
        self._peak_power = self._mean_power = power
        self._due = self._shade_age * min(max(patience, self._calm / _CALM_SWEEPS), _MOST_PATIENCE)

    def step(self, voltage: float, current: float, elapsed: "float | None" = None) -> float:
        """The setpoint to go to next, from the operating point just measured.

        A loop that does not keep to its rate can give the seconds `elapsed` since its last call.
        """
        periods = elapsed * self._rate if elapsed and 0 < elapsed < _MOST_READING else 1
        self._steps += periods
        if not (abs(voltage) < _MOST_READING and abs(current) < _MOST_READING):
            if self._steering:
                self._steering.skip()
            self._output = self._low if self._output is None else self._output
            return self._output
        last = self._output
        if last is None:
            last = min(max(voltage, self._low), self._high)
        self._converter.observe(last, voltage)
        if self._stepped and self._stepped.shade:
            self._choose_hill(self._stepped.shade)
            self._stepped = None
        if self._steering:
            wish = self._steer(self._steering, voltage, current, periods / self._rate)
        else:
            wish = self._perturb(voltage, current, last)
        age = self._steps / self._rate
        if age >= self._pause and (self._doubt or age >= self._due):
            self.wants_sweep = True
        slew = self._slew or _SLEW * max(self._scale, last, _LEAST_VOLTS)
        self._output = min(max(wish, last - slew, self._low), last + slew, self._high)
        return self._output

    def _steer(self, steering: Steering, voltage: float, current: float, seconds: float) -> float:
        if not self._converter.follows:
            steering.skip()
        wish = steering.step(voltage, current, seconds, self._converter.speed)
        self._doubt = self._doubt or steering.doubt
        # At a converter's limit nothing would do better; past open circuit anything would.
        lost = steering.stranded or (steering.lost and self._converter.follows)
        self._lost = self._lost + seconds if lost else max(self._lost - seconds, 0)
        if self._lost > _LOST_SECONDS:
            self.mode, self._steering, self._goal, self._doubt = "perturb", None, None, True
        return wish / self._converter.gain

    def _perturb(self, voltage: float, current: float, last: float) -> float:
        """Perturb and observe; under shade, on the hill that was chosen."""
        power, before, gain = voltage * current, self._power, self._converter.gain
        self._power = power
        if self._goal is not None:
            reachable = min(max(self._goal / gain, self._low), self._high)
            if abs(last - reachable) > _ARRIVED * self._goal:
                return self._goal / gain
            self._goal = None
        if self.mode == "shade":
            self._mean_power += _POWER_WEIGHT * (power - self._mean_power)
            if not self._doubt:
                self._doubt = abs(self._mean_power / self._peak_power - 1) > _POWER_CHANGE
        else:
            self._scale = max(voltage, _FORGET * self._scale)
        size = _PERTURB * max(self._scale, _LEAST_VOLTS)
        excess = voltage - last * gain
        slack = _OPEN_STEPS * size + _UNLEARNT * last
        if current <= 0 or excess < -slack:  # at or past open circuit
            self._sign = -1.0 if voltage > 2 * size else 1.0
        elif last <= self._low or excess > slack:  # at a limit
            self._sign = 1.0
        elif last >= self._high:
            self._sign = -1.0
        elif power < before:
            self._sign = -self._sign
        return last + self._sign * size * (_SHADE_PERTURB / _PERTURB if self.mode == "shade" else 1)
