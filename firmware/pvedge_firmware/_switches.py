"""The capacitor tracer's switches: their named states, and the measurements that guard them.

One rule holds on every path. No switch closes until a measurement says that it is safe, and every
exit ends in the state that measurement shows to draw the least current.

Only the bypass can do harm by closing, as it shorts the capacitor, whose voltage cannot be read
while the panel is disconnected. So it closes only after current has been seen in the bleed resistor
since the last charge, the capacitor has had its time, and the connect switch has been seen open.
"""

from pvedge import tracer_faults as faults
from pvedge._portable import const

from .tracer import TracerError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._hardware import Converter, Output
    from .clock import Clock

# The switches that are closed in each state: connect, bypass and bleed.
STATES = {
    "open": (0, 0, 1),
    "isolated": (0, 0, 0),
    "bypassed": (0, 1, 0),
    "short": (1, 1, 0),
    "charged": (1, 0, 0),
    "bleeding": (1, 0, 1),
}
SWITCH_MS = const(70)  # for the slowest relay, of 50 ms, to move and stop bouncing
LEAST_COUNTS = const(10)  # of a signal; less is noise
NO_VOLTAGE = const(80)  # counts, or 2 V: a shorted panel's leads drop less
READINGS = const(64)  # in a look at a steady channel
_MOST_OFFSET = const(200)  # counts: no amplifier's zero is further off
_RETEST_MS = const(10000)  # testing a faulty circuit may load the resistor, which then cools


class Look:
    """A steady channel's `mean`, `spread` and `top`, in counts."""

    def __init__(self, read: "Callable[[], int]") -> None:
        counts = [read() for _ in range(READINGS)]
        self.mean, self.top = sum(counts) / READINGS, max(counts)
        self.spread = self.top - min(counts)


class Switches:
    """fault   one of pvedge.tracer_faults, until a test finds the circuit sound; else ""
    rest    the state that draws the least current: "open" in a sound circuit
    drains  current has been seen in the bleed resistor since the capacitor was last charged
    """

    def __init__(
        self, adc: "Converter", outputs: "tuple[Output | None, ...]", bleed_ms: int, clock: "Clock"
    ) -> None:
        self._adc, self._outputs, self._bleed_ms, self._clock = adc, outputs, bleed_ms, clock
        self._floor: int = getattr(adc, "least", 0)
        self._idle_current: float = self._floor  # the reading at rest that is known to be no load
        self.fault, self.rest, self.drains, self._empty = "", "open", False, False
        self._state = ""
        self._moved_at = self._failed_at = clock.ticks_ms()
        self.enter(self.rest)

    def enter(self, state: str) -> None:
        """Drive the switches, those that open first."""
        if state == self._state:
            return
        connect, bypass, _ = STATES[state]
        if bypass and not self._empty:
            raise self.fail(faults.BLEED_OPEN)
        if connect:
            self.drains = self._empty = False
        self._state = ""  # so it stays unknown, should an exception cut this short
        for level in (0, 1):
            for output, closed in zip(self._outputs, STATES[state]):
                if output and closed == level:
                    output.value(level)
        self._state, self._moved_at = state, self._clock.ticks_ms()

    def wait(self, ms: int = SWITCH_MS, idle: "Callable[[], None]" = lambda: None) -> None:
        """Until the switches have been left alone for so long."""
        while self._clock.since_ms(self._moved_at) < ms:
            idle()
            self._clock.sleep_ms(5)

    def read_in(self, state: str) -> "tuple[float, float]":
        """The mean counts of voltage and current, once the switches have moved."""
        self.enter(state)
        self.wait()
        return Look(self._adc.voltage).mean, Look(self._adc.current).mean

    def fail(self, fault: str, rest: "str | None" = None) -> TracerError:
        """Note a fault, and the state to rest in while it lasts. Gives the error to raise."""
        # Behind a bleed switch that stays open, a full capacitor is only a symptom.
        if (self.fault, fault) != (faults.BLEED_OPEN, faults.NO_CURRENT):
            self.fault = fault
        self.rest, self._failed_at = rest or self.rest, self._clock.ticks_ms()
        return self.error()

    def error(self) -> TracerError:
        return TracerError("tracer_fault", self.fault)

    def settle(self) -> None:
        """Go to rest. If more current is read there than before, find the state that stops it."""
        self.enter(self.rest)
        self.wait()
        current = Look(self._adc.current).mean
        if self.rest == "open" and current > self._idle_current + LEAST_COUNTS:
            self._find_rest()
            self.enter(self.rest)
            self._idle_current = current  # which is the amplifier's offset, if no fault was found
        self._idle_current = min(self._idle_current, current)

    def _find_rest(self) -> None:
        volts, amps = self.read_in("open")
        connected, large = self._is_connected(), amps > self._floor + _MOST_OFFSET
        # Driving the connect switch shut is safe if it is shut already, or there is no voltage.
        if connected or large or volts < self._floor + NO_VOLTAGE:
            when_shut, when_open = self.read_in("bleeding")[1], self.read_in("open")[1]
            if when_shut < min(amps, when_open) - LEAST_COUNTS // 2:
                self.fail(faults.BACKWARDS, "bleeding")
            elif connected or large:
                self.fail(faults.CONNECT_CLOSED if connected else faults.UNSTOPPABLE, "isolated")

    def _is_connected(self) -> bool:
        """Whether the panel feels the bleed switch open, twice. An offset or a cloud does not."""
        for _ in range(2):
            (volts, amps), (free_volts, free_amps) = self.read_in("open"), self.read_in("isolated")
            if max(2 * (amps - free_amps), free_volts - volts) < LEAST_COUNTS:
                return False
        return True

    def retest(self) -> None:
        """Give a faulty circuit another chance, if the light and the time allow; else raise."""
        lit = self.read_in(self.rest)[0] > self._floor + NO_VOLTAGE
        if not lit or self._clock.since_ms(self._failed_at) < _RETEST_MS:
            raise self.error()
        self.rest, self._idle_current, self.drains = "open", self._floor, False
        self.settle()
        if self.rest != "open":
            raise self.error()

    def isolate(self, idle: "Callable[[], None]") -> None:
        """Let the capacitor empty, open the bleed, and make sure that the panel is disconnected."""
        self.wait(self._bleed_ms, idle)
        if self._is_connected():
            self._find_rest()
        if self.rest != "open":
            raise self.error()
        self._empty = self.drains

    def discharge(self, level: float) -> bool:
        """After a charge: close the bleed, and disconnect. Says if the current passed `level`."""
        self.enter("bleeding")
        flows = False
        while not flows and self._clock.since_ms(self._moved_at) < SWITCH_MS:
            flows = Look(self._adc.current).mean > level
        self.enter("open")
        self.drains = flows
        return flows
