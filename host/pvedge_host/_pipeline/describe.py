"""From a Fit to a Result."""

import math
from dataclasses import replace

import numpy as np

from pvedge import Fit, uncertainty
from pvedge._tuples import KeyPoints
from pvedge.record import rejection

from ..errors import InputError
from ..reference import MODELS, thermal_voltage
from ..sweep import Sweep
from . import iec60891, standard
from .job import Job
from .result import PARAMETERS, Cell, LeftOut, Result, Solved
from .standard import Standard

_USUAL_B1 = 0.045  # nNsVth/Voc of crystalline silicon


def rejected(sweep: Sweep, job: Job, flag: str, reason: str) -> Result:
    return describe(sweep, job, rejection(job.objective, flag, reason))


def describe(sweep: Sweep, job: Job, fit: Fit, solved: Solved | None = None) -> Result:
    """The result of a fit by the core, or of one `solved` otherwise with the core's diagnosis."""
    left_out = tuple(
        LeftOut(k, sweep.voltage.item(k), sweep.current.item(k), flag)
        for flag, places in sorted(fit.left_out.items())
        for k in sorted(places)
    )
    notes = sweep.notes + list(job.module.notes) if job.module else list(sweep.notes)
    cell = rated = moved = refusal = None
    if fit.parameters is not None:
        solved = solved or _by_the_core(fit)
        if "step" in fit.flags:
            solved = _with_measured_v_oc(solved, sweep, left_out)
        if sweep.cells_in_series:
            cell = _cell(solved, job, sweep.cells_in_series, sweep.temperature)
        try:
            rated = _rated(sweep, job, fit, solved, notes)
            moved = _moved(sweep, job, left_out, solved, rated, notes) if job.iec else None
        except InputError as error:
            refusal = str(error)
            notes.append(refusal)
    return Result(
        sweep, job.model, fit.objective, tuple(fit.flags), fit.reason, fit.evaluations,
        fit.points, left_out, tuple(notes), solved, cell, rated, moved, refusal,
    )  # fmt: skip


def _by_the_core(fit: Fit) -> Solved:
    points = fit.key_points
    errors = uncertainty._errors(fit, points) if "step" not in fit.flags else {}
    usable = errors and math.isfinite(sum(errors.values()))
    return Solved(fit.parameters, points, fit.rmse, fit.measured_peak, errors if usable else None)


def _rated(sweep: Sweep, job: Job, fit: Fit, solved: Solved, notes: list[str]) -> Standard | None:
    try:
        standard.require_one_diode(job.model, fit.flags)
        return standard.translate(
            solved.parameters, solved.key_points, solved.standard_errors, sweep, job
        )
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:
        notes += [f"no values at standard conditions: {error}"] * (
            job.wants_standard and not job.iec
        )
        return None


def _moved(
    sweep: Sweep,
    job: Job,
    left_out: tuple[LeftOut, ...],
    solved: Solved,
    rated: Standard | None,
    notes: list[str],
) -> iec60891.Translated | None:
    """By IEC 60891. A curve that has no rating of its own must be told about the device."""
    v, i = np.delete([sweep.voltage, sweep.current], [point.place for point in left_out], 1)
    points, model = solved.key_points, solved.parameters if rated else None
    try:
        if job.module and not model:
            model = job.module.sheet.in_series(sweep.modules_in_series or 1).model()
        b1 = model.nNsVth / points.v_oc if model else _USUAL_B1
        alpha, beta, _ = standard.coefficients(points, b1 * points.v_oc, sweep, job)
        if rated:
            alpha, beta, b1 = (
                rated.alpha_sc,
                rated.beta_voc,
                rated.parameters.nNsVth / rated.key_points.v_oc,
            )
        rs = model.resistance_series if model and job.iec_rs is None else job.iec_rs
        if alpha is None or beta is None or rs is None:
            raise ValueError("this curve needs a datasheet, or --alpha-sc, --beta-voc and --iec-rs")
        device = iec60891.Device(
            points.i_sc, points.v_oc, alpha, beta, rs, job.iec_kappa, b1, sweep.cells_in_series
        )
        return iec60891.translate(job.iec or 0, v, i, *standard.weather(sweep), device)
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:
        notes.append(f"no values by IEC 60891: {error}")
        return None


def _with_measured_v_oc(solved: Solved, sweep: Sweep, left_out: tuple[LeftOut, ...]) -> Solved:
    """Voc is where a line through the last points meets zero, unless that is far off."""
    i_sc, _, i_mp, v_mp, p_mp = solved.key_points
    v, i = np.delete([sweep.voltage, sweep.current], [point.place for point in left_out], 1)
    near = np.argsort(np.abs(i) + 1e15 * (v < v_mp))[:4]
    if abs(i[near[0]]) > i_sc / 5 or not np.ptp(i[near]):
        return solved
    slope = max(np.ptp(v[near]) / np.ptp(i[near]), 0)
    v_oc = float(v[near[0]] + min(slope, v[near[0]] / i_sc / 2) * i[near[0]])
    return replace(solved, key_points=KeyPoints((i_sc, v_oc, i_mp, v_mp, p_mp)))


def _cell(solved: Solved, job: Job, in_series: int, temperature: float | None) -> Cell:
    model = MODELS[job.model]
    values = model.per_cell(list(solved.parameters), in_series, job.parallel).tolist()
    idealities = {}
    if temperature is not None:
        for _, place in model.pairs:
            name = model.names[place].replace("nNsVth", "ideality")
            idealities[name] = values[place] / thermal_voltage(temperature)
    return Cell(job.parallel, PARAMETERS[job.model](values), idealities)
