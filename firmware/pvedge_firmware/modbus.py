"""A read-only Modbus RTU server for the refresh record."""

import struct

from .clock import Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_READS = (3, 4)  # holding and input registers, which here are the same
_BAD_FUNCTION, _BAD_ADDRESS, _BAD_VALUE = 1, 2, 3
_MAX_FRAME = 256


def _crc(data: bytes) -> int:
    """Modbus's CRC-16. Over a whole frame it is zero."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


class Modbus:
    """Answers as device `unit` on a UART of its own: function 3 is also the Ctrl-C byte.

    silence_ms  the pause that ends a frame: 3.5 characters at 9,600 baud, rounded up
    """

    def __init__(
        self, uart: "Any", unit: int = 1, silence_ms: int = 5, clock: "Clock | None" = None
    ) -> None:
        if not 1 <= unit <= 247:
            raise ValueError("a Modbus unit is from 1 to 247")
        self._uart, self._unit, self._silence_ms = uart, unit, silence_ms
        self._clock = clock or Clock()
        self._frame = b""
        self._heard_at = 0

    def poll(self, registers: "Callable[[], bytes]") -> None:
        """Take what has arrived, and answer it once the line has fallen silent."""
        data = self._uart.read()
        if data:
            self._frame = (self._frame + data)[-_MAX_FRAME:]
            self._heard_at = self._clock.ticks_ms()
        elif self._frame and self._clock.since_ms(self._heard_at) >= self._silence_ms:
            frame, self._frame = self._frame, b""
            # After a busy spell, other devices' frames may stand in front of a read request.
            if _crc(frame):
                frame = frame[-8:]
            if len(frame) >= 4 and frame[0] == self._unit and frame[1] < 128 and not _crc(frame):
                reply = frame[:1] + _respond(frame[1:-2], registers())
                self._uart.write(reply + struct.pack("<H", _crc(reply)))


def _respond(request: bytes, registers: bytes) -> bytes:
    function, fault = request[0], _BAD_FUNCTION
    if function in _READS:
        first, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
        if not 1 <= count <= 125:
            fault = _BAD_VALUE
        elif 2 * (first + count) > len(registers):
            fault = _BAD_ADDRESS
        else:
            return bytes((function, 2 * count)) + registers[2 * first : 2 * (first + count)]
    return bytes((function | 128, fault))
