"""CSV files: a row for each result, or a row for each measured point."""

import csv
import re
from typing import IO, Any

from pvedge.model import KeyPoints

from .._pipeline.result import Result
from .._pipeline.standard import KEYWORDS
from ..reference import MODELS
from . import fields, words

_START = "source sweep status flags reason model objective".split()
_FIGURES = "rmse evaluations points density time irradiance temperature ideality".split()


def is_results(path: str) -> bool:
    """Whether a file is a table of results, as a folder of sweeps may hold from an earlier run."""
    try:
        with open(path, "rb") as file:
            return file.read(100).startswith((",".join(_START).encode(), b'{"source": '))
    except OSError:
        return False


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
    return [*names, "agrees", "notes", "version"]


def row(result: Result) -> dict[str, Any]:
    """The JSON's fields, flattened. It has more names than there are columns."""
    flat = fields.of_result(result)
    if solved := result.solved:
        flat |= flat["parameters"] | flat["key_points"]
        flat |= {f"{name}_error": x for name, x in (solved.standard_errors or {}).items()}
    if standard := result.standard:
        flat |= standard.pvlib
        flat |= {"p_mp_stc": standard.key_points.p_mp, "shortfall": standard.shortfall}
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
    """Sweeps in long format, in V and A, which `pvedge fit` reads back."""

    def __init__(self, file: IO[str]) -> None:
        self._writer = csv.writer(file)
        self._kind: tuple[bool, bool, bool] | None = None
        self._count = 0

    def add(self, result: Result) -> None:
        sweep = result.sweep
        if not len(sweep.voltage):
            return
        given = {"irradiance_w_m2": sweep.irradiance, "temperature_c": sweep.temperature}
        known = {name: value for name, value in given.items() if value is not None}
        kind = (sweep.density, sweep.irradiance is None, sweep.temperature is None)
        if kind != self._kind:
            self._kind = kind
            self._writer.writerow(
                ["voltage_v", "current_a" + "_cm2" * sweep.density, "sweep", *known]
            )
        self._count += 1
        points = zip(sweep.voltage.tolist(), sweep.current.tolist(), strict=False)
        self._writer.writerows((v, i, self._count, *known.values()) for v, i in points)

    def close(self) -> None:
        pass
