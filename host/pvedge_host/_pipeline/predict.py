"""From saved fits to their curves in other light and at another temperature."""

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pvedge import Parameters, conditions, model

from .._module import pvsyst
from .._module.coefficients import Coefficient
from ..errors import InputError
from ..sweep import Sweep
from . import standard
from .job import Job
from .result import VERSION


@dataclass(frozen=True)
class Prediction:
    """A curve at other conditions, which its `sweep` has. The status is that of the saved fit."""

    sweep: Sweep
    status: str
    flags: tuple[str, ...]
    parameters: Parameters
    key_points: model.KeyPoints


def saved_fits(path: str) -> Iterator[dict[str, Any]]:
    """The results in the output of `pvedge fit --json`, or in a monitor's log."""
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        text = data.decode(json.detect_encoding(data))  # PowerShell's > writes UTF-16
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    try:
        whole = json.loads(text)
        entries = whole if isinstance(whole, list) else [whole]
    except (ValueError, RecursionError):
        entries = [_loads(line) for line in text.splitlines()]
    found = False
    for entry in entries:
        fields = entry.get("result", entry) if isinstance(entry, dict) else None
        if isinstance(fields, dict) and ("parameters" in fields or "pvlib" in fields):
            if fields.get("version", 1) not in range(1, VERSION + 1):
                raise InputError(f"{path} is from a later pvedge; update this one")
            found = True
            yield {"source": path} | fields
    if not found:
        raise InputError(f"{path} holds no fit. Save one with: pvedge fit FILE --json > fit.json")


def choose(fits: list[dict[str, Any]], wish: str | None) -> list[dict[str, Any]]:
    """The fits that go by a name: the sweep's, the file's, both, a serial number, or #N."""
    if wish is None:
        return fits
    by_name: dict[str, list[dict[str, Any]]] = {}
    for number, fit in enumerate(fits, 1):
        source, sweep = Path(str(fit.get("source"))), str(fit.get("sweep"))
        files = (str(fit.get("source")), source.name, source.stem)
        both = (f"{file}{mark}{sweep}" for file in files for mark in (", sweep ", ":"))
        for name in {sweep, *files, *both, str(fit.get("serial")), f"#{number}"}:
            by_name.setdefault(name, []).append(fit)
    if wish not in by_name:
        known = ", ".join(f"{Path(str(x.get('source'))).name}:{x.get('sweep')}" for x in fits[:6])
        raise InputError(
            f"there is no sweep {wish!r}; the fits are {known}" + ", ..." * (len(fits) > 6)
        )
    return by_name[wish]


def _loads(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def predict(
    saved: dict[str, Any], job: Job, irradiance: float, temperature: float, points: int
) -> Prediction:
    """`job` has what the saved fit lacks or is to be corrected in. Raises ValueError."""
    if "pvlib" not in saved and not saved["parameters"]:
        raise ValueError("the sweep was rejected")
    try:
        if "pvlib" in saved:
            found = Parameters(
                map(float, pvsyst.Model(**saved["pvlib"]).parameters(irradiance, temperature))
            )
        else:
            keywords = _keywords(saved, job)
            reference = [keywords[name] for name in standard.KEYWORDS]
            rules = (keywords[name] for name in ("alpha_sc", "EgRef", "dEgdT"))
            found = conditions.from_standard(reference, irradiance, temperature, *rules)
        key = model.key_points(found)
    except (KeyError, TypeError, AttributeError, ArithmeticError):
        raise ValueError("the saved fit is damaged") from None
    if not (math.isfinite(sum(found) + sum(key)) and key[4] > 0):
        raise ValueError("the model gives no power there")
    voltage = np.linspace(0, key[1], points)
    names = (str(saved.get("source")), str(saved.get("sweep", 1)))
    curve = Sweep(voltage, model.current(found, voltage), *names, irradiance, temperature)
    curve.density = bool(saved.get("density"))
    flags = tuple(map(str, saved.get("flags") or ()))
    return Prediction(curve, str(saved.get("status", "ok")), flags, found, key)


def _keywords(saved: dict[str, Any], job: Job) -> dict[str, float]:
    before = saved.get("standard")
    if before and job == Job():
        return {name: float(value) for name, value in before["pvlib"].items()}
    if before and not job.module:
        job = _with_saved_coefficients(job, before)
    measured = Sweep(
        np.empty(0), np.empty(0), cells_in_series=job.cells or saved.get("cells_in_series")
    )
    measured.modules_in_series = job.modules or saved.get("modules_in_series")
    for name, given in (("irradiance", job.irradiance), ("temperature", job.temperature)):
        if given is None and saved.get(name) is None:
            raise ValueError(f"the sweep's {name} is not known; give it with --fit-{name}")
        setattr(measured, name, float(saved[name] if given is None else given))
    standard.require_one_diode(saved.get("model", "single"), saved.get("flags") or ())
    fitted = [float(saved["parameters"][name]) for name in Parameters._fields]
    return standard.translate(fitted, model.key_points(fitted), None, measured, job).pvlib


def _with_saved_coefficients(job: Job, before: dict[str, Any]) -> Job:
    """Those that were given for the fit still hold, unless they are given anew."""
    saved = {"alpha_sc": before["pvlib"]["alpha_sc"], **before}
    for name in ("alpha_sc", "beta_voc", "gamma_pmp"):
        if not getattr(job, name) and saved.get(name) and name not in before["assumed"]:
            given: dict[str, Any] = {
                name: Coefficient(name, float(saved[name]), name == "gamma_pmp")
            }
            job = replace(job, **given)
    return job
