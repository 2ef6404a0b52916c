"""The capacitor-load circuit: bouncing relays, 2,000 uF, and a 12-bit converter."""

from math import exp

from .bench import Bench

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .panel import Panel

_FARADS, _BLEED_OHMS, _LOOP_OHMS = 2e-3, 47.0, 0.03
VOLTS_PER_COUNT, AMPS_PER_COUNT = 5 / 4096 * 21, 5 / 4096 / 76 / 0.005

_FAST_AMPS = 1.5  # a smaller current moves the voltage slowly enough for longer steps
_JITTER_US = 6  # from one conversion to the next
# The level that closes connect, bypass and bleed, as each board's schematic has it.
BOARDS = {
    "mcp3202": (1, 1, 1),
    "adc": (1, 1, 1),
    "ivs2-ssr": (0, 0, 1),
    "ivs2-fet": (0, 1, 1),
    "ivs2-relay": (0, None, None),
    "ivs2-relay-high": (1, None, None),
}


class Relay:
    """A pin and its contact, which moves `delay_us` after it and then bounces back once.

    `closing` is the level that closes it; None for a switch that the board does not have.
    `stuck` is True for a contact that stays closed, and False for one that stays open.
    """

    delay_us = 6000
    stuck: "bool | None" = None

    def __init__(self, bench: Bench, closing: "int | None" = 1) -> None:
        self._bench, self._closing = bench, closing
        self.level = int(closing == 0)  # a pull resistor holds it open until the pin is driven
        self.settled_at = self._moves_at = self._bounce_at = 0
        self._was_closed = False

    def value(self, level: int) -> None:
        if level != self.level:
            self._was_closed, self.level = self.closed(), level
            self._moves_at = self._bench.now + self.delay_us
            self._bounce_at = self._moves_at + int(300 + 1200 * self._bench.random())
            self.settled_at = self._bounce_at + 300

    def closed(self) -> bool:
        now = self._bench.now
        if self.stuck is not None:
            return self.stuck
        following = now >= self.settled_at or self._moves_at <= now < self._bounce_at
        return self.driven_shut() if following else self._was_closed

    def driven_shut(self) -> bool:
        return self.level == self._closing

    def steady_for(self) -> int:
        """Microseconds for which a contact that has not settled stays as it is."""
        now = self._bench.now
        if now < self._moves_at:
            return self._moves_at - now
        return (self._bounce_at if now < self._bounce_at else self.settled_at) - now


class _Input:
    """A machine.ADC on one of the circuit's two signals."""

    def __init__(self, circuit: "CapacitorCircuit", channel: int) -> None:
        self._circuit, self._channel = circuit, channel

    def read_u16(self) -> int:
        count = self._circuit.convert(self._channel)
        return count << 4 | count >> 8


class Esp32Input(_Input):
    """An ESP32's at its widest range: 142 mV and 0.805 mV a count, with a bend at the top."""

    def _count(self) -> int:
        millivolts = self._circuit.signal(self._channel) * 3300 / 4096
        bend = max(millivolts - 2500, 0) * 0.5
        return self._circuit.quantise((millivolts - 142 + bend) / 0.805, 0, 4095)

    def read_u16(self) -> int:
        count = self._count()
        return count << 4 | count >> 8

    def read_uv(self) -> int:
        millivolts = 142 + 0.805 * self._count()
        return 1000 * round(millivolts - max(millivolts - 2500, 0) / 3)


class CapacitorCircuit(Bench):
    """It is also the MCP3202's SPI bus and chip select; `inputs` are the on-chip alternative.

    Each conversion takes about `read_us`, as on a Pico, so the two channels are never read at the
    same moment. The current's amplifier is `offset` counts off. `board` is a key of BOARDS.
    `dumps` counts the times that the bypass was driven shut on a charged capacitor. `joules`
    is what the panel has put into the bleed resistor. `vref` is the converter's reference, in V.
    """

    def __init__(
        self,
        panel: "Panel",
        noise: float = 1.5,
        read_us: int = 126,
        seed: int = 1,
        offset: float = 45,
        board: str = "mcp3202",
        vref: float = 5.0,
    ) -> None:
        super().__init__(panel, noise, seed)
        self.connect, self.bypass, self.bleed = [Relay(self, x) for x in BOARDS[board]]
        self._relays = (self.connect, self.bypass, self.bleed)
        self._changeover, self._offset = BOARDS[board][2] is None, offset
        self.inputs = (_Input(self, 0), _Input(self, 1))
        self.charge = 0.0  # volts on the capacitor
        self.dumps, self.joules, self._gain = 0, 0.0, 5 / vref
        self._read_us = read_us
        self._amps = 0.0
        self._fresh = False

    def advance(self, microseconds: int) -> None:
        end, panel = self.now + microseconds, self.panel
        while self.now < end:
            connected, bleeding = self.connect.closed(), self.bleed.closed()
            bleeding = not connected if self._changeover else bleeding
            span = end - self.now
            for relay in self._relays:
                if relay.settled_at > self.now:
                    span = min(span, relay.steady_for())
            if self.bypass.closed():
                self.dumps += self.bypass.driven_shut() and self.charge > 1
                self.charge = 0.0
            elif connected:
                span = min(span, 60 if self._amps > _FAST_AMPS else 250)
                # A midpoint step, with the loop's resistance between panel and capacitor.
                rate = span * 1e-6 / _FARADS
                middle = self.charge + self._amps * (rate / 2 + _LOOP_OHMS)
                self.charge += rate * (panel.current(middle) - bleeding * middle / _BLEED_OHMS)
                self.joules += bleeding * middle * middle / _BLEED_OHMS * span * 1e-6
            else:
                self.charge *= exp(-bleeding * span * 1e-6 / _FARADS / _BLEED_OHMS)
            self._amps = panel.current(self.charge + self._amps * _LOOP_OHMS) if connected else 0
            self.now += span

    def signal(self, channel: int) -> float:
        """In counts, after a conversion's time: 0 is the voltage at the panel, 1 its current."""
        self.advance(self._read_us + int(_JITTER_US * (self.random() - 0.5)))
        if channel:
            return self._gain * self._amps / AMPS_PER_COUNT + self._offset
        connected = self.connect.closed()
        volts = self.charge + self._amps * _LOOP_OHMS if connected else self.panel.v_oc
        return self._gain * volts / VOLTS_PER_COUNT

    def convert(self, channel: int) -> int:
        return self.quantise(self.signal(channel), 0, 4095)

    def value(self, level: int) -> None:
        """The chip select: a conversion needs a falling edge."""
        self._fresh = not level

    def write_readinto(self, command: bytes, answer: bytearray) -> None:
        """An SPI transfer. The bits before the result float high."""
        count = 0
        if self._fresh and command[0] == 1 and command[1] & 0xA0 == 0xA0:
            count = self.convert(command[1] >> 6 & 1)
        self._fresh = False
        answer[0], answer[1], answer[2] = 0xFF, 0xE0 | count >> 8, count & 0xFF
