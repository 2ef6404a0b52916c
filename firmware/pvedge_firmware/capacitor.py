"""A capacitor-load tracer: the panel charges a capacitor from short circuit to open circuit."""

import gc

from pvedge import tracer_faults as faults
from pvedge._portable import const

from ._capture import PARTS, Capture
from ._switches import LEAST_COUNTS, NO_VOLTAGE, READINGS, SWITCH_MS, Look, Switches
from .adc import FULL_SCALE
from .clock import Clock
from .tracer import Calibration, Tracer, TracerError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._hardware import Converter, Output
    from .tracer import Buffer

_LEAST_POINTS = const(6)
_BLEED_OHMS = const(60)  # for each second of bleed_ms: a little more than the resistor's 47
_SHORT_OHMS = const(3)  # a load of less is the bypass
_CHARGE_MS = const(400)  # for a small panel to fill the capacitor
_LOOKS = const(40)  # for the short-circuit current to settle
_STEADY_LOOKS = const(3)
_STEADY_DIVISOR = const(200)  # a steady current moves by less than itself over this, beside noise
_CLIPPED_DIVISOR = const(3)  # a mean within its spread over this of the range's bottom is clipped
_DEAD_ZONES = const(4)  # a signal must be this many times what the converter cannot read
_RISE = const(12)  # counts by which the voltage shows that the charge has begun
_PROBES = ("open", "short", "charged", "bleeding")


