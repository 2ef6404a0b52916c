"""A fit and its sweep as bytes, for the wire and for flash. docs/protocol.md has the layout."""

import struct
from array import array

from .._portable import const
from .._scaled import Curve, Solution
from .._solver.normal_equations import SIZE
from ..protocol import crc32
from ..result import Fit, Parameters
from . import _extras

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..health import Health

VERSION = 1
MAX_POINTS = 4096
_HEAD = "<BBHHHHBB6I"
_HEAD_SIZE = struct.calcsize(_HEAD)
_FLOATS = const(37)  # see _floats
_FITTED = const(1)  # the bits of the head's second byte
_RESIDUAL = const(2)
_WARM = const(4)
_WEIGHTED = const(8)
_EXTRAS = const(16)
_MOST_TEXT = const(255)  # bytes of flags, and of the reason
_LARGEST = const(3e38)  # that single precision holds
_CRC_SIZE = const(4)
_POINT_SIZE = const(8)
# A left-out point takes two bytes: its cause in the top two bits, over its index.
_CAUSES = ("outliers", "clipped", "out_of_range")
_INDEX_BITS = const(14)


class Record:
    """A fit, the points that it came from, and the board's account of making it.

    number        its place in the board's history; 0 if it is not in there
    boot, uptime  a random number for this run of the board, and seconds since the run began
    microseconds  spent fitting
    heap_used, heap_free  bytes, after the fit; 0 where the interpreter cannot tell
    irradiance, temperature, light_change  what its sensors read, if it has any
    health, reference     its verdict, and the numbers of the pvedge.health.Reference behind that
    past                  its verdict against the board's own earlier sweeps
    """

    number = boot = uptime = microseconds = heap_used = heap_free = 0
    irradiance: "float | None" = None
    temperature: "float | None" = None
    light_change: "float | None" = None
    health: "Health | None" = None
    past: "Health | None" = None
    reference: "Sequence[float]" = ()

    def __init__(self, fit: Fit, voltage: "Sequence[float]", current: "Sequence[float]") -> None:
        self.fit, self.voltage, self.current = fit, voltage, current

    @property
    def verdict(self) -> "Health | None":
        """`health` and `past` as one: either can fail the panel."""
        if not self.past:
            return self.health
        from ..health import joined

        return joined(self.health, self.past)

    def pack(self, buffer: "bytearray | None" = None) -> memoryview:
        """The result, the points and any extras, each with its CRC.

        A crowded heap may have no room for that, so a `buffer` of room(points) bytes can be given.
        """
        fit, count = self.fit, len(self.voltage)
        data, at = memoryview(buffer or bytearray(room(count))), _HEAD_SIZE
        bits = _RESIDUAL * (fit.objective == "residual") | _WARM * fit.warm
        extras = _extras.pack(self)
        bits |= _WEIGHTED * (fit.objective == "weighted") | _EXTRAS * bool(extras)
        if fit.status != "rejected":
            bits |= _FITTED
            at = _pack_floats(data, at, _floats(fit))
        flags = " ".join(fit.flags).encode()[:_MOST_TEXT]
        reason = (fit.reason or "").encode()[:_MOST_TEXT]
        for text in (flags, reason):
            data[at : at + len(text)] = text
            at += len(text)
        for cause, name in enumerate(_CAUSES):
            for index in fit.left_out.get(name, ()):
                struct.pack_into("<H", data, at, cause << _INDEX_BITS | index)
                at += 2
        size = at + _CRC_SIZE
        struct.pack_into(
            _HEAD, data, 0, VERSION, bits, size, count, fit.points, fit.evaluations,
            len(flags), len(reason), self.number, self.boot, self.uptime,
            self.microseconds, self.heap_used, self.heap_free,
        )  # fmt: skip
        at = _seal(data, 0, at)
        for index in range(count):
            struct.pack_into("<ff", data, at, self.voltage[index], self.current[index])
            at += _POINT_SIZE
        at = _seal(data, size, at)
        if extras:
            struct.pack_into("<H", data, at, 2 + len(extras) + _CRC_SIZE)
            data[at + 2 : at + 2 + len(extras)] = extras
            at = _seal(data, at, at + 2 + len(extras))
        return data[:at]

    def _take_extras(self, part: bytes) -> None:
        """From the bytes that follow the points; raises ValueError."""
        size = _extras_size(part)
        _verify(part, 0, max(size, 2 + _CRC_SIZE))
        _extras.unpack(self, bytes(part[2 : size - _CRC_SIZE]))


def _has_extras(data: bytes) -> bool:
    return bool(data[1] & _EXTRAS)


