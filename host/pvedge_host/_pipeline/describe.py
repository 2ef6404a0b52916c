"""From a Fit to a Result."""

import math
from dataclasses import replace

import numpy as np

from pvedge import Fit
from pvedge._tuples import KeyPoints
from pvedge.record import rejection
from pvedge.uncertainty import standard_errors

from ..reference import MODELS, thermal_voltage
from ..sweep import Sweep
from . import standard
from .job import Job
from .result import PARAMETERS, Cell, LeftOut, Result, Solved


def rejected(sweep: Sweep, job: Job, flag: str, reason: str) -> Result:
    return describe(sweep, job, rejection(job.objective, flag, reason))


def describe(sweep: Sweep, job: Job, fit: Fit, solved: Solved | None = None) -> Result:
    """The result of a fit by the core, or of one `solved` otherwise with the core's diagnosis."""
    left_out = tuple(
        LeftOut(k, sweep.voltage.item(k), sweep.current.item(k), flag)
        for flag, places in sorted(fit.left_out.items())
        for k in sorted(places)
    )
    notes, cell, rated = list(sweep.notes), None, None
    if fit.status != "rejected":
        solved = solved or _by_the_core(fit)
        if "step" in fit.flags:
            solved = _with_measured_v_oc(solved, sweep, left_out)
        if sweep.cells_in_series:
            cell = _cell(solved, job, sweep.cells_in_series, sweep.temperature)
        try:
            standard.require_one_diode(job.model, fit.flags)
            rated = standard.translate(solved.parameters, sweep, job)
        except (ValueError, ArithmeticError) as error:
            if job.wants_standard:
                notes.append(f"no values at standard conditions: {error}")
    return Result(
        sweep, job.model, fit.objective, tuple(fit.flags), fit.reason, fit.evaluations,
        fit.points, left_out, tuple(notes), solved, cell, rated,
    )  # fmt: skip


def _by_the_core(fit: Fit) -> Solved:
    errors = standard_errors(fit) if "step" not in fit.flags else {}
    usable = errors and math.isfinite(sum(errors.values()))
    return Solved(
        fit.parameters, fit.key_points, fit.rmse, fit.measured_peak, errors if usable else None
    )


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
