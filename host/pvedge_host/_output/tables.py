"""CSV files: a row for each result, or a row for each measured point."""

import csv
import re
from typing import IO, Any

from pvedge.model import KeyPoints

from .._pipeline.outcome import Outcome
from .._pipeline.standard import KEYWORDS
from ..reference import MODELS
from . import words

_START = "source sweep status flags reason model objective".split()
_KEY_POINTS = KeyPoints._names.split()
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


class Results:
    def __init__(self, file: IO[str], model: str) -> None:
        names = [*MODELS[model].names, *_KEY_POINTS, *_FIGURES]
        names += [f"{name}_error" for name in (*MODELS["single"].names, "p_mp")]
        names += ["p_mp_stc", "shortfall", *KEYWORDS, "alpha_sc", "EgRef", "dEgdT"]
        names += ["agrees", "notes", "version"]
        self._writer = csv.DictWriter(file, _START + names, extrasaction="ignore")
        self._started = False

    def add(self, outcome: Outcome) -> None:
        fields = outcome.fields
        row: dict[str, Any] = fields | (fields["parameters"] or {}) | (fields["key_points"] or {})
        row |= {f"{name}_error": x for name, x in (fields.get("standard_errors") or {}).items()}
        if standard := fields.get("standard"):
            row |= standard["pvlib"] | {"shortfall": standard.get("shortfall")}
            row["p_mp_stc"] = standard["key_points"]["p_mp"]
        row["agrees"] = fields.get("validation", {}).get("agrees")
        row["flags"], row["notes"] = " ".join(fields["flags"]), words.inferences(fields)
        if not self._started:
            self._started = True
            self._writer.writeheader()
        self._writer.writerow({name: safe(value) for name, value in row.items()})

    def close(self) -> None:
        pass


class Points:
    """Sweeps in long format, in V and A, which `pvedge fit` reads back."""

    def __init__(self, file: IO[str]) -> None:
        self._writer = csv.writer(file)
        self._kind: tuple[bool, bool, bool] | None = None
        self._count = 0

    def add(self, outcome: Outcome) -> None:
        sweep = outcome.sweep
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
