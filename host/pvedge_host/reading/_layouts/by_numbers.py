"""The layout with a row for each sweep, under the headings V1, V2, ... and I1, I2, ..."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...sweep import Sweep
from .. import _facts, _shape
from .._facts import Fact
from .._grid import (
    Dialect,
    Grid,
    Row,
    numeric,
)
from .._labels import label
from .._options import Options
from .series import LEAST_RUN, Series, bare, head_of, name_and_facts, picked, sweeps_of


def _numbered(row: Row) -> dict[str, list[int]]:
    labels = [
        label(cell) if isinstance(cell, str) and re.search(r"\d", cell) else None for cell in row
    ]
    return {
        role: [k for k, x in enumerate(labels) if x and x.role == role]
        for role in ("voltage", "current")
    }


def _numbered_header(head: list[Row]) -> int | None:
    """Its place. Sweeps side by side have such headings too, but a row of theirs is no curve."""
    for place, row in enumerate(head[:-1]):
        columns = _numbered(row) if len(row) >= 2 * LEAST_RUN else {"voltage": [], "current": []}
        if len(columns["voltage"]) == len(columns["current"]) >= LEAST_RUN:
            for below in head[place + 1 : place + 4]:
                v, i = (bare(picked(below, x)) for x in columns.values())
                if np.ptp(np.nan_to_num(v)) > np.nanmax(
                    np.abs(v), initial=0
                ) / 2 and _shape.is_a_curve(v, i):
                    return place
    return None


def has_it(head: list[Row], dialect: Dialect) -> bool:
    return _numbered_header(head) is not None


def read(
    grid: Grid, known: list[Fact], options: Options, warn: Callable[[str], None]
) -> Iterator[Sweep]:
    *above, header = itertools.islice(grid, (_numbered_header(head_of(grid)) or 0) + 1)
    known = _facts.newer(known, _facts.in_lines(above, grid.dialect, options))
    columns = _numbered(header)
    used = {*columns["voltage"], *columns["current"]}
    for row in filter(numeric, grid):
        others = [k for k in range(min(len(row), len(header))) if k not in used]
        name, facts = name_and_facts(header, row, others, grid.dialect, options)
        v, i = (
            Series(replace(label(str(header[x[0]])), stray=""), picked(row, x))
            for x in columns.values()
        )
        yield from sweeps_of(v, i, name, _facts.newer(known, facts), options)
