"""Fit on a board, and hold its answer against the reference."""

import contextlib
import dataclasses
from array import array
from datetime import datetime, timezone

import numpy as np

from pvedge import SweepError
from pvedge.record import Record, rejection

from .. import _ivswinger
from .._link import Port
from ..device import Device
from ..errors import InputError
from ..reference import validate
from ..sweep import Floats, Sweep, thin
from .job import Job
from .local import fit_locally
from .outcome import Outcome, describe


def timestamp(seconds: float | None = None) -> str:
    """A Unix time, or now, in ISO 8601 and UTC."""
    utc = timezone.utc
    moment = datetime.now(utc) if seconds is None else datetime.fromtimestamp(seconds, utc)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def fit_on(device: Device, job: Job, sweep: Sweep) -> Outcome:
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


def measured(device: Device, record: Record, job: Job, time: str | None) -> Outcome:
    """The outcome of a sweep that the board took itself."""
    v, i = np.array(record.voltage, float), np.array(record.current, float)
    sweep = job.apply(Sweep(v, i, device.port, time, time=time))
    return _checked(device, record, sweep, job, np.arange(len(v)))


def sweep_on(device: Device, job: Job) -> Outcome:
    """Have the board sweep and fit."""
    record = device.sweep(**job.core_options())
    return measured(device, record, job, timestamp())


def sweep_with_ivswinger(port: str, job: Job) -> Outcome:
    """Have an IV Swinger 2 sweep, and fit here."""
    with contextlib.closing(Port(port, _ivswinger.BAUD)) as opened:
        try:
            sweep = _ivswinger.IVSwinger(opened).sweep()
        except SweepError as error:
            sweep = Sweep(np.empty(0), np.empty(0), port, fault=(error.flag, str(error)))
    sweep.name = sweep.time = timestamp()
    return next(fit_locally([sweep], job))


def _checked(device: Device, record: Record, sweep: Sweep, job: Job, sent: np.ndarray) -> Outcome:
    """`sent` has, for each of the record's points, its index in the sweep."""
    fit = record.fit
    own_rmse = fit.rmse if fit.status != "rejected" and np.isfinite(fit.rmse) else None
    used = np.ones(len(sent), bool)
    for flag, indices in fit.left_out.items():
        known = [k for k in indices if k < len(sent)]
        used[known] = False
        fit.left_out[flag] = array("I", sent[known].tolist())
    if fit.status == "rejected":
        outcome = describe(sweep, job, fit)
    else:
        v, i = sweep.voltage[sent[used]], sweep.current[sent[used]]
        outcome = _validated(record, sweep, job, v, i)
    outcome.fields["device"] = dataclasses.asdict(device.identity) | {
        "port": device.port,
        "simulated": device.simulated,
        "rmse": own_rmse,
        "seconds": record.microseconds / 1e6,
        "heap_used": record.heap_used or None,
        "heap_free": record.heap_free or None,
    }
    return outcome


def _validated(record: Record, sweep: Sweep, job: Job, v: Floats, i: Floats) -> Outcome:
    fit = record.fit
    verdict = {"agrees": False, "reference_rmse": None}
    with contextlib.suppress(InputError):  # the board has fitted what is no curve
        peak = fit.measured_peak[2] if "step" in fit.flags else None
        verdict = dataclasses.asdict(validate(v, i, fit.parameters, fit.objective, peak))
    if not verdict["agrees"]:
        fit.flags.append("disagrees")
    figures = (fit.rmse, *fit.measured_peak, *fit._scaled)
    if verdict.get("device_rmse") is None or not np.isfinite(figures).all() or fit.points < 6:
        verdict["agrees"] = False
        fit = rejection(fit.objective, "disagrees", "the device's answer describes no curve")
    else:  # the board has seen the points only in single precision
        fit.rmse = verdict["device_rmse"] or 0.0
    outcome = describe(sweep, job, fit)
    outcome.fields["validation"] = verdict
    return outcome