def _extras_size(part: bytes) -> int:
    return part[0] | part[1] << 8 if len(part) > 1 else 2


def _floats(fit: Fit) -> "list[float]":
    """The parameters, RMSE, ideality and measured peak; then the scaled problem's solution."""
    solution = fit._solution
    values = list(fit.parameters) + [fit.rmse, fit.ideality or 0] + list(fit.measured_peak)
    values += list(solution.sums) + [solution.volts, solution.amps]
    return values + list(solution.curve.letters())


def _take_floats(fit: Fit, values: "Sequence[float]") -> None:
    """The inverse of _floats."""
    fit.parameters = Parameters(values[:5])
    fit.rmse, ideality, v_peak, i_peak, p_peak = values[5:10]
    fit.ideality, fit.measured_peak = ideality or None, (v_peak, i_peak, p_peak)
    sums, rest = values[10 : 10 + SIZE], values[10 + SIZE :]
    fit._solution = Solution(rest[0], rest[1], Curve(*rest[2:]), sums)


def _pack_floats(data: memoryview, at: int, values: "Sequence[float]") -> int:
    for value in values:
        struct.pack_into("<f", data, at, max(min(value, _LARGEST), -_LARGEST))
        at += 4
    return at


def _seal(data: memoryview, start: int, stop: int) -> int:
    """Put a part's CRC behind it, and return where that ends."""
    struct.pack_into("<I", data, stop, crc32(data[start:stop]))
    return stop + _CRC_SIZE


def _verify(data: bytes, start: int, stop: int) -> None:
    part = memoryview(data)[start : stop - _CRC_SIZE]
    if len(data) < stop or struct.unpack_from("<I", data, stop - _CRC_SIZE)[0] != crc32(part):
        raise ValueError("a damaged record")


def room(points: int) -> int:
    """Bytes enough for any record of this many points."""
    result = _HEAD_SIZE + 4 * _FLOATS + 2 * _MOST_TEXT + 2 * points
    return result + _POINT_SIZE * points + 2 + _extras.MOST_SIZE + 3 * _CRC_SIZE


def sizes(data: bytes) -> "tuple[int, int]":
    """Returns the bytes in a record's result, and in that with its points, from its first bytes.

    Raises ValueError if they begin no record of this version.
    """
    if len(data) < _HEAD_SIZE or data[0] != VERSION:
        raise ValueError("not a record of version %d" % VERSION)
    size, count = struct.unpack_from("<HH", data, 2)
    return size, size + _POINT_SIZE * count + _CRC_SIZE


def unpack(data: bytes, with_points: bool = True) -> Record:
    """The inverse of Record.pack; raises ValueError. Without points, the result's bytes do.

    The extras are taken if they are all there.
    """
    size, whole = sizes(data)
    _verify(data, 0, max(size, _HEAD_SIZE + _CRC_SIZE))
    head = struct.unpack_from(_HEAD, data)
    _, bits, _, _, points, evaluations, flags_size, reason_size = head[:8]
    fit = Fit("residual" if bits & _RESIDUAL else "weighted" if bits & _WEIGHTED else "current")
    fit.warm, fit.points, fit.evaluations = bool(bits & _WARM), points, evaluations
    at = _HEAD_SIZE
    if bits & _FITTED:
        _take_floats(fit, struct.unpack_from("<%df" % _FLOATS, data, at))
        at += 4 * _FLOATS
    fit.flags = bytes(data[at : at + flags_size]).decode().split()
    at += flags_size
    fit.reason = bytes(data[at : at + reason_size]).decode() or None
    for place in range(at + reason_size, size - _CRC_SIZE, 2):
        cause, index = divmod(struct.unpack_from("<H", data, place)[0], 1 << _INDEX_BITS)
        fit.left_out.setdefault(_CAUSES[cause], array("I")).append(index)
    voltage, current = array("f"), array("f")
    if with_points:
        _verify(data, size, whole)
        for place in range(size, whole - _CRC_SIZE, _POINT_SIZE):
            volts, amps = struct.unpack_from("<ff", data, place)
            voltage.append(volts)
            current.append(amps)
    record = Record(fit, voltage, current)
    record.number, record.boot, record.uptime = head[8:11]
    record.microseconds, record.heap_used, record.heap_free = head[11:]
    if _has_extras(data) and len(data) >= whole + _extras_size(data[whole:]):
        record._take_extras(data[whole:])
    return record


def rejection(objective: str, flag: str, reason: str) -> Fit:
    """The Fit that stands for a sweep which could not be fitted, or not be taken."""
    fit = Fit(objective)
    fit.flags, fit.reason = [flag], reason
    return fit
