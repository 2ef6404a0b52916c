"""A capacitor-load tracer: the panel charges a capacitor from short circuit to open circuit."""

import gc

from pvedge._portable import TYPE_CHECKING, const

from ._capture import PARTS, Capture
from .adc import FULL_SCALE
from .clock import Clock
from .tracer import Calibration, Tracer, TracerError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .adc import MCP3202, OnChip
    from .tracer import Buffer

_LEAST_COUNTS = const(10)  # of a signal; less is noise
_MOST_OFFSET = const(200)  # counts: no amplifier's zero is further off
_BLEED_COUNTS = const(8)  # of voltage to one of current: a little more than the bleed resistor
_LEAST_POINTS = const(6)
_SWITCH_MS = const(20)  # for a relay to move and stop bouncing
_CONTACT_MS = const(60)  # for current to show that a relay has closed
_CHARGE_MS = const(400)  # for a small panel to fill the capacitor
_READINGS = const(64)  # in a look at a steady channel
_LOOKS = const(40)  # for the short-circuit current to settle
_STEADY_LOOKS = const(3)
_STEADY_DIVISOR = const(200)  # a steady current moves by less than itself over this, beside noise
_CLIPPED_DIVISOR = const(3)  # a mean within its spread over this of the range's bottom is clipped
_DEAD_ZONES = const(4)  # a signal must be this many times what the converter cannot read
_RISE = const(12)  # counts by which the voltage shows that the charge has begun
# The switches that are closed in each state of the self-test: connect, bypass and bleed.
_STATES = {"open": (0, 0, 1), "short": (1, 1, 0), "charged": (1, 0, 0), "bleeding": (1, 0, 1)}


class _Look:
    """A steady channel's `mean`, `spread` and `top`, in counts."""

    def __init__(self, read: "Callable[[], int]") -> None:
        counts = [read() for _ in range(_READINGS)]
        self.mean, self.top = sum(counts) / _READINGS, max(counts)
        self.spread = self.top - min(counts)


