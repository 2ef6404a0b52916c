"""Sweep at an interval, and keep a log of those sweeps and of the board's own."""

import time
from collections.abc import Callable, Iterator

from pvedge.record import Record

from .._output import fields
from .._pipeline.job import Job
from .._pipeline.result import Result
from ..errors import InputError
from . import Device, History
from . import _remote as remote
from ._log import Log

_LOOK_S = 5.0  # between looks at the board's history


class Monitor:
    """Each result that `run` yields is in the log already. It may be run again on a new link."""

    def __init__(self, log: Log, job: Job, interval: float, warn: Callable[[str], None]) -> None:
        self._log, self._job, self._interval, self._warn = log, job, interval, warn
        self._due = time.monotonic()
        self._said: set[str] = set()
        self.sweeps = 0  # that it has asked for

    def run(self, device: Device) -> Iterator[Result]:
        if not device.identity.tracer:
            raise InputError(device._no_tracer())
        if not device.settings().get("interval") and not device.simulated:
            self._once(
                "the board takes no sweeps while it is unplugged from here; "
                "`pvedge config interval=SECONDS` would have it do so"
            )
        boot, seen = None, 0
        while True:
            history = device.history()
            self._log.booted[history.boot] = round(time.time()) - history.uptime
            if history.boot != boot:
                boot, seen = history.boot, 0
            yield from self._collect(device, history, seen)
            seen = history.last
            wait = self._due - time.monotonic()
            if wait > 0:
                device._wait(min(wait, _LOOK_S))
                continue
            record = device.sweep(True, **self._job.core_options())
            self._due = max(self._due + self._interval, time.monotonic() + self._interval / 2)
            self.sweeps += 1
            yield self._keep(device, record, remote.timestamp())

    def _once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._warn(message)

    def _collect(self, device: Device, history: History, seen: int) -> Iterator[Result]:
        """The stored results after number `seen` that the log lacks, oldest first."""
        if history.store_error:
            self._once("the board cannot write to its flash")
        if history.last > seen:
            latest = max((number for _, number in self._log.stored), default=0)
            if 0 < latest < history.first - 1:
                self._once(
                    f"the board has overwritten its results {latest + 1} to {history.first - 1}"
                )
        for number in range(max(seen + 1, history.first), history.last + 1):
            head = device.stored(number, with_points=False)
            if head and (head.boot, number) in self._log.stored:
                continue
            record = head and device.stored(number)
            if not record:
                self._once(f"the board no longer has its result {number}")
                continue
            # A board has no calendar, so the time is known only for a run that the host has met.
            began = self._log.booted.get(record.boot)
            yield self._keep(
                device, record, remote.timestamp(began + record.uptime) if began else None
            )

    def _keep(self, device: Device, record: Record, when: str | None) -> Result:
        result = remote.measured(device, record, self._job, when)
        result.sweep.monitored = True
        self._log.append(
            result.sweep, fields.of_result(result), record.boot, record.number, record.uptime
        )
        return result
