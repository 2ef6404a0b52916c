"""The stepped-load circuit: a current sink set by a filtered PWM, and an INA226."""

import struct
from math import exp

from .bench import Bench

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .panel import Panel

_FULL_AMPS, _ON_OHMS, _SHUNT_OHMS, _FILTER_US = 0.8, 1.0, 0.1, 2000
_CONVERSION_US = (140, 204, 332, 588, 1100, 2116, 4156, 8244)
_AVERAGES = (1, 4, 16, 64, 128, 256, 512, 1024)


class SteppedCircuit(Bench):
    """It is the PWM and the I2C bus. The chip converts the shunt first and the bus after.

    stuck      the share of its full current that a failed load draws, whatever the duty
    inverted   the load is full at duty 0
    filter_us  the time constant with which it follows the duty
    """

    stuck: "float | None" = None
    inverted = False
    filter_us = _FILTER_US

    def __init__(self, panel: "Panel", noise: float = 3.0, seed: int = 1) -> None:
        super().__init__(panel, noise, seed)
        self.duty = 0
        self.registers = {0: 0x4127, 1: 0, 2: 0, 6: 0, 0xFE: 0x5449, 0xFF: 0x2261}
        self._demand = 0.0  # amps
        self._due: list[tuple[int, int]] = []  # (time, register) of conversions under way

    def freq(self, hertz: int) -> None:
        pass  # the filter is taken to suit it

    def duty_u16(self, duty: int) -> None:
        self.duty = duty

    def _run_to(self, time: int) -> None:
        share = 1 - self.duty / 65535 if self.inverted else self.duty / 65535
        goal = (share if self.stuck is None else self.stuck) * _FULL_AMPS
        self._demand = goal + (self._demand - goal) * exp((self.now - time) / self.filter_us)
        self.now = time

    def _operating_point(self) -> "tuple[float, float]":
        low, high = 0.0, self.panel.v_oc
        for _ in range(20):
            v = (low + high) / 2
            if self.panel.current(v) > min(self._demand, v / _ON_OHMS):
                low = v
            else:
                high = v
        return v, self.panel.current(v)

    def advance(self, microseconds: int) -> None:
        end = self.now + microseconds
        while self._due and self._due[0][0] <= end:
            time, register = self._due.pop(0)
            self._run_to(time)
            v, i = self._operating_point()
            if register == 1:
                self.registers[1] = self.quantise(i * _SHUNT_OHMS / 2.5e-6, -32768, 32767)
            else:
                self.registers[2] = self.quantise(v / 1.25e-3, 0, 32767)
                self.registers[6] = 8
        self._run_to(end)

    def _address(self, address: int) -> None:
        self.advance(120)
        if address != 0x40:
            raise OSError(19)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._address(address)
        (word,) = struct.unpack(">H", data)
        self.registers[register] = word
        if register == 0 and word & 7 == 3:
            averages = _AVERAGES[word >> 9 & 7]
            shunt_done = self.now + averages * _CONVERSION_US[word >> 3 & 7]
            self._due = [
                (shunt_done, 1),
                (shunt_done + averages * _CONVERSION_US[word >> 6 & 7], 2),
            ]
            self.registers[6] = 0

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        self._address(address)
        word = self.registers[register]
        if register == 6:
            self.registers[6] = 0
        return struct.pack(">H", word & 0xFFFF)[:size]
