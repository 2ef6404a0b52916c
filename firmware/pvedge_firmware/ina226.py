"""The INA226 voltage and current monitor, read one conversion at a time."""

import struct

from pvedge._portable import const

from .clock import Clock
from .tracer import TracerError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ._hardware import I2C

VOLTS_PER_COUNT = 1.25e-3
SHUNT_VOLTS_PER_COUNT = 2.5e-6

_CONFIG, _SHUNT, _BUS, _MASK, _MAKER, _DIE = 0, 1, 2, 6, 0xFE, 0xFF
_IDENTITIES = ((0x5449, 0x2260), (0x5449, 0x2261))  # of the maker and the die
_READY = 1 << 3
# Four averages, 588 microseconds for the bus and for the shunt, one shot of both.
_ONE_SHOT = 1 << 9 | 3 << 6 | 3 << 3 | 3
_MAX_BUS = 28800  # 36 V, the chip's limit; its register goes on to 40.96 V
_TIMEOUT_MS = 100


class INA226:
    """The chip at `address` on an I2C bus."""

    def __init__(self, i2c: "I2C", address: int = 0x40, clock: "Clock | None" = None) -> None:
        self._i2c, self._address, self._clock = i2c, address, clock or Clock()

    def _register(self, number: int) -> int:
        return int(struct.unpack(">h", self._i2c.readfrom_mem(self._address, number, 2))[0])

    def check(self) -> None:
        """Make sure that the chip is an INA226."""
        if (self._register(_MAKER), self._register(_DIE)) not in _IDENTITIES:
            raise TracerError("tracer_fault", "no INA226 at address 0x%02x" % self._address)

    def read(self) -> "tuple[int, int]":
        """Fresh counts of the bus and the shunt voltage."""
        self._i2c.writeto_mem(self._address, _CONFIG, struct.pack(">H", _ONE_SHOT))
        start = self._clock.ticks_ms()
        while not self._register(_MASK) & _READY:
            if self._clock.since_ms(start) > _TIMEOUT_MS:
                raise TracerError("tracer_fault", "timed out waiting for the INA226")
            self._clock.sleep_ms(1)
        bus, shunt = self._register(_BUS), self._register(_SHUNT)
        if bus > _MAX_BUS:
            raise TracerError("saturated", "the voltage is above the INA226's 36 V")
        if abs(shunt) >= 32767:
            raise TracerError("saturated", "the current is beyond the shunt's range")
        return bus, shunt
