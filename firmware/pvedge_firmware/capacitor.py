"""A capacitor-load tracer: the panel charges a capacitor from short circuit to open circuit."""

from .adc import FULL_SCALE
from .clock import Clock
from .tracer import Calibration, Tracer, TracerError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .adc import MCP3202, OnChip
    from .tracer import Buffer

_LEAST_COUNTS = 10  # of a signal; less is noise
_SWITCH_MS = 20  # for a relay to move and stop bouncing


class CapacitorTracer(Tracer):
    """Drives the IV Swinger 2 circuit, whose 5 V scale factors are the default calibration.

    connect, bypass, bleed  outputs whose value(1) closes the switch; use machine.Signal to invert
    bleed_ms                time that the capacitor takes to empty between sweeps
    timeout_ms              the longest that it may take to charge
    """

    name = "capacitor"

    def __init__(
        self,
        adc: "MCP3202 | OnChip",
        connect: "Any",
        bypass: "Any",
        bleed: "Any",
        volts: "Calibration | None" = None,
        amps: "Calibration | None" = None,
        bleed_ms: int = 1000,
        timeout_ms: int = 3000,
        clock: "Clock | None" = None,
    ) -> None:
        self._adc, self._connect, self._bypass, self._bleed = adc, connect, bypass, bleed
        self.volts = volts or Calibration(0.025635)
        self.amps = amps or Calibration(0.0032124)
        self._bleed_ms, self._timeout_ms = bleed_ms, timeout_ms
        self._clock = clock or Clock()
        # A reset may have come in mid-sweep, so the capacitor counts as charged.
        self.make_safe()

    def make_safe(self) -> None:
        self._connect.value(0)
        self._bypass.value(0)
        self._bleed.value(1)
        self._bleeding_since = self._clock.ticks_ms()

    def measure(self, volts: "Buffer", amps: "Buffer", idle: "Callable[[], None]") -> int:
        clock = self._clock
        # Closing the bypass on a charged capacitor would dump it through the switch.
        while clock.since_ms(self._bleeding_since) < self._bleed_ms:
            idle()
            clock.sleep_ms(5)
        v_oc, _, v_top = self._watch(self._adc.voltage)
        zero, spread, _ = self._watch(self._adc.current)
        if v_top >= FULL_SCALE:
            raise TracerError("saturated", "the voltage is beyond the converter's range")
        if v_oc < _LEAST_COUNTS:
            raise TracerError("no_panel", "no panel: the open-circuit voltage is zero")
        if zero > FULL_SCALE // 8:
            raise TracerError("tracer_fault", "current flows with the circuit open")
        idle()
        self._bypass.value(1)
        clock.sleep_ms(_SWITCH_MS)
        self._connect.value(1)
        self._bleed.value(0)
        clock.sleep_ms(_SWITCH_MS)
        i_sc = self._steady_current(zero, spread)
        self._bypass.value(0)
        n = self._capture(volts, amps, v_oc, i_sc - zero, zero + max(spread // 2, i_sc // 64))
        self.make_safe()
        for k in range(n):
            volts[k], amps[k] = self.volts(volts[k] / 16), self.amps(amps[k] / 32)
        return n

    @staticmethod
    def _watch(read: "Callable[[], int]") -> "tuple[int, int, int]":
        """The mean, range and top of a steady channel."""
        total, low, high = 0, FULL_SCALE, 0
        for _ in range(64):
            count = read()
            total, low, high = total + count, min(low, count), max(high, count)
        return total // 64, high - low, high

    def _steady_current(self, zero: int, spread: int) -> int:
        """The short-circuit current, once three looks at it agree."""
        before = steady = 0
        for _ in range(40):
            i_sc, _, top = self._watch(self._adc.current)
            if top >= FULL_SCALE:
                raise TracerError("saturated", "the current is beyond the converter's range")
            steady = steady + 1 if abs(i_sc - before) <= 1 + spread // 2 + i_sc // 200 else 1
            before = i_sc
            if steady == 3:
                if i_sc - zero < _LEAST_COUNTS + spread:
                    raise TracerError("low_signal", "too little current to sweep")
                return i_sc
        raise TracerError("tracer_fault", "timed out waiting for a steady short-circuit current")

    def _capture(self, volts: "Buffer", amps: "Buffer", v_oc: int, i_sc: int, floor: int) -> int:
        """Record the charge as 16 x voltage counts and 32 x current counts.

        All is done in small integers, so nothing is allocated and no collection can stall it.
        Samples are averaged until the curve has moved on by a set distance; thus any speed of
        sweep fits the buffers, and a slow one gains in noise.
        """
        voltage, current, clock = self._adc.voltage, self._adc.current, self._clock
        start, capacity = clock.ticks_ms(), len(volts)
        stride = 2 * v_oc * i_sc // (capacity * 7 // 8)
        back = 16 + v_oc // 32
        n = count = sum_v = sum_i = last_v = low = samples = 0
        mark = -FULL_SCALE * FULL_SCALE
        while low < 2:
            # The current on either side of the voltage gives the current at its moment.
            i = current()
            v = voltage()
            i += current()
            samples += 1
            if samples & 63 == 0 and clock.since_ms(start) > self._timeout_ms:
                raise TracerError("tracer_fault", "timed out: the capacitor did not charge")
            if v < last_v - back:  # the bypass bounced shut, and the sweep starts again
                n = count = sum_v = sum_i = 0
                last_v, mark = v, -FULL_SCALE * FULL_SCALE
                continue
            last_v = v
            low = low + 1 if i <= 2 * floor else 0
            sum_v += v
            sum_i += i
            count += 1
            along = v * i_sc - (i >> 1) * v_oc
            if (along >= mark or count == 4096) and n < capacity:
                volts[n], amps[n] = 16 * sum_v // count, 16 * sum_i // count
                n += 1
                count = sum_v = sum_i = 0
                mark = along + stride
        return n
