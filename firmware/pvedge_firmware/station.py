"""A board's work apart from talking: take a sweep, fit it in steps, keep and publish it."""

import os
from array import array

# The estimator's optional parts are loaded now, before the heap can be too crowded for them.
from pvedge import (
    Estimator,
    SweepError,
    record,
    refresh,
)

from .clock import Clock, heap
from .tracer import TracerError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pvedge import Fit

    from .store import Store
    from .tracer import Tracer

# name -> (default, greatest value)
SETTINGS = {"interval": (0, 604800), "max_age": (900, 604800), "cells": (0, 65535)}
_SAVE_GOOD_S = 900  # the last good fit goes to flash no more often than this
_HOST_FIRST_S = 3  # a scheduled sweep waits until the host has left the buffers alone this long


class Station:
    """Call work() often; it does at most one sweep or one short step of a fit.

    on_fit  called with the Fit of every sweep that the board itself measures
    """

    def __init__(
        self,
        tracer: "Tracer | None" = None,
        store: "Store | None" = None,
        max_points: int = 256,
        on_fit: "Callable[[Fit], Any] | None" = None,
        clock: "Clock | None" = None,
    ) -> None:
        if not 6 <= max_points <= record.MAX_POINTS:
            raise ValueError("max_points must be from 6 to %d" % record.MAX_POINTS)
        self.tracer, self.store, self._on_fit = tracer, store, on_fit
        self.clock = clock or Clock()
        self.volts, self.amps = array("f", range(max_points)), array("f", range(max_points))
        self._buffer = bytearray(record.room(max_points))
        # Not every port has urandom. The history's length still tells apart runs that stored.
        chance = int.from_bytes(os.urandom(4), "big") if hasattr(os, "urandom") else 0
        self.boot = (chance + 1 + (store.history.last if store else 0)) & 0x3FFFFFFF
        self.settings = {name: limits[0] for name, limits in SETTINGS.items()}
        self.token: str | None = None  # the host's name for the job; None if it is the board's
        self.loading = 0  # points that the host has announced
        self.result: memoryview | None = None  # the record of the host's finished job
        self.busy = False
        self.store_error = False
        self._estimator = Estimator(max_points)
        self._to_sweep = False
        self._good: Fit | None = None
        self._published = ("none", 0, 0)  # status, sequence number, uptime of the sweep
        self._numbers: tuple[float, ...] = (0.0,) * len(refresh.VALUES)
        self._host_at, self._saved_at = -_HOST_FIRST_S, -_SAVE_GOOD_S
        self._scheduled_at: int | None = None
        self._stored_fault = ""
        if store:
            self.settings.update(store.settings())
            data = store.good.read(store.good.last, 0, record.room(0) + 2 * max_points)
            if data and data[0] == record.VERSION:
                self._good = record.unpack(data, False).fit
                self._numbers, self._published = refresh.values(self._good), ("stale", 0, 0)

    def configure(self, name: str, value: int) -> None:
        """Change a setting, and store it. 0 turns off `interval` and `cells`."""
        if name not in SETTINGS or not 0 <= value <= SETTINGS[name][1]:
            raise ValueError("no such setting, or a value out of range")
        changed = dict(self.settings)
        changed[name] = value
        if self.store:
            self.store.save_settings(changed)
        self.settings = changed

    def hold(self) -> None:
        """The host is using the buffers: put off the schedule."""
        self._host_at = self.clock.uptime()

    def load(self, n: int) -> None:
        """Drop any job, and give the buffers to the host for n points."""
        self.loading, self.token, self.result = n, None, None
        self.busy = self._to_sweep = False

    def start(self, token: "str | None" = None, measure: bool = True, **options: "Any") -> None:
        """Begin a job on a new sweep, or on the loaded points. Options are the estimator's."""
        n = self.loading
        if measure:
            if not self.tracer:
                raise ValueError("this board has no tracer: see main.py")
            n = 0
            options["previous"] = self._good
            if self.settings["cells"] and not options.get("cells_in_series"):
                options["cells_in_series"] = self.settings["cells"]
        self._begin(n, options)
        self.load(0)
        self.token, self.busy = token, True
        self._measured = self._to_sweep = measure
        self._scheduled = False

    def _begin(self, n: int, options: "dict[str, Any]") -> None:
        points: Any = memoryview(self.volts)[:n], memoryview(self.amps)[:n]
        self._estimator.start(points[0], points[1], **options)
        self._points, self._options, self._spent = points, options, 0
        self._taken_at = self.clock.uptime()

    def work(self, idle: "Callable[[], None]" = lambda: None) -> None:
        """Do the next piece of the job, or start one if the schedule says so."""
        now = self.clock.uptime()
        if not self.busy:
            interval = self.settings["interval"]
            due = self._scheduled_at is None or now - self._scheduled_at >= interval
            if interval and due and self.tracer and now - self._host_at >= _HOST_FIRST_S:
                self.start()
                self._scheduled, self._scheduled_at = True, now
            return
        objective = self._options.get("objective", "current")
        try:
            if self._to_sweep and self.tracer:
                self._to_sweep = False
                self._begin(self.tracer.sweep(self.volts, self.amps, idle), self._options)
                return
            mark = self.clock.ticks_us()
            fit = self._estimator.step()
            self._spent += self.clock.since_us(mark)
        except SweepError as error:
            fit = record.rejection(objective, error.flag, str(error))
        except TracerError as error:
            fit = record.rejection(objective, error.args[0], error.args[1])
        if fit:
            self.busy = False
            self._finish(fit)

    def _finish(self, fit: "Fit") -> None:
        result = record.Record(fit, *self._points)
        result.boot, result.uptime, result.microseconds = self.boot, self._taken_at, self._spent
        if self.token:
            result.heap_used, result.heap_free = heap()
            self.result = result.pack(self._buffer)
        if not self._measured:
            return
        self._published = (fit.status, self._published[1] + 1, self._taken_at)
        if fit.status == "ok":
            self._good, self._numbers = fit, refresh.values(fit)
        if self.store:
            try:
                self._keep(self.store, result)
                self.store_error = False
            except OSError:  # a full or worn flash must not stop the tracer
                self.store_error = True
        if self._on_fit:
            self._on_fit(fit)

    def _keep(self, store: "Store", result: record.Record) -> None:
        fit = result.fit
        # A night of the same failure is stored once.
        fault = fit.flags[0] if fit.status == "rejected" else ""
        if self._scheduled and not (fault and fault == self._stored_fault):
            result.number = store.history.last + 1
            store.history.append(result.pack(self._buffer))
            self._stored_fault = fault
        if fit.status == "ok" and result.uptime - self._saved_at >= _SAVE_GOOD_S:
            store.good.append(result.pack(self._buffer))
            self._saved_at = result.uptime

    def refresh_record(self) -> bytes:
        """The status of the latest sweep, with the numbers of the latest good one."""
        status, sequence, taken_at = self._published
        age = self.clock.uptime() - taken_at if sequence else refresh.UNKNOWN_AGE
        if status == "ok" and age > self.settings["max_age"]:
            status = "stale"
        return refresh.pack(status, sequence, age, self._numbers)
