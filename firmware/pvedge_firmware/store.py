"""Configuration and results in flash, safe against a power cut at any byte.

Every item is a small file with a sequence number and a CRC. A write never touches a file that
is still needed, and never relies on rename, which is not atomic on FAT.
"""

import os
import struct

from pvedge._portable import const
from pvedge.protocol import crc32

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

VERSION = 1
_HEAD = "<3sBI"  # b"PVE", version, sequence number; the payload and a CRC-32 of it all follow


class Ring:
    """The latest `keep` payloads, in keep + 1 files: the spare one takes the next write."""

    def __init__(self, folder: str, name: str, keep: int) -> None:
        self._stem, self._keep = folder + "/" + name + ".", keep
        self._files: dict[int, str] = {}  # by sequence number
        self._foreign: list[str] = []  # of a later format: not ours to read or to replace
        for entry in os.listdir(folder):
            if entry.startswith(name + "."):
                path = folder + "/" + entry
                found = _verify(path)
                if found and found[0] != VERSION:
                    self._foreign.append(path)
                elif found:
                    self._files[found[1]] = path
        self.last = max(self._files) if self._files else 0

    @property
    def first(self) -> int:
        """The oldest sequence number on offer; 0 if there is none."""
        return max(min(self._files), self.last - self._keep + 1) if self._files else 0

    def read(self, sequence: int, start: int = 0, count: int = 65535) -> "bytes | None":
        """A payload or a part of it, if it is there. Its file was found whole at start-up."""
        path = self._files.get(sequence)
        if not path:
            return None
        count = min(count, os.stat(path)[6] - 12 - start)
        with open(path, "rb") as file:
            file.seek(8 + start)
            return file.read(max(count, 0))

    def append(self, payload: "bytes | memoryview") -> None:
        """Store a payload under the number `last` + 1."""
        if len(self._files) > self._keep:
            path = self._files.pop(min(self._files))
        else:
            taken, k = list(self._files.values()) + self._foreign, 0
            while self._stem + str(k) in taken:
                k += 1
            path = self._stem + str(k)
        head = struct.pack(_HEAD, b"PVE", VERSION, self.last + 1)
        with open(path, "wb") as file:
            file.write(head)
            file.write(payload)
            file.write(struct.pack("<I", crc32(payload, crc32(head))))
        self.last += 1
        self._files[self.last] = path


def _verify(path: str) -> "tuple[int, int] | None":
    """A file's version and sequence number; None if it is not whole."""
    try:
        size = os.stat(path)[6] - 12
        with open(path, "rb") as file:
            head = file.read(8)
            crc = crc32(head)
            for at in range(0, size, 128):
                crc = crc32(file.read(min(size - at, 128)), crc)
            if size < 0 or head[:3] != b"PVE" or file.read(4) != struct.pack("<I", crc):
                return None
    except OSError:
        return None
    return struct.unpack(_HEAD, head)[1:]


class Store:
    """A board's settings, its last good fit, its baseline, and its latest `keep` results."""

    def __init__(self, folder: str = "pvedge_data", keep: int = 48) -> None:
        try:
            os.stat(folder)
        except OSError:
            os.mkdir(folder)
        self._settings = Ring(folder, "settings", 1)
        self._numbers = {name: Ring(folder, name, 1) for name in ("reference", "calibration")}
        self.good = Ring(folder, "good", 1)
        self.baseline = Ring(folder, "baseline", 1)
        self.history = Ring(folder, "history", keep)

    def settings(self) -> "dict[str, int]":
        """What save_settings last stored."""
        words = (self._settings.read(self._settings.last) or b"").decode().split()
        return {word.split("=")[0]: int(word.split("=")[1]) for word in words}

    def numbers(self, name: str) -> "tuple[float, ...]":
        """Those of the "reference" or the "calibration"; none if none were stored."""
        ring = self._numbers[name]
        data = ring.read(ring.last) or b""
        return struct.unpack("<%df" % (len(data) // 4), data)

    def save_numbers(self, name: str, numbers: "Sequence[float]") -> None:
        """Store them, unless they are stored already."""
        ring, data = self._numbers[name], struct.pack("<%df" % len(numbers), *numbers)
        if data != (ring.read(ring.last) or b""):
            ring.append(data)

    def save_settings(self, settings: "dict[str, int]") -> None:
        """Store the settings, unless they are stored already."""
        if settings != self.settings():
            self._settings.append(" ".join("%s=%d" % pair for pair in settings.items()).encode())
