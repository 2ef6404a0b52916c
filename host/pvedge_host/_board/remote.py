"""Fit on a board, and hold its answer against the reference."""

import contextlib
import dataclasses
from array import array
from datetime import datetime, timezone

import numpy as np

from pvedge import SweepError
from pvedge.record import Record, _floats, rejection

from .._pipeline.describe import describe
from .._pipeline.job import Job
from .._pipeline.local import fit_locally
from .._pipeline.result import OnDevice, Result
from ..device import Device
from ..errors import InputError
from ..reference import Validation, validate
from ..sweep import Floats, Sweep, thin
from . import ivswinger
from .link import Port


def timestamp(seconds: float | None = None) -> str:
    """A Unix time, or now, in ISO 8601 and UTC."""
    utc = timezone.utc
    moment = datetime.now(utc) if seconds is None else datetime.fromtimestamp(seconds, utc)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def fit_on(device: Device, job: Job, sweep: Sweep) -> Result:
    """Send a sweep to the board, thinned if it must be."""
    v, i, capacity = job.apply(sweep).voltage, sweep.current, device.identity.capacity
    if sweep.fault or not 0 < len(v) == len(i) or not (np.abs([v, i]) < 1e15).all():
        return next(fit_locally([sweep], job))  # nothing that could be sent; the core says why
    sent = np.arange(len(v))
    if len(v) > capacity:
        sent = thin(v, i, capacity)
        sweep.notes.append(
            f"thinned along the curve from {len(v)} to the device's {capacity} points"
        )
    record = device.fit(v[sent], i[sent], **job.core_options(sweep))
    return _checked(device, record, sweep, job, sent)


def measured(device: Device, record: Record, job: Job, time: str | None) -> Result:
    """The result of a sweep that the board took itself."""
    v, i = np.array(record.voltage, float), np.array(record.current, float)
    name = time or f"stored {record.number}"
    sweep = job.apply(Sweep(v, i, device.port, name, time=time))
    return _checked(device, record, sweep, job, np.arange(len(v)))


def sweep_on(device: Device, job: Job) -> Result:
    """Have the board sweep and fit."""
    record = device.sweep(**job.core_options())
    return measured(device, record, job, timestamp())


def sweep_with_ivswinger(port: str, job: Job) -> Result:
    """Have an IV Swinger 2 sweep, and fit here."""
    with contextlib.closing(Port(port, ivswinger.BAUD)) as opened:
        try:
            sweep = ivswinger.IVSwinger(opened).sweep()
        except SweepError as error:
            sweep = Sweep(np.empty(0), np.empty(0), port, fault=(error.flag, str(error)))
    sweep.name = sweep.time = timestamp()
    return next(fit_locally([sweep], job))


def _checked(device: Device, record: Record, sweep: Sweep, job: Job, sent: np.ndarray) -> Result:
    """`sent` has, for each of the record's points, its index in the sweep."""
    fit = record.fit
    own_rmse = fit.rmse if fit.status != "rejected" and np.isfinite(fit.rmse) else None
    used = np.ones(len(sent), bool)
    for flag, indices in fit.left_out.items():
        known = [k for k in indices if k < len(sent)]
        used[known] = False
        fit.left_out[flag] = array("I", sent[known].tolist())
    if fit.status == "rejected":
        result = describe(sweep, job, fit)
    else:
        v, i = sweep.voltage[sent[used]], sweep.current[sent[used]]
        result = _validated(record, sweep, job, v, i)
    board = device.identity
    account = OnDevice(
        board.protocol, board.firmware, board.python, board.float_bits, board.capacity,
        board.tracer, device.port, device.simulated, own_rmse, record.microseconds / 1e6,
        record.heap_used or None, record.heap_free or None,
    )  # fmt: skip
    return dataclasses.replace(result, device=account, stored=record.number or None)


def _validated(record: Record, sweep: Sweep, job: Job, v: Floats, i: Floats) -> Result:
    fit = record.fit
    verdict = Validation(False, None, None, None, None)
    with contextlib.suppress(InputError):  # the board has fitted what is no curve
        peak = fit.measured_peak[2] if "step" in fit.flags else None
        verdict = validate(v, i, fit.parameters, fit.objective, peak)
    if not verdict.agrees:
        fit.flags.append("disagrees")
    if verdict.device_rmse is None or not np.isfinite(_floats(fit)).all() or fit.points < 6:
        verdict = dataclasses.replace(verdict, agrees=False)
        fit = rejection(fit.objective, "disagrees", "the device's answer describes no curve")
    else:  # the board has seen the points only in single precision
        fit.rmse = verdict.device_rmse
    return dataclasses.replace(describe(sweep, job, fit), validation=verdict)
