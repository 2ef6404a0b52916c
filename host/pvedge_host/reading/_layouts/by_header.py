"""The layout with the voltages as its header, and a row of currents for each sweep."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ...sweep import Sweep
from .. import _facts, _shape
from .._facts import Fact
from .._grid import (
    Dialect,
    Grid,
    Row,
    numeric,
    width_of,
)
from .._labels import label, names_a_sweep
from .._options import Options
from .series import (
    LEAST_RUN,
    Series,
    bare,
    head_of,
    is_night,
    name_and_facts,
    picked,
    run_of,
    sweeps_of,
)


def _voltage_header(head: list[Row]) -> tuple[int, int] | None:
    """The row that has a ramp of voltages over rows of currents, and where the ramp starts."""
    place = next((k for k, row in enumerate(head) if len(numeric(row)) >= LEAST_RUN), None)
    if place is None or (start := run_of(head[place])) is None:
        return None
    columns = range(start, width_of(head[place]))
    ramp, *rows = (bare(picked(row, columns)) for row in head[place:] if width_of(row))
    if not ((np.diff(ramp) >= 0).all() or (np.diff(ramp) <= 0).all()):
        return None
    return (place, start) if any(_shape.is_a_curve(ramp, row) for row in rows[::4]) else None


def has_it(head: list[Row], dialect: Dialect) -> bool:
    named = any(names_a_sweep([label(str(x)) for x in row]) for row in head if not numeric(row))
    return not named and _voltage_header(head) is not None


def read(
    grid: Grid, known: list[Fact], options: Options, warn: Callable[[str], None]
) -> Iterator[Sweep]:
    place, start = _voltage_header(head_of(grid)) or (0, 0)
    *above, header = itertools.islice(grid, place + 1)
    known = _facts.newer(known, _facts.in_lines(above, grid.dialect, options))
    corner = label(str(header[start - 1]) if start else "")
    ramp = header[start : width_of(header)]
    voltages = Series(corner if corner.role == "voltage" else label(""), ramp)
    nights = 0
    for row in filter(width_of, grid):
        if row == header:
            continue
        if is_night(row[start:]):
            nights += 1
            continue
        name, facts = name_and_facts(header, row, range(start), grid.dialect, options)
        currents = Series(
            corner if corner.role == "current" else label(""),
            picked(row, range(start, start + len(ramp))),
        )
        for sweep in sweeps_of(voltages, currents, name, _facts.newer(known, facts), options):
            sweep.notes.insert(0, "voltages from the header")
            yield sweep
    if nights:
        warn(f"passed over rows with no currents, or no light: {nights}")
