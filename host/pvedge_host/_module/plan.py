"""A site's plan: a table with a row for each device."""

import difflib
import functools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..reading import _times
from ..reading._small_tables import read_rows
from ..reading._survey_sweep import unguarded
from ..sweep import Sweep
from . import datasheets

_YEAR_DAYS = 365.25


@dataclass(frozen=True)
class Entry:
    """One device. `given` has the fields of a Job that its row fills."""

    name: str
    given: dict[str, Any]
    installed: date | None

    def settings(self, time: str | None) -> dict[str, Any]:
        """For a sweep taken at this ISO time, or else today."""
        years = 0.0
        if self.installed:
            day = _times.parse(time)[0] if time else None
            days = ((date.fromisoformat(day[:10]) if day else date.today()) - self.installed).days
            years = max(round(days / _YEAR_DAYS, 1), 0)
        return self.given | {"years": years, "given_by": "the plan"}


def key(name: str) -> str:
    """Case and spacing do not tell names apart."""
    return " ".join(name.casefold().split())


@dataclass(frozen=True)
class Plan:
    """`entries` are by the `key` of their names. `paths` has the plan's file and its datasheets."""

    entries: dict[str, Entry]
    paths: list[str]

    @functools.cached_property
    def has_datasheets(self) -> bool:
        return any("module" in entry.given for entry in self.entries.values())

    def entry_for(self, sweep: Sweep) -> Entry | None:
        """By the sweep's name, its file's, its place or its serial. A mere count comes last."""
        names = [sweep.name, Path(sweep.source).stem, sweep.location, sweep.serial]
        if sweep._surveyed:
            del names[1:]
        elif sweep.name == "1":
            names[:2] = names[1], names[0]
        return next(filter(None, (self.entries.get(key(x)) for x in names if x)), None)

    def lacking(self, sweeps: Iterable[Sweep]) -> list[str]:
        """The names of the devices that none of the sweeps is of."""
        met = {entry.name for sweep in sweeps if (entry := self.entry_for(sweep))}
        return [entry.name for entry in self.entries.values() if entry.name not in met]


def _number(low: float, high: float, whole: bool, text: str) -> float:
    try:
        value = float(re.sub(r"(?i)\s*(Ω|ohms?)$", "", text).replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high or (whole and value % 1):
        raise InputError(f"{text!r} is not a {'whole ' * whole}number from {low:g} to {high:g}")
    return int(value) if whole else value


def _date(text: str) -> date:
    found, ambiguous = _times.parse(f"{text}-07-01" if re.fullmatch(r"\d{4}", text) else text)
    if not found or ambiguous:
        raise InputError(
            f"{text!r} is {'ambiguous' if found else 'no date'}; write it as 2021-06-30"
        )
    return date.fromisoformat(found[:10])


def _datasheet(folder: Path, text: str) -> datasheets.Module:
    path = folder / text.replace("\\", "/")
    if path.is_file() or path.suffix.lower() in datasheets.SUFFIXES:
        return datasheets.from_file(str(path), {})
    return datasheets.from_cec_list(text)


def load(path: str) -> Plan:
    """Raises InputError, which names the row and the column."""
    readers: dict[str, Callable[[str], Any]] = {
        "sweep": str,
        "modules": functools.partial(_number, 1, 999, True),
        "parallel": functools.partial(_number, 1, 9999, True),
        "datasheet": functools.cache(functools.partial(_datasheet, Path(path).parent)),
        "leads": functools.partial(_number, 0, 1e4, False),
        "group": str,
        "installed": _date,
    }
    try:
        entries = dict(_entries(read_rows(Path(path)), readers))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not entries:
        raise InputError(f"{path}: the plan has no devices under its header")
    sheets = {x.given["module"].path for x in entries.values() if "module" in x.given}
    return Plan(entries, [path, *filter(None, sheets)])


def _entries(
    rows: list[list[str]], readers: dict[str, Callable[[str], Any]]
) -> Iterator[tuple[str, Entry]]:
    headings = [[key(re.sub(r"[(\[].*", "", cell)) for cell in row] for row in rows[:20]]
    start = next((k for k, row in enumerate(headings) if "sweep" in row), None)
    if start is None:
        raise InputError("row 1: there is no column 'sweep', for each device's name")
    for name in headings[start]:
        if name not in readers and (near := difflib.get_close_matches(name, readers, 1, 0.75)):
            raise InputError(f"row {start + 1}, column {name!r} is unknown; is it {near[0]!r}?")
        if name in readers and headings[start].count(name) > 1:
            raise InputError(f"row {start + 1}: column {name!r} is there twice")
    seen: dict[str, int] = {}
    for number, row in enumerate(rows[start + 1 :], start + 2):
        given: dict[str, Any] = {}
        for column, text in zip(headings[start], row, strict=False):
            try:
                given |= (
                    {column: readers[column](unguarded(text))} if text and column in readers else {}
                )
            except InputError as error:
                raise InputError(f"row {number}, column {column!r}: {error}") from None
        name = given.pop("sweep", "")
        if given and not name:
            raise InputError(f"row {number}, column 'sweep': it is empty")
        if name and seen.setdefault(key(name), number) != number:
            raise InputError(
                f"row {number}, column 'sweep': {name!r} is in row {seen[key(name)]} too"
            )
        if "datasheet" in given:
            given["module"] = given.pop("datasheet")
        installed = given.pop("installed", None)
        yield from [(key(name), Entry(name, given, installed))] * bool(name)
