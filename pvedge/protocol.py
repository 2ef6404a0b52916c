"""The line codec that host and board share. It does no I/O; docs/protocol.md has the commands.

    <marker><sequence, 4 hex digits> <text> *<CRC-32 of all before the space, 8 hex digits>

Requests start with "#", so a board that sits at its REPL takes them for comments.
"""

import binascii
import struct

from ._portable import HUGE, const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

VERSION = 1
REQUEST, REPLY = b"#", b"$"
MAX_LINE = 120  # with its line ends, under the smallest input ring of any board
CHUNK = 64  # bytes of binary data in a line
_LINE_ENDS = (10, 13)
_HEAD = const(6)  # bytes of marker, sequence number and space
_TAIL = const(10)  # bytes of " *" and CRC


def _slow_crc32(data: "Any", crc: int = 0) -> int:
    """CRC-32 for boards whose binascii lacks it, in halves that fit their small integers."""
    high, low = crc >> 16 ^ 0xFFFF, crc & 0xFFFF ^ 0xFFFF
    for byte in data:
        low ^= byte
        for _ in range(8):
            odd = low & 1
            low = low >> 1 | (high & 1) << 15
            high >>= 1
            if odd:
                high ^= 0xEDB8
                low ^= 0x8320
    return (high ^ 0xFFFF) << 16 | low ^ 0xFFFF


crc32 = getattr(binascii, "crc32", _slow_crc32)


def to_text(data: bytes) -> str:
    """Binary data as a word of base64."""
    return binascii.b2a_base64(data).decode().strip()


def from_text(word: str) -> bytes:
    """The inverse of to_text; raises ValueError."""
    return binascii.a2b_base64(word)


def of_floats(values: "Sequence[float]") -> str:
    """Numbers as a word, in single precision. A board's own digits would not round-trip."""
    return to_text(struct.pack("<%df" % len(values), *values))


def floats(word: str) -> "tuple[float, ...]":
    """The inverse of of_floats; raises ValueError, also for a number that is not finite."""
    data = from_text(word)
    values = struct.unpack_from("<%df" % (len(data) // 4), data)
    if len(data) % 4 or not all([-HUGE < value < HUGE for value in values]):
        raise ValueError("expected finite numbers")
    return values


def encode(marker: bytes, sequence: int, text: str) -> bytes:
    """Returns one line's bytes. `marker` is REQUEST or REPLY, and `sequence` is under 65,536.

    The line also begins with a line end, which cuts off whatever went before it. Raises ValueError
    if the text does not suit a line.
    """
    body = marker + ("%04x %s" % (sequence & 0xFFFF, text)).encode()
    line = body + (" *%08x" % crc32(body)).encode()
    if len(line) > MAX_LINE or not _printable(body[1:]):
        raise ValueError("a line must be short and printable, without # or $")
    return b"\n" + line + b"\n"


def _printable(data: bytes) -> bool:
    return (
        min(data) >= ord(" ")
        and max(data) <= ord("~")
        and REQUEST not in data
        and REPLY not in data
    )


class Decoder:
    """Picks the lines that start with `marker` out of any bytes, in a bounded buffer."""

    def __init__(self, marker: bytes) -> None:
        self._marker = marker[0]
        self._line = bytearray(MAX_LINE)
        self._length = 0

    def feed(self, data: bytes) -> "list[tuple[int, str] | None]":
        """(sequence, text) for each line that `data` completes; None for a damaged one."""
        found: list[tuple[int, str] | None] = []
        line, length = self._line, self._length
        for byte in data:
            if length and (byte in _LINE_ENDS or byte == self._marker or length == MAX_LINE):
                found.append(_parse(bytes(line[:length])))
                length = 0
            if length or byte == self._marker:
                line[length] = byte
                length += 1
        self._length = length
        return found


def _parse(line: bytes) -> "tuple[int, str] | None":
    body = line[:-_TAIL]
    if (
        len(body) > _HEAD
        and line[-_TAIL:] == (" *%08x" % crc32(body)).encode()
        and _printable(body[1:])
    ):
        try:
            return int(body[1 : _HEAD - 1].decode(), 16) & 0xFFFF, body[_HEAD:].decode()
        except ValueError:
            pass
    return None
