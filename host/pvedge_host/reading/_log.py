"""Read a monitor's log: one JSON object a line, each with a sweep and its result."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..sweep import Sweep, _set_conditions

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
        sweep = Sweep(entry["voltage"], entry["current"], name=time, time=time, monitored=True)
        light, heat, cells = (
            x if isinstance(x := result.get(key), int | float) else None
            for key in ("irradiance", "temperature", "cells_in_series")
        )
        _set_conditions(sweep, light, heat, cells or 0)
        if isinstance(modules := result.get("modules_in_series"), int) and 0 < modules < 1000:
            sweep.modules_in_series = modules
        if isinstance(change := result.get("light_change"), float) and abs(change) < 1e6:
            sweep.light_change = change
        if not len(sweep.voltage) and isinstance(result.get("flags"), list) and result["flags"]:
            sweep.fault = (str(result["flags"][0]), str(result.get("reason")))
        yield sweep