class CapacitorTracer(Tracer):
    """Drives the IV Swinger 2 circuit, whose 5 V scale factors are the default calibration.

    connect, bypass, bleed  outputs whose value(1) closes the switch, as wiring.Switch is. With one
                            changeover relay that connects or bleeds, the other two are None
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
        self._least, self._most = getattr(adc, "least", 0), getattr(adc, "most", FULL_SCALE)
        self.volts = volts or Calibration(0.025635)
        self.amps = amps or Calibration(0.0032124)
        self._bleed_ms, self._timeout_ms = bleed_ms, timeout_ms
        self._clock = clock or Clock()
        self._backwards = False  # the connect switch has been found to work the other way round
        self._harmless = 0  # a reading of the current that has been found to be an offset
        # A reset may have come in mid-sweep, so the capacitor counts as charged.
        self.make_safe()
        self._capture = Capture(adc, self._clock, timeout_ms)

    def make_safe(self) -> None:
        self._connect.value(int(self._backwards))
        self._set(self._bypass, 0)
        self._set(self._bleed, 1)
        self._bleeding_since = self._clock.ticks_ms()

    @staticmethod
    def _set(switch: "Any", closed: int) -> None:
        if switch:
            switch.value(closed)

    def _wait_since_safe(self, ms: int, idle: "Callable[[], None]") -> None:
        while self._clock.since_ms(self._bleeding_since) < ms:
            idle()
            self._clock.sleep_ms(5)

    def prepare(self, idle: "Callable[[], None]") -> None:
        # Closing the bypass on a charged capacitor would dump it through the switch.
        self._wait_since_safe(self._bleed_ms, idle)

    def check_open(self) -> None:
        self._wait_since_safe(_SWITCH_MS, lambda: None)
        if not self._backwards:
            self._look_for_current()
        if self._backwards:
            raise TracerError(
                "tracer_fault",
                "wiring fault: the switches work backwards; wrong CIRCUIT in main.py",
            )

    def _look_for_current(self) -> None:
        """A small current passes for the amplifier's offset, unless a load would explain it."""
        quiet, current = self._least + _LEAST_COUNTS, self._adc.current()
        loaded = min((self._adc.voltage() - self._least) // _BLEED_COUNTS, _MOST_OFFSET)
        if current < quiet + loaded or abs(current - self._harmless) < _LEAST_COUNTS:
            return
        # If driving the switch shut stops the current, and driving it open brings that back, then
        # shut is how to keep the panel safe.
        when_shut, when_open = self._current_with(1), self._current_with(0)
        self._backwards = when_open > when_shut + _LEAST_COUNTS
        self.make_safe()
        if not self._backwards and when_open > quiet + _MOST_OFFSET:
            raise TracerError("tracer_fault", "wiring fault: current flows with the circuit open")
        self._harmless = round(when_open)

    def _current_with(self, connect: int) -> float:
        self._connect.value(connect)
        self._clock.sleep_ms(_SWITCH_MS)
        return _Look(self._adc.current).mean

    def measure(self, volts: "Buffer", amps: "Buffer", idle: "Callable[[], None]") -> int:
        self.check_open()
        self.prepare(idle)
        v_oc, zero = _Look(self._adc.voltage), _Look(self._adc.current)
        if v_oc.top >= self._most:
            raise TracerError("saturated", "the voltage is beyond the converter's range")
        if v_oc.mean < self._least + _LEAST_COUNTS:
            raise TracerError("no_panel", "no panel: the open-circuit voltage is zero")
        self._require_clear_of_dead_zone(v_oc.mean, "voltage")
        idle()
        gc.collect()
        if self._bypass:
            self._start_from_short_circuit(zero)
        else:
            self._start_on_contact(zero)
        floor = max(round(zero.mean), self._least)
        count = self._capture.record(volts, amps, round(v_oc.mean), floor, zero.spread)
        self.make_safe()
        if self._capture.top >= self._most:
            raise TracerError("saturated", "the current is beyond the converter's range")
        if count < _LEAST_POINTS <= len(volts):
            raise TracerError("tracer_fault", "no charge was seen: check the switches and CIRCUIT")
        self._require_clear_of_dead_zone(self._capture.top, "current")
        return self._scale(volts, amps, count, v_oc, zero)

    def _require_clear_of_dead_zone(self, counts: float, name: str) -> None:
        if counts < _DEAD_ZONES * self._least:
            raise TracerError("low_signal", "the %s is too near the converter's dead zone" % name)

    def _start_from_short_circuit(self, zero: _Look) -> None:
        """Returns as the voltage begins to rise."""
        self._close(_STATES["short"])
        self._require_steady_current(zero)
        start = _Look(self._adc.voltage)
        self._bypass.value(0)
        if not self._rises(self._adc.voltage, start.top + _RISE, self._timeout_ms):
            raise TracerError("tracer_fault", "timed out: the capacitor did not charge")

    def _start_on_contact(self, zero: _Look) -> None:
        """With no bypass the charge begins as the relay closes. Returns as current appears."""
        self._connect.value(1)
        self._set(self._bleed, 0)
        if not self._rises(self._adc.current, zero.top + _LEAST_COUNTS, _CONTACT_MS):
            raise TracerError(
                "low_signal", "too little current to sweep, or the relay did not close"
            )

    def _close(self, state: "tuple[int, int, int]") -> None:
        connect, bypass, bleed = state
        if bypass:
            self._bypass.value(1)
            self._clock.sleep_ms(_SWITCH_MS)
        self._connect.value(connect)
        self._set(self._bleed, bleed)
        self._clock.sleep_ms(_SWITCH_MS)

    def _rises(self, read: "Callable[[], int]", level: int, ms: int) -> bool:
        start = self._clock.ticks_ms()
        while self._clock.since_ms(start) < ms:
            for _ in range(_READINGS):
                if read() > level:
                    return True
        return False

    def _require_steady_current(self, zero: _Look) -> None:
        before, steady = 0.0, 0
        for _ in range(_LOOKS):
            look = _Look(self._adc.current)
            if look.top >= self._most:
                raise TracerError("saturated", "the current is beyond the converter's range")
            close = abs(look.mean - before) <= 1 + zero.spread / 2 + look.mean / _STEADY_DIVISOR
            before, steady = look.mean, steady + 1 if close else 1
            if steady == _STEADY_LOOKS:
                if look.mean - zero.mean < _LEAST_COUNTS + zero.spread:
                    raise TracerError("low_signal", "too little current to sweep")
                return
        raise TracerError("tracer_fault", "timed out waiting for a steady short-circuit current")

    def _scale(self, volts: "Buffer", amps: "Buffer", count: int, v_oc: _Look, zero: _Look) -> int:
        """Counts to V and A, less the amplifier's offset and the points that could not be read."""
        # A zero at the bottom of the range is not the true one, which only a calibration can give.
        seen = zero.mean - self._least > zero.spread / _CLIPPED_DIVISOR
        offset, kept = self.amps(zero.mean) if seen else 0, 0
        for k in range(count):
            if not self._least or min(volts[k], amps[k]) > PARTS * self._least:
                volts[kept] = self.volts(volts[k] / PARTS)
                amps[kept] = self.amps(amps[k] / PARTS) - offset
                kept += 1
        self.flags = ("dead_zone",) if self._least else ()
        if self._least and kept < len(volts):  # the sweep's own end was hidden
            volts[kept], amps[kept] = self.volts(v_oc.mean), 0
            kept += 1
        return kept

    def probe(self, state: str) -> "tuple[float, float] | None":
        if state not in _STATES or not (state in ("open", "charged") or self._bypass):
            return None
        if state != "open":
            self.check_open()
            self.prepare(lambda: None)
        try:
            if state != "open":
                self._close(_STATES[state])
            self._clock.sleep_ms(_SWITCH_MS if state in ("open", "short") else _CHARGE_MS)
            voltage, current = _Look(self._adc.voltage), _Look(self._adc.current)
        finally:
            self.make_safe()
        if max(voltage.top, current.top) >= self._most:
            raise TracerError("saturated", "a reading is at the top of the converter's range")
        volts, amps = [0 if x.mean < self._least else x.mean for x in (voltage, current)]
        return self.volts(volts), self.amps(amps)
