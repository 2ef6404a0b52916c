"""Follow a board's refresh record, and pass it on to a charge controller."""

import math
import re
import string
import time
from collections.abc import Callable, Iterator
from typing import Any

from pvedge import findings, refresh

from .._pipeline.job import Job
from ..errors import InputError, LinkError
from . import Device
from . import _remote as remote
from ._link import Port

_FIELDS = dict.fromkeys(refresh.VALUES, 1.0) | {"sequence": 1, "age": 1}
_PEAK = {"v_mp": "v_peak", "i_mp": "i_peak", "p_mp": "p_peak"}  # what stands in for what
_FIELDS |= dict.fromkeys(_PEAK.values(), 1.0)
_NO_FINDINGS = findings.unpack(findings.pack())
_AGAIN_S = 30  # until the next try, after a sweep that gave nothing valid


class Follower:
    """Asks for a sweep when the record is `sweep_every` seconds old; never if that is 0."""

    def __init__(self, interval: float, sweep_every: float) -> None:
        self._interval, self._sweep_every = interval, sweep_every
        self._swept_at = -math.inf
        self._distrusted: list[float] | None = None
        self._distrusted_sweep: int | None = None

    def run(self, device: Device) -> Iterator[dict[str, Any]]:
        """The record at every look."""
        while True:
            record = device.refresh()
            if device.identity.tracer and self._due(record):
                self._swept_at = time.monotonic()
                result = remote.sweep_on(device, Job(), watch=True)
                record = device.refresh()
                if "disagrees" in result.flags:
                    self._distrusted = _numbers(record)
                    self._distrusted_sweep = record["sequence"]
            found = device.findings()
            if not found or found["sequence"] != record["sequence"]:  # another sweep came between
                found = _NO_FINDINGS
            record = found | record
            if record["sequence"] == self._distrusted_sweep:
                record |= {"peak_valid": False, "why": "disagrees"}
            numbers = _numbers(record)
            sane = math.isfinite(sum(numbers)) and 0 < record["v_mp"] < record["v_oc"]
            if record["valid"] and not (sane and numbers != self._distrusted):
                record["status"] = "suspect"
            record["valid"] &= record["status"] == "ok"
            yield {
                name: None if x != x or x in (math.inf, -math.inf) else x
                for name, x in record.items()
            }
            time.sleep(self._interval)

    def _due(self, record: dict[str, Any]) -> bool:
        if not self._sweep_every:
            return False
        if record["valid"] and _numbers(record) != self._distrusted:
            return bool(record["age"] + 1 > self._sweep_every)  # the age is in whole seconds
        return time.monotonic() - self._swept_at >= min(self._sweep_every, _AGAIN_S)


def _numbers(record: dict[str, Any]) -> list[float]:
    return [record[name] for name in refresh.VALUES]


class Forwarder:
    """Sends each valid refresh once, as a line made from `template`. With no `url` it only tells.

    With `peaks`, a record that is not valid is sent too if its measured peak is.
    """

    def __init__(
        self, url: str | None, baud: int, template: str, peaks: bool, warn: Callable[[str], None]
    ) -> None:
        self._template, self._peaks = _checked(template), peaks
        self._fields = {name for _, name, _, _ in string.Formatter().parse(self._template) if name}
        if peaks and (old := self._fields & set(refresh.VALUES) - set(_PEAK)):
            raise InputError(f"--forward-peak: a shaded sweep gives no {{{min(old)}}}")
        self._url, self._baud, self._warn = url, baud, warn
        self._port = Port(url, baud) if url else None
        self._sent: object = None

    def offer(self, record: dict[str, Any]) -> str | None:
        """The line, if one was sent. A port that has failed is tried again at the next offer."""
        if not record["valid"]:
            if not (self._peaks and record["peak_valid"]):
                return None
            record = record | {name: record[peak] for name, peak in _PEAK.items()}
        key = (record["sequence"], _numbers(record))
        if key == self._sent or None in map(record.get, self._fields):
            return None
        line = self._template.format_map(record)
        if self._url and not self._send(self._url, line):
            return None
        self._sent = key
        return line.strip()

    def _send(self, url: str, line: str) -> bool:
        try:
            self._port = self._port or Port(url, self._baud)
            self._port.read()  # its chatter, which would fill the buffers
            self._port.write(line.encode())
        except LinkError as error:
            if self._port:
                self._warn(f"{error} Trying again until it is back.")
            self.close()
            return False
        return True

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None


def _checked(template: str) -> str:
    """With \\r and \\n as line ends, and one at its end. Only the record's numbers are fields."""
    line = template.replace("\\r", "\r").replace("\\n", "\n")
    try:
        for _, name, form, _ in string.Formatter().parse(line):
            if name is not None and (name not in _FIELDS or "{" in (form or "")):
                raise ValueError(f"no field {{{name}}}; choose from {', '.join(_FIELDS)}")
            if any(len(digits) > 2 for digits in re.findall(r"\d+", form or "")):
                raise ValueError("a field is too wide")
        line.format_map(_FIELDS).encode()
    except ValueError as error:
        raise InputError(f"--template: {error}") from None
    return line if line.endswith(("\n", "\r")) else line + "\n"
