"""A stepped-load tracer for small panels: a PWM sets the load, and an INA226 reads it."""

from .clock import Clock
from .ina226 import SHUNT_VOLTS_PER_COUNT, VOLTS_PER_COUNT
from .tracer import Calibration, Tracer, TracerError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .ina226 import INA226
    from .tracer import Buffer

_LEAST_VOLTAGE, _LEAST_CURRENT = 80, 40  # counts: 0.1 V, and 0.1 mV across the shunt
_MOST_LEAK = 1600  # counts: a twentieth of the range


class SteppedTracer(Tracer):
    """Any load will do that is off at duty 0 and draws more as the duty rises.

    pwm         a machine.PWM
    shunt_ohms  gives the default calibration of the current
    settle_ms   time that the load takes to follow a change of duty
    """

    name = "stepped"

    def __init__(
        self,
        sensor: "INA226",
        pwm: "Any",
        shunt_ohms: float = 0.1,
        volts: "Calibration | None" = None,
        amps: "Calibration | None" = None,
        points: int = 64,
        settle_ms: int = 20,
        clock: "Clock | None" = None,
    ) -> None:
        self._sensor, self._pwm, self._points, self._settle_ms = sensor, pwm, points, settle_ms
        self.volts = volts or Calibration(VOLTS_PER_COUNT)
        self.amps = amps or Calibration(SHUNT_VOLTS_PER_COUNT / shunt_ohms)
        self._clock = clock or Clock()
        self.make_safe()

    def make_safe(self) -> None:
        self._pwm.duty_u16(0)

    def check_open(self) -> None:
        if self._sensor.read()[1] > _MOST_LEAK:
            self._clock.sleep_ms(self._settle_ms)  # the load may still be letting go
            self._require_no_current(self._sensor.read()[1])

    @staticmethod
    def _require_no_current(counts: int) -> None:
        if counts > _MOST_LEAK:
            raise TracerError("tracer_fault", "wiring fault: current flows with the load off")

    def probe(self, state: str) -> "tuple[float, float] | None":
        if state not in ("open", "short"):
            return None
        self._sensor.check()
        try:
            self._pwm.duty_u16(65535 if state == "short" else 0)
            self._clock.sleep_ms(self._settle_ms)
            bus, shunt = self._sensor.read()
        finally:
            self.make_safe()
        return self.volts(bus), self.amps(shunt)

    def measure(self, volts: "Buffer", amps: "Buffer", idle: "Callable[[], None]") -> int:
        def probe(duty: int) -> "tuple[int, int, int]":
            self._pwm.duty_u16(duty)
            idle()
            self._clock.sleep_ms(self._settle_ms)
            return (duty,) + self._sensor.read()

        self._sensor.check()
        curve = [probe(0)]
        v_oc = curve[0][1]
        self._require_no_current(curve[0][2])
        if v_oc < _LEAST_VOLTAGE:
            raise TracerError("no_panel", "no panel: the open-circuit voltage is zero")
        curve.append(probe(65535))
        i_sc = curve[1][2]
        if i_sc < _LEAST_CURRENT:
            raise TracerError("low_signal", "too little current to sweep")
        # The whole flat part of the curve may lie within a few counts of duty, so each new
        # point halves the widest gap along the curve.
        while len(curve) < min(self._points, len(volts)):
            widest = at = 0
            for k in range(1, len(curve)):
                (d0, v0, i0), (d1, v1, i1) = curve[k - 1], curve[k]
                gap = abs(v0 - v1) * 1000 // v_oc + abs(i1 - i0) * 1000 // i_sc
                if gap > widest and d1 - d0 > 1:
                    widest, at = gap, k
            if not at:
                break
            curve.insert(at, probe((curve[at - 1][0] + curve[at][0]) // 2))
        for k, (_, v, i) in enumerate(curve):
            volts[k], amps[k] = self.volts(v), self.amps(i)
        return len(curve)
