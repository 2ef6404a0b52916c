"""Two-channel converters for the capacitor tracer. Both give 12-bit counts."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FULL_SCALE = 4095


class MCP3202:
    """Voltage on channel 0 and current on channel 1, over an SPI bus in mode 0."""

    # A start bit, then: single-ended, the channel, most significant bit first.
    _VOLTAGE, _CURRENT = b"\x01\xa0\x00", b"\x01\xe0\x00"

    def __init__(self, spi: "Any", chip_select: "Any") -> None:
        self._transfer, self._select = spi.write_readinto, chip_select.value
        self._answer = bytearray(3)
        self._select(1)

    def _read(self, command: bytes) -> int:
        answer = self._answer
        self._select(0)
        try:
            self._transfer(command, answer)
        finally:
            self._select(1)
        return (answer[1] & 15) << 8 | answer[2]

    def voltage(self) -> int:
        return self._read(self._VOLTAGE)

    def current(self) -> int:
        return self._read(self._CURRENT)


class OnChip:
    """Two machine.ADC inputs."""

    def __init__(self, voltage: "Any", current: "Any") -> None:
        self._voltage, self._current = voltage.read_u16, current.read_u16

    def voltage(self) -> int:
        return self._voltage() >> 4  # type: ignore[no-any-return]

    def current(self) -> int:
        return self._current() >> 4  # type: ignore[no-any-return]
