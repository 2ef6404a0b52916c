"""One parameter set for many sweeps of one device, under the same conditions.

It is the median of the sweeps' own optima. Pooling their points would treat each sweep's gain
error as noise, and let one bad sweep drag the rest.
"""

import math

import numpy as np

from pvedge import Fit, Parameters

from ..errors import InputError
from ..reference import MODELS
from ..sweep import Floats, Sweep
from .job import Job
from .outcome import Outcome, describe, rejected
from .standard import named

_SPREAD = 0.05  # of Isc, Voc or Pmp: sweeps that differ by more are not repeats


def _deviation(values: Floats) -> Floats:
    """Each column's standard deviation, from its median absolute deviation."""
    return np.asarray(1.4826 * np.median(np.abs(values - np.median(values, 0)), 0))


def combine(outcomes: list[Outcome], job: Job) -> Outcome:
    """From the sound sweeps; from the suspect ones, with their flags, if there is no other."""
    fitted = [outcome for outcome in outcomes if outcome.fitted]
    used = [outcome for outcome in fitted if outcome.fields["status"] == "ok"] or fitted
    if len({outcome.sweep.density for outcome in used}) > 1:
        raise InputError("--combine cannot mix currents and current densities; give --area")
    sweep = _pooled(used, outcomes)
    if not used:
        return rejected(sweep, job, "bad_points", "none of the sweeps could be fitted")
    model = MODELS["single"]
    vectors, points = (
        np.array([list(outcome.fields[key].values()) for outcome in used])
        for key in ("parameters", "key_points")
    )
    x, middle = np.median(vectors, 0), np.median(points, 0)
    fit = Fit(job.objective)
    fit.parameters, fit.points = Parameters(x.tolist()), len(sweep.voltage)
    fit.evaluations = sum(outcome.fields["evaluations"] for outcome in used)
    peaks = sorted((tuple(o.fields["measured_peak"].values()) for o in used), key=lambda p: p[2])
    fit.measured_peak = peaks[len(peaks) // 2]
    flags = [flag for outcome in used for flag in outcome.fields["flags"]]
    fit.flags = [flag for flag in dict.fromkeys(flags) if 2 * flags.count(flag) > len(used)]
    if used[0].fields["status"] != "ok" and fit.status == "ok":
        fit.flags = list(dict.fromkeys(flags))
    if (np.quantile(np.abs(points / middle - 1), 0.8, 0)[[0, 1, 4]] > _SPREAD).any():
        fit.flags.append("not_repeats")
    key_points = model.key_points(x)
    if "step" in fit.flags:
        key_points = dict(zip(key_points, middle.tolist(), strict=True))
    errors = _deviation(np.column_stack([vectors, points[:, 4]])) * math.sqrt(np.pi / 2 / len(used))
    solution = {
        "parameters": named(fit.parameters),
        "key_points": key_points,
        "rmse": min(float(model.rmse(x, sweep.voltage, sweep.current, job.objective)), 1e300),
        "standard_errors": dict(zip([*model.names, "p_mp"], errors.tolist(), strict=True))
        if len(used) >= 5
        else None,
        "combined": len(used),
    }
    return describe(sweep, job, fit, solution)


def _pooled(used: list[Outcome], outcomes: list[Outcome]) -> Sweep:
    """The fitted points of the sweeps that are used, under their median conditions."""

    def median(name: str) -> float | None:
        values = [outcome.fields[name] for outcome in used]
        return float(np.median(values)) if values and None not in values else None

    sources = list(dict.fromkeys(outcome.sweep.source for outcome in outcomes))
    notes = list(dict.fromkeys(note for outcome in used for note in outcome.sweep.notes))[:10]
    return Sweep(
        np.concatenate([[], *(outcome.sweep.voltage[outcome.kept] for outcome in used)]),
        np.concatenate([[], *(outcome.sweep.current[outcome.kept] for outcome in used)]),
        sources[0] if len(sources) == 1 else f"{len(sources)} files",
        "combined",
        median("irradiance"),
        median("temperature"),
        int(median("cells_in_series") or 0) or None,
        density=any(outcome.sweep.density for outcome in used),
        notes=[*notes, f"the median of {len(used)} of {len(outcomes)} sweeps"],
    )
