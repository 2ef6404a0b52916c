"""The monitor's log: one JSON object a line, each with a sweep and its result.

Every line stands alone, so a power cut costs at most the line that was being written.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .sweep import Sweep, _set_conditions

VERSION = 1
_START = '{"pvedge_log": '


def is_log(start: str) -> bool:
    """Whether a file's first text is a log's, even if its first lines were cut short."""
    whole = [line.strip("\0\r ") for line in start.strip().split("\n")]
    first = next((line for line in whole if not _START.startswith(line)), None)
    return bool(whole[0]) if first is None else first.startswith(_START)


def entries(lines: Iterable[str], warn: Callable[[str], None]) -> Iterator[dict[str, Any]]:
    """The whole lines."""
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            later = entry["pvedge_log"] > VERSION
            if not later:
                entry["voltage"], entry["current"] = (
                    np.array(entry[key], float).ravel() for key in ("voltage", "current")
                )
                for key in ("boot", "number", "uptime"):
                    entry[key] = int(entry[key])
                entry["result"] = dict(entry["result"])
                entry["booted"] = int(entry["booted"]) if entry.get("booted") else None
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            warn(f"passed over line {number}, which is not whole")
            continue
        if later:
            raise InputError(f"line {number} is from a later pvedge; update this one")
        yield entry


def sweeps(lines: Iterable[str], warn: Callable[[str], None]) -> Iterator[Sweep]:
    """The logged sweeps, to be fitted again."""
    for entry in entries(lines, warn):
        result = entry["result"]
        time = str(result["time"]) if result.get("time") else None
        sweep = Sweep(entry["voltage"], entry["current"], name=time, time=time)
        light, heat, cells = (
            x if isinstance(x := result.get(key), int | float) else None
            for key in ("irradiance", "temperature", "cells_in_series")
        )
        _set_conditions(sweep, light, heat, cells or 0)
        if not len(sweep.voltage) and isinstance(result.get("flags"), list) and result["flags"]:
            sweep.fault = (str(result["flags"][0]), str(result.get("reason")))
        yield sweep


class Log:
    """A log that is open for appending.

    stored  (boot, number) of the board's history records that it holds
    booted  boot -> the Unix time at which that run of the board began, where known
    """

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.stored: set[tuple[int, int]] = set()
        self.booted: dict[int, float] = {}
        self._path = path
        try:
            with open(path, "a+", encoding="utf-8", errors="replace") as file:
                file.seek(0)
                start = file.read(200)
                if start and not is_log(start):
                    raise InputError(f"{path} exists and is not a pvedge log; choose another name")
                file.seek(0)
                for entry in entries(file, warn):
                    self._note(entry)
        except OSError as error:
            raise InputError(f"cannot open {path}: {error.strerror}") from None

    def _note(self, entry: dict[str, Any]) -> None:
        if entry["number"]:
            self.stored.add((entry["boot"], entry["number"]))
        if entry.get("booted"):
            self.booted[entry["boot"]] = entry["booted"]

    def append(
        self, sweep: Sweep, result: dict[str, Any], boot: int, number: int, uptime: int
    ) -> None:
        """Add a line, and return once it is on the disk."""
        entry = {"pvedge_log": VERSION, "boot": boot, "number": number, "uptime": uptime}
        line = entry | {
            "booted": self.booted.get(boot),
            "result": result,
            # Nine digits hold a single-precision number exactly.
            "voltage": [float(f"{x:.9g}") if np.isfinite(x) else None for x in sweep.voltage],
            "current": [float(f"{x:.9g}") if np.isfinite(x) else None for x in sweep.current],
        }
        try:
            with open(self._path, "a+b") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
                torn = file.read(1) not in (b"", b"\n")
                file.write(b"\n" * torn + json.dumps(line, allow_nan=False).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None
        self._note(entry)
