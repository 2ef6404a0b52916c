"""Follow a board's refresh record, and pass it on to a charge controller."""

import math
import re
import string
import time
from collections.abc import Callable, Iterator
from typing import Any

from pvedge import refresh

from .._pipeline.job import Job
from ..device import Device
from ..errors import InputError, LinkError
from . import remote
from .link import Port

_FIELDS = dict.fromkeys(refresh.VALUES, 1.0) | {"sequence": 1, "age": 1}
_AGAIN_S = 30  # until the next try, after a sweep that gave nothing valid


class Follower:
    """Asks for a sweep when the record is `sweep_every` seconds old; never if that is 0."""

    def __init__(self, interval: float, sweep_every: float) -> None:
        self._interval, self._sweep_every = interval, sweep_every
        self._swept_at = -math.inf
        self._distrusted: list[float] | None = None

    def run(self, device: Device) -> Iterator[dict[str, Any]]:
        """The record at every look."""
        while True:
            record = device.refresh()
            if device.identity.tracer and self._due(record):
                self._swept_at = time.monotonic()
                result = remote.sweep_on(device, Job())
                record = device.refresh()
                if "disagrees" in result.flags:
                    self._distrusted = _numbers(record)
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
    """Sends each valid refresh once, as a line made from `template`."""

    def __init__(self, url: str, baud: int, template: str, warn: Callable[[str], None]) -> None:
        self._template = _checked(template)
        self._url, self._baud, self._warn = url, baud, warn
        self._port: Port | None = Port(url, baud)
        self._sent: object = None

    def offer(self, record: dict[str, Any]) -> str | None:
        """The line, if one was sent. A port that has failed is tried again at the next offer."""
        key = (record["sequence"], _numbers(record))
        if not record["valid"] or key == self._sent:
            return None
        line = self._template.format_map(record)
        try:
            self._port = self._port or Port(self._url, self._baud)
            self._port.read()  # its chatter, which would fill the buffers
            self._port.write(line.encode())
        except LinkError as error:
            if self._port:
                self._warn(f"{error} Trying again until it is back.")
            self.close()
            return None
        self._sent = key
        return line.strip()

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
