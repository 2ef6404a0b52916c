"""A survey's file of one sweep: a CSV with a row for each fact, and then the points."""

import csv
import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..sweep import Sweep
from . import _times
from ._survey_book import VERSION

_START = "pvedge survey sweep"
_COLUMNS = {False: ["voltage_v", "current_a"], True: ["voltage_v", "current_a_cm2"]}
_FORMULA = r"'*\s*[-+=@＝＋－＠]"
# Each row's name, the field that it holds, and its kind.
_FACTS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "device": ("name", str),
    "timestamp": ("time", lambda x: x if re.match(r"\d{4}-.*T", x) else _times.parse(x)[0]),
    "irradiance_w_m2": ("irradiance", float),
    "temperature_c": ("temperature", float),
    "rear_irradiance_w_m2": ("rear_irradiance", float),
    "light_change": ("light_change", float),
    "cells_in_series": ("cells_in_series", int),
    "modules_in_series": ("modules_in_series", int),
    "strings_in_parallel": ("strings_in_parallel", int),
    "serial": ("serial", str),
    "module_model": ("module", str),
    "location": ("location", str),
}


def guarded(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets one more apostrophe."""
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value


def unguarded(cell: str) -> str:
    return re.sub(f"^'(?={_FORMULA})", "", cell)


def points_of(sweep: Sweep) -> str:
    pairs = zip(sweep.voltage.tolist(), sweep.current.tolist(), strict=True)
    return "".join(f"{v:.9g},{i:.9g}\n" for v, i in pairs)


def text_of(sweep: Sweep) -> str:
    rows: list[tuple[Any, ...]] = [(_START, VERSION)]
    for name, (field, _) in _FACTS.items():
        value = getattr(sweep, field)
        rows.append((name, float(f"{value:.6g}") if isinstance(value, float) else value))
    rows += [("flag", flag) for flag in sweep.doubts] + [("remark", x) for x in sweep.notes]
    rows += [("fault", *sweep.fault)] if sweep.fault else []
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(guarded, row) for row in rows if row[1] is not None)
    writer.writerow(_COLUMNS[sweep.density])
    return text.getvalue() + points_of(sweep)


def is_ours(start: str) -> bool:
    return start.lstrip("\ufeff").startswith(_START + ",")


def read(text: str) -> Sweep:
    """Raises InputError."""
    sweep, points, rows = (
        Sweep(np.empty(0), np.empty(0), _surveyed=True),
        None,
        csv.reader(io.StringIO(text)),
    )
    try:
        if int(next(rows)[1]) > VERSION:
            raise InputError("it is from a later pvedge; update this one")
        for row in filter(any, rows):
            if points is not None:
                points.append((float(row[0]), float(row[1])))
            elif row[:2] in _COLUMNS.values():
                points, sweep.density = list[tuple[float, float]](), row[:2] == _COLUMNS[True]
            else:
                _take(sweep, *map(unguarded, row))
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, TypeError, csv.Error):
        raise InputError(f"line {rows.line_num} is not as a survey wrote it") from None
    if points is None:
        raise InputError("it ends before its points")
    sweep.voltage, sweep.current = np.array(points).reshape(-1, 2).T.copy()
    return sweep


def _take(sweep: Sweep, name: str, value: str, reason: str = "", *_: str) -> None:
    if name == "flag":
        sweep.doubts += (value,)
    elif name == "remark":
        sweep.notes.append(value)
    elif name == "fault":
        sweep.fault = (value, reason)
    elif value:
        field, kind = _FACTS[name]
        found = kind(value)
        if kind in (int, float) and not (0 if kind is int else -100) < found < 1e7:
            raise ValueError(name)
        setattr(sweep, field, found)
