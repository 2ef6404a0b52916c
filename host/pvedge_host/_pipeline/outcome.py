"""A sweep with its result, in the fields that `--json` prints and every other output reads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvedge import Fit
from pvedge.record import rejection
from pvedge.uncertainty import standard_errors

from ..reference import MODELS, thermal_voltage
from ..sweep import Floats, Sweep
from . import standard
from .job import Job

VERSION = 1


@dataclass
class Outcome:
    """docs/results.md describes the `fields`."""

    sweep: Sweep
    fields: dict[str, Any]

    @property
    def fitted(self) -> bool:
        return self.fields["parameters"] is not None

    @property
    def kept(self) -> NDArray[np.bool_]:
        """Which points were not left out."""
        kept = np.ones(len(self.sweep.voltage), bool)
        kept[[point["index"] for point in self.fields["left_out"]]] = False
        return kept

    def current(self, voltage: Floats) -> Floats:
        """The fitted model's current."""
        vector = list(self.fields["parameters"].values())
        return MODELS[self.fields["model"]].current(vector, voltage)

    @property
    def exit_code(self) -> int:
        flags = self.fields["flags"]
        return 4 if "disagrees" in flags else 2 if "unreadable" in flags else int(not self.fitted)


def rejected(sweep: Sweep, job: Job, flag: str, reason: str) -> Outcome:
    return describe(sweep, job, rejection(job.objective, flag, reason))


def describe(sweep: Sweep, job: Job, fit: Fit, solution: dict[str, Any] | None = None) -> Outcome:
    """The outcome of a fit by the core, or of another `solution` with the core's diagnosis."""
    fields: dict[str, Any] = {
        "source": sweep.source,
        "sweep": sweep.name,
        "status": fit.status,
        "flags": list(fit.flags),
        "reason": fit.reason,
        "model": job.model,
        "objective": fit.objective,
        "parameters": None,
        "key_points": None,
        "rmse": None,
        "evaluations": fit.evaluations,
        "points": fit.points,
        "left_out": [
            {"index": k, "voltage": sweep.voltage.item(k), "current": sweep.current.item(k)}
            | {"flag": flag}
            for flag, indices in sorted(fit.left_out.items())
            for k in sorted(indices)
        ],
        "notes": list(sweep.notes),
        "density": sweep.density,
        "time": sweep.time,
        "irradiance": sweep.irradiance,
        "temperature": sweep.temperature,
        "cells_in_series": sweep.cells_in_series,
    }
    if fit.status != "rejected":
        fields["measured_peak"] = dict(zip(("v", "i", "p"), fit.measured_peak, strict=True))
        fields |= solution or _solution(fit)
        if "step" in fit.flags:
            fields["key_points"]["v_oc"] = _measured_v_oc(Outcome(sweep, fields))
        if sweep.cells_in_series:
            fields |= _cells(fields, sweep.cells_in_series, job.parallel, sweep.temperature)
        standard.add(fields, job)
    fields["version"] = VERSION
    return Outcome(sweep, fields)


def _solution(fit: Fit) -> dict[str, Any]:
    errors = standard_errors(fit) if "step" not in fit.flags else {}
    return {
        "parameters": standard.named(fit.parameters),
        "key_points": standard.named(fit.key_points),
        "rmse": fit.rmse,
        "standard_errors": errors if errors and math.isfinite(sum(errors.values())) else None,
    }


def _measured_v_oc(outcome: Outcome) -> float:
    """Where a line through the last points meets zero; the model's Voc if that is far off."""
    key, kept = outcome.fields["key_points"], outcome.kept
    v, i = outcome.sweep.voltage[kept], outcome.sweep.current[kept]
    near = np.argsort(np.abs(i) + 1e15 * (v < key["v_mp"]))[:4]
    if abs(i[near[0]]) > key["i_sc"] / 5 or not np.ptp(i[near]):
        return float(key["v_oc"])
    slope = max(np.ptp(v[near]) / np.ptp(i[near]), 0)
    return float(v[near[0]] + min(slope, v[near[0]] / key["i_sc"] / 2) * i[near[0]])


def _cells(
    fields: dict[str, Any], in_series: int, in_parallel: int, temperature: float | None
) -> dict[str, Any]:
    """One cell's parameters and, at a known temperature, each diode's ideality."""
    model = MODELS[fields["model"]]
    cell = model.per_cell(list(fields["parameters"].values()), in_series, in_parallel).tolist()
    found: dict[str, Any] = {
        "cells_in_parallel": in_parallel,
        "per_cell": dict(zip(model.names, cell, strict=True)),
    }
    if temperature is not None:
        for _, a in model.pairs:
            name = model.names[a].replace("nNsVth", "ideality")
            found[name] = cell[a] / thermal_voltage(temperature)
    return found
