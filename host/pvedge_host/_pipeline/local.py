"""Fit on this computer: with the core, or with the reference after the core's cleaning."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from pvedge import Fit, Parameters
from pvedge._diagnosis import MISFIT

from .. import reference
from .._batch import fit_many
from ..errors import InputError
from ..reference import ReferenceFit
from ..sweep import Floats, Sweep
from .job import Job
from .outcome import Outcome, describe, rejected
from .standard import named

# The core's flags that are about its own solution, and not about the sweep.
_OF_THE_SOLUTION = ("misfit", "at_limit", "shunt_unresolved", "series_unresolved", "ideality")
_CONVERGED = 1.001  # times the optimum's RMSE


def fit_locally(sweeps: list[Sweep], job: Job) -> Iterator[Outcome]:
    """One outcome for each sweep, in order."""
    for cells, run in itertools.groupby(map(job.apply, sweeps), lambda s: s.cells_in_series):
        group = list(run)
        points = [(sweep.voltage, sweep.current) for sweep in group]
        degrees = [sweep.temperature for sweep in group]
        fits = fit_many(points, job.objective, job.seed, cells, degrees)
        for sweep, fit in zip(group, fits, strict=True):
            if sweep.fault:
                yield rejected(sweep, job, *sweep.fault)
            elif job.by_reference and fit.status != "rejected":
                yield _by_reference(sweep, job, fit)
            else:
                yield describe(sweep, job, fit)


def _by_reference(sweep: Sweep, job: Job, fit: Fit) -> Outcome:
    if job.keep_all:
        fit.flags = [flag for flag in fit.flags if flag not in fit.left_out]
        fit.left_out = {}
    kept = np.ones(len(sweep.voltage), bool)
    kept[list(itertools.chain(*fit.left_out.values()))] = False
    order = np.argsort(sweep.voltage[kept], kind="stable")
    v, i = sweep.voltage[kept][order], sweep.current[kept][order]
    try:
        found = reference.fit(
            v, i, job.model, algorithm=job.algorithm, bounds=job.bounds,
            **job.core_options(sweep), **job.sizes,
        )  # fmt: skip
    except InputError as error:
        return rejected(sweep, job, "no_solution", str(error))
    points = found.key_points
    if not (math.isfinite(found.rmse + sum(points.values())) and points["p_mp"] > 0):
        return rejected(sweep, job, "no_solution", "no curve was found inside these bounds")
    if "step" in fit.flags:
        points = named(fit.key_points)
    if job.model == "single" and abs(found.rmse - fit.rmse) <= 1e-3 * fit.rmse and not job.bounds:
        flags = fit.flags  # it is the core's optimum, so its diagnosis holds
    else:
        flags = [flag for flag in fit.flags if flag not in _OF_THE_SOLUTION]
        flags += _judge(found, sweep, v, i, fit._scaled[20], fit._scaled[21], "step" in flags)
    fit.flags, fit.parameters = flags, Parameters(found.vector[:5])
    fit.points, fit.evaluations = len(v), found.evaluations
    solution = {
        "parameters": found.parameters,
        "key_points": points,
        "rmse": found.rmse,
        "algorithm": job.algorithm or "reference",
        "bounds": found.bounds,
        "optimum_rmse": found.optimum_rmse,
        "diodes_supported": found.supported,
    }
    return describe(sweep, job, fit, solution)


def _judge(
    found: ReferenceFit, sweep: Sweep, v: Floats, i: Floats, volts: float, amps: float, step: bool
) -> list[str]:
    """The flags of a solution that is not the core's, by the core's rules where it has one."""
    x, model = found.parameters, found.model
    errors = (model.current(found.vector, v) - i) / amps
    cost, noise = float(errors @ errors), float((np.diff(errors) ** 2).sum()) / 2
    shunt_open = x["resistance_shunt"] >= 0.99e8 * volts / amps
    free = {name: ends for name, ends in found.bounds.items() if ends[0] < ends[1]}
    if shunt_open:
        free.pop("resistance_shunt", None)
    # The lowest ideality must be a cell's, and no other over four times that.
    slopes, lowest = [found.vector[a] for i0, a in model.pairs if found.vector[i0]] or [1.0], 1.0
    if sweep.cells_in_series:
        unit = reference.thermal_voltage(35 if sweep.temperature is None else sweep.temperature)
        lowest = min(slopes) / unit / sweep.cells_in_series
    short = found.rmse > _CONVERGED * found.optimum_rmse + 1e-8 * amps
    tests = {
        "misfit": not (step or short) and (cost - noise > MISFIT * len(v) or cost * 1000 > len(v)),
        "at_bound": any(
            end and math.isclose(x[name], end, rel_tol=1e-7) for name in free for end in free[name]
        ),
        "shunt_unresolved": shunt_open,
        "series_unresolved": "resistance_series" in free and x["resistance_series"] == 0,
        "ideality": max(slopes) > 4 * min(slopes) or not 0.7 < lowest < 2.5,
        "diodes_unsupported": found.supported < model.diodes,
        "not_converged": short,
    }
    return [flag for flag, raised in tests.items() if raised]
