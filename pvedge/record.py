"""A fit and its sweep as bytes, for the wire and for flash. docs/protocol.md has the layout."""

import struct
from array import array

from .protocol import crc32
from .result import Fit, Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

VERSION = 1
MAX_POINTS = 4096
_HEAD = "<BBHHHHBB6I"
_HEAD_SIZE = struct.calcsize(_HEAD)
_FLOATS = 37  # 5 parameters, RMSE, ideality, the measured peak, and the scaled problem's 27
_CAUSES = ("outliers", "clipped", "out_of_range")


class Record:
    """A fit, the points that it came from, and the board's account of making it.

    number        its place in the board's history; 0 if it is not in there
    boot, uptime  a random number for this run of the board, and seconds since the run began
    microseconds  spent fitting
    heap_used, heap_free  bytes, after the fit; 0 where the interpreter cannot tell
    """

    number = boot = uptime = microseconds = heap_used = heap_free = 0

    def __init__(self, fit: Fit, voltage: "Sequence[float]", current: "Sequence[float]") -> None:
        self.fit, self.voltage, self.current = fit, voltage, current

    def pack(self, buffer: "bytearray | None" = None) -> memoryview:
        """The result and then the points, each with its CRC.

        A crowded heap may have no room for that, so a `buffer` of room(points) bytes can be given.
        """
        fit, n = self.fit, len(self.voltage)
        data, at = memoryview(buffer or bytearray(room(n))), _HEAD_SIZE
        flags, reason = " ".join(fit.flags).encode()[:255], (fit.reason or "").encode()[:255]
        fitted = fit.status != "rejected"
        if fitted:
            figures = (fit.rmse, fit.ideality or 0)
            for group in (fit.parameters, figures, fit.measured_peak, fit._scaled):
                for x in group:
                    struct.pack_into("<f", data, at, max(min(x, 3e38), -3e38))
                    at += 4
        text = flags + reason
        data[at : at + len(text)] = text
        at += len(text)
        for cause, name in enumerate(_CAUSES):
            for index in fit.left_out.get(name, ()):
                struct.pack_into("<H", data, at, cause << 14 | index)
                at += 2
        size = at + 4
        bits = fitted | (fit.objective == "residual") << 1 | fit.warm << 2
        struct.pack_into(
            _HEAD, data, 0, VERSION, bits, size, n, fit.points, fit.evaluations,
            len(flags), len(reason), self.number, self.boot, self.uptime,
            self.microseconds, self.heap_used, self.heap_free,
        )  # fmt: skip
        for k in range(n):
            struct.pack_into("<ff", data, size + 8 * k, self.voltage[k], self.current[k])
        for start, stop in ((0, at), (size, size + 8 * n)):
            struct.pack_into("<I", data, stop, crc32(data[start:stop]))
        return data[: size + 8 * n + 4]


def room(points: int) -> int:
    """Bytes enough for any record of this many points."""
    return _HEAD_SIZE + 4 * _FLOATS + 2 * 255 + 10 * points + 8


def sizes(data: bytes) -> "tuple[int, int]":
    """From a record's first bytes: the size of its result, and its size with the points."""
    if len(data) < _HEAD_SIZE or data[0] != VERSION:
        raise ValueError("not a record of version %d" % VERSION)
    size, n = struct.unpack_from("<HH", data, 2)
    return size, size + 8 * n + 4


def _verify(data: bytes, start: int, stop: int) -> None:
    part = memoryview(data)[start : stop - 4]
    if len(data) < stop or struct.unpack_from("<I", data, stop - 4)[0] != crc32(part):
        raise ValueError("a damaged record")


def unpack(data: bytes, with_points: bool = True) -> Record:
    """The inverse of Record.pack; raises ValueError. Without points, the result's bytes do."""
    size, whole = sizes(data)
    _verify(data, 0, max(size, _HEAD_SIZE + 4))
    head = struct.unpack_from(_HEAD, data)
    _, bits, _, n, points, evaluations, n_flags, n_reason = head[:8]
    fit = Fit("residual" if bits & 2 else "current")
    fit.warm, fit.points, fit.evaluations = bool(bits & 4), points, evaluations
    at = _HEAD_SIZE
    if bits & 1:
        x = struct.unpack_from("<%df" % _FLOATS, data, at)
        fit.parameters, fit.rmse, fit.ideality = Parameters(x[:5]), x[5], x[6] or None
        fit.measured_peak, fit._scaled = (x[7], x[8], x[9]), x[10:]
        at += 4 * _FLOATS
    fit.flags = bytes(data[at : at + n_flags]).decode().split()
    at += n_flags
    fit.reason = bytes(data[at : at + n_reason]).decode() or None
    for k in range(at + n_reason, size - 4, 2):
        (word,) = struct.unpack_from("<H", data, k)
        fit.left_out.setdefault(_CAUSES[word >> 14], array("I")).append(word & 0x3FFF)
    voltage, current = array("f"), array("f")
    if with_points:
        _verify(data, size, whole)
        for k in range(n):
            v, i = struct.unpack_from("<ff", data, size + 8 * k)
            voltage.append(v)
            current.append(i)
    record = Record(fit, voltage, current)
    record.number, record.boot, record.uptime = head[8:11]
    record.microseconds, record.heap_used, record.heap_free = head[11:]
    return record


def rejection(objective: str, flag: str, reason: str) -> Fit:
    """The Fit that stands for a sweep which could not be fitted, or not be taken."""
    fit = Fit(objective)
    fit.flags, fit.reason = [flag], reason
    return fit
