"""CSV files: a row for each result, or a row for each measured point."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import IO, Any

from pvedge.model import KeyPoints

from .._pipeline.result import Result
from .._pipeline.standard import KEYWORDS
from ..reference import MODELS
from ..sweep import Sweep
from . import fields, words

_START = "source sweep status flags reason model objective".split()
_FIGURES = "rmse evaluations points density time irradiance temperature ideality".split()
_LATER = "serial module location modules_in_series cells_in_series".split()
_LATER += ["p_mp_stc_uncertainty", "p_mp_iec_60891", "unshaded_p_mp"]
_LATER += "verdict performance expected_p_mp causes verdict_reason held_against defects".split()
# The columns of saved points after the first three, and the fields that they hold.
_SAVED = {
    "irradiance_w_m2": "irradiance",
    "temperature_c": "temperature",
    "cells_in_series": "cells_in_series",
    "modules_in_series": "modules_in_series",
    "timestamp": "time",
    "serial": "serial",
    "module_model": "module",
    "location": "location",
    "strings_in_parallel": "strings_in_parallel",
}


def safe(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets the apostrophe that keeps it text."""
    if not isinstance(value, str):
        return value
    text = words.plain(value)
    return "'" + text if re.match(r"\s*[-+=@＝＋－＠]", text) else text


def columns(model: str) -> list[str]:
    """Those of version 0.1 keep their places; later ones go at the end."""
    names = [*_START, *MODELS[model].names, *KeyPoints._fields, *_FIGURES]
    names += [f"{name}_error" for name in (*MODELS["single"].names, "p_mp")]
    names += ["p_mp_stc", "shortfall", *KEYWORDS, "alpha_sc", "EgRef", "dEgdT"]
    return [*names, "agrees", "notes", "version", *_LATER]


def row(result: Result) -> dict[str, Any]:
    """The JSON's fields, flattened. It has more names than there are columns."""
    flat = fields.of_result(result)
    if solved := result.solved:
        flat |= flat["parameters"] | flat["key_points"]
        flat |= {f"{name}_error": x for name, x in (solved.standard_errors or {}).items()}
    if standard := result.standard:
        flat |= standard.pvlib
        flat |= {"p_mp_stc": standard.key_points.p_mp, "shortfall": standard.shortfall}
        flat["p_mp_stc_uncertainty"] = standard.p_mp_uncertainty
    flat["p_mp_iec_60891"] = result.iec_60891 and result.iec_60891.key_points["p_mp"]
    flat["unshaded_p_mp"] = result.shade and result.shade.unshaded_p_mp
    if health := result.health:
        flat |= {
            name: getattr(health, name) for name in ("verdict", "performance", "expected_p_mp")
        }
        flat |= {"verdict_reason": health.reason, "held_against": health.reference}
        flat["defects"] = "; ".join(f"{x.cause} {x.size:.3g} {x.unit}" for x in health.defects)
        flat["causes"] = " ".join(health.causes)
    flat["agrees"] = result.validation and result.validation.agrees
    return flat | {"flags": " ".join(result.flags), "notes": words.inferences(result)}


class Results:
    def __init__(self, file: IO[str], model: str) -> None:
        self._writer = csv.DictWriter(file, columns(model), extrasaction="ignore")
        self._started = False

    def add(self, result: Result) -> None:
        if not self._started:
            self._started = True
            self._writer.writeheader()
        self._writer.writerow({name: safe(value) for name, value in row(result).items()})

    def close(self) -> None:
        pass


class Points:
    """Sweeps in long format, in V and A, with their names and facts. `pvedge fit` reads it back."""

    def __init__(self, file: IO[str], several_files: bool) -> None:
        self._writer, self._several_files = csv.writer(file), several_files
        self._header: list[str] = []
        self._names: Counter[str] = Counter()

    def add(self, result: Result) -> None:
        sweep = result.sweep
        if not len(sweep.voltage):
            return
        header = ["voltage_v", "current_a" + "_cm2" * sweep.density, "sweep", *_SAVED]
        if header != self._header:
            self._header = header
            self._writer.writerow(header)
        about = [safe(self._name(sweep)), *(safe(getattr(sweep, x)) for x in _SAVED.values())]
        points = zip(sweep.voltage.tolist(), sweep.current.tolist(), strict=False)
        self._writer.writerows((v, i, *about) for v, i in points)

    def _name(self, sweep: Sweep) -> str:
        """Unique in this file. A sweep that has only a number is also named after its own file."""
        name = sweep.name or "1"
        if self._several_files and name.isdigit():
            name = f"{Path(sweep.source).stem} {name}".removesuffix(" 1")
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"
