"""A reference cell and a DS18B20, each a little off, as their drivers meet them."""

from ..sensors import DS18B20, ReferenceCell, Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .bench import Bench

_VOLTS = 1.0  # at 1,000 W/m2
_GAIN, _BIAS = 1.006, -0.4  # the cell's, and the thermometer's in K
_CONVERSION_US = 750000


class Cell:
    """A machine.ADC."""

    def __init__(self, bench: "Bench", sun: float) -> None:
        self._bench, self.sun = bench, sun

    def read_u16(self) -> int:
        return self._bench.quantise(self.sun * _GAIN / 1000 * _VOLTS / 3.3 * 4096, 0, 4095) << 4


class Thermometer:
    """A ds18x20.DS18X20. It holds 85 C until a conversion has had its time."""

    def __init__(self, bench: "Bench", temperature: float) -> None:
        self._bench, self.temperature = bench, temperature
        self._ready_at: int | None = None

    def scan(self) -> "list[bytes]":
        return [b"\x28sensor1"]

    def convert_temp(self) -> None:
        self._ready_at = self._bench.now + _CONVERSION_US - 1000

    def read_temp(self, rom: bytes) -> float:
        if self._ready_at is None or self._bench.now < self._ready_at:
            return 85.0
        return round((self.temperature + _BIAS) * 16) / 16


def sensors(bench: "Bench", sun: float, temperature: float) -> Sensors:
    cell = ReferenceCell(Cell(bench, sun), _VOLTS)
    return Sensors(cell, DS18B20(Thermometer(bench, temperature), clock=bench))