class CapacitorTracer(Tracer):
    """Drives the IV Swinger 2 circuit, whose 5 V scale factors are the default calibration.

    connect, bypass, bleed  outputs whose value(1) closes the switch, as wiring.Switch is. With one
                            changeover relay that connects or bleeds, the other two are None
    volts, amps             turn counts into V and A
    bleed_ms                time that the capacitor takes to empty between sweeps
    timeout_ms              the longest that it may take to charge
    """

    name = "capacitor"

    def __init__(
        self,
        adc: "Converter",
        connect: "Output",
        bypass: "Output | None",
        bleed: "Output | None",
        volts: "Calibration | None" = None,
        amps: "Calibration | None" = None,
        bleed_ms: int = 1000,
        timeout_ms: int = 3000,
        clock: "Clock | None" = None,
    ) -> None:
        self._adc, self._has_bypass, self._has_bleed = adc, bool(bypass), bool(bleed)
        self._least, self._most = getattr(adc, "least", 0), getattr(adc, "most", FULL_SCALE)
        self.volts = volts or Calibration(0.025635)
        self.amps = amps or Calibration(0.0032124)
        self.circuit = getattr(connect, "circuit", self.circuit)
        self._bleed_ms, self._clock = bleed_ms, clock or Clock()
        self._switches = Switches(adc, (connect, bypass, bleed), bleed_ms, self._clock)
        self._capture = Capture(adc, self._clock, timeout_ms)

    def full_scale(self) -> "tuple[float, float]":
        return self.volts(self._most), self.amps(self._most)

    def make_safe(self) -> None:
        self._switches.settle()

    def check_open(self) -> None:
        self._guarded(self._require_sound)

    def _require_sound(self) -> None:
        self._switches.settle()
        if self._switches.fault:
            raise self._switches.error()

    def prepare(self, idle: "Callable[[], None]") -> None:
        self._guarded(self._prepare, idle)

    def _prepare(self, idle: "Callable[[], None]") -> None:
        """A circuit that has had a fault, or whose bleed is unproven, first does a trial charge."""
        switches = self._switches
        switches.settle()
        if switches.fault:
            switches.retest()
        unproven = self._has_bypass and not switches.drains
        if switches.fault or (unproven and self._bleed_counts(self._open_circuit().mean)):
            self._charge([0] * _LEAST_POINTS, [0] * _LEAST_POINTS, idle)
            switches.fault = ""
        switches.wait(self._bleed_ms, idle)

    def measure(self, volts: "Buffer", amps: "Buffer", idle: "Callable[[], None]") -> int:
        self._prepare(idle)
        count, v_oc, zero = self._charge(volts, amps, idle)
        if count < _LEAST_POINTS <= len(volts):
            raise TracerError("tracer_fault", "no charge was seen: check the switches and CIRCUIT")
        return self._scale(volts, amps, count, v_oc, zero)

    def _open_circuit(self) -> Look:
        v_oc = Look(self._adc.voltage)
        self._require_in_range(v_oc.top, "voltage")
        if v_oc.mean < self._least + LEAST_COUNTS:
            raise TracerError("no_panel", "no panel: the open-circuit voltage is zero")
        self._require_clear_of_dead_zone(v_oc.mean, "voltage")
        return v_oc

    def _require_in_range(self, counts: float, name: str) -> None:
        if counts >= self._most:
            raise TracerError("saturated", "the %s is beyond the converter's range" % name)

    def _require_clear_of_dead_zone(self, counts: float, name: str) -> None:
        if counts < _DEAD_ZONES * self._least:
            raise TracerError("low_signal", "the %s is too near the converter's dead zone" % name)

    def _bleed_counts(self, v_oc: float) -> float:
        """The least current that the bleed resistor should draw; 0 if that could not be read."""
        ohms = _BLEED_OHMS * max(self._bleed_ms / 1000, 1)
        counts = self.volts(v_oc) / ohms / self.amps.gain
        return counts if self._has_bleed and counts > self._least + 2 * LEAST_COUNTS else 0

    def _charge(
        self, volts: "Buffer", amps: "Buffer", idle: "Callable[[], None]"
    ) -> "tuple[int, Look, Look]":
        """From rest to rest. Gives the count of points, and the readings at open circuit."""
        switches, capture = self._switches, self._capture
        self._open_circuit()  # with no panel, nothing is switched
        switches.isolate(idle)
        from_short = self._has_bypass and switches.drains
        if from_short:
            switches.enter("bypassed")
            switches.wait(idle=idle)
        v_oc, zero = self._open_circuit(), Look(self._adc.current)
        gc.collect()
        self._connect("short" if from_short else "charged", v_oc)
        if from_short:
            self._release_short_circuit(v_oc, zero)
        floor = max(round(zero.mean), self._least)
        count = capture.record(volts, amps, round(v_oc.mean), floor, zero.spread)
        if count is None:
            raise self._why_stalled()
        self._require_in_range(capture.top, "current")
        self._require_current(capture.top, zero)
        self._require_clear_of_dead_zone(capture.top, "current")
        bleed = min(self._bleed_counts(v_oc.mean), capture.top - zero.mean)
        if bleed and not switches.discharge(max(zero.mean + bleed / 2, self._least)):
            raise switches.fail(faults.BLEED_OPEN)
        switches.settle()
        if switches.rest != "open":
            raise switches.error()
        return count, v_oc, zero

    @staticmethod
    def _require_current(counts: float, zero: Look) -> None:
        if counts - zero.mean < LEAST_COUNTS + zero.spread:
            raise TracerError("low_signal", "too little current to sweep")

    def _connect(self, state: str, v_oc: Look) -> None:
        """Returns as the empty capacitor, or the bypass, pulls the voltage down."""
        self._switches.enter(state)
        half, read = round(v_oc.mean) // 2, self._adc.voltage
        if self._happens(lambda: read() < half):
            return
        if v_oc.mean < NO_VOLTAGE:
            raise TracerError("low_signal", "too little voltage to sweep")
        raise self._switches.fail(faults.NO_CURRENT, "isolated")

    def _release_short_circuit(self, v_oc: Look, zero: Look) -> None:
        """Wait for a steady current, and open the bypass. Returns as the voltage begins to rise."""
        top, read = self._steady_short_circuit(v_oc, zero).top, self._adc.voltage
        self._switches.enter("charged")
        if not self._happens(lambda: read() > top + _RISE):
            raise self._switches.fail(faults.BYPASS_CLOSED)

    def _steady_short_circuit(self, v_oc: Look, zero: Look) -> Look:
        """Gives the voltage, once the current has settled."""
        before, steady = 0.0, 0
        for _ in range(_LOOKS):
            current, voltage = Look(self._adc.current), Look(self._adc.voltage)
            self._require_in_range(current.top, "current")
            if voltage.mean > self._least + v_oc.mean / 4 + NO_VOLTAGE:
                raise self._switches.fail(faults.BYPASS_OPEN)
            close = abs(current.mean - before) <= 1 + zero.spread / 2 + before / _STEADY_DIVISOR
            before, steady = current.mean, steady + 1 if close else 1
            if steady == _STEADY_LOOKS:
                self._require_current(current.mean, zero)
                return voltage
        raise TracerError("tracer_fault", "timed out waiting for a steady short-circuit current")

    def _happens(self, seen: "Callable[[], bool]") -> bool:
        """Whether a reading shows that a switch has moved, in twice the time that one may take."""
        start = self._clock.ticks_ms()
        while self._clock.since_ms(start) < 2 * SWITCH_MS:
            for _ in range(READINGS):
                if seen():
                    return True
        return False

    def _why_stalled(self) -> TracerError:
        """Current flows, and yet the voltage has stopped rising."""
        volts, amps = Look(self._adc.voltage).mean, Look(self._adc.current).mean
        if self.volts(volts - self._least) < _SHORT_OHMS * self.amps(amps):
            return self._switches.fail(faults.BYPASS_CLOSED)
        if self._has_bleed:
            return self._switches.fail(faults.BLEED_CLOSED)
        return TracerError("tracer_fault", "timed out: the capacitor did not charge")

    def _scale(self, volts: "Buffer", amps: "Buffer", count: int, v_oc: Look, zero: Look) -> int:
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
        if state not in _PROBES or not (state in ("open", "charged") or self._has_bypass):
            return None
        return self._guarded(self._probe, state)

    def _probe(self, state: str) -> "tuple[float, float] | None":
        switches = self._switches
        switches.settle()
        if state != "open":
            self._prepare(lambda: None)
            switches.isolate(lambda: None)
            if state == "short" and not switches.drains:
                return None
            if state == "short":
                switches.read_in("bypassed")
            self._connect(state, self._open_circuit())
            switches.wait(SWITCH_MS if state == "short" else _CHARGE_MS)
        voltage, current = Look(self._adc.voltage), Look(self._adc.current)
        self._require_in_range(voltage.top, "voltage")
        self._require_in_range(current.top, "current")
        volts, amps = [0 if x.mean < self._least else x.mean for x in (voltage, current)]
        return self.volts(volts), self.amps(amps)
