"""The layout with a named row of voltages, and named rows of currents."""

from collections.abc import Callable, Iterator

from ...sweep import Sweep
from .. import _facts
from .._facts import Fact
from .._grid import (
    Dialect,
    Grid,
    Row,
    numeric,
    width_of,
)
from .._labels import Label, label, names_a_sweep
from .._options import Options
from .series import LEAST_RUN, Series, name_and_facts, run_of, sweeps_of


def _row_label(row: Row) -> tuple[int, Label] | None:
    """The place and meaning of a cell that calls the numbers after it voltages or currents."""
    start = run_of(row)
    texts = [k for k in range(start or 0) if isinstance(row[k], str) and row[k]]
    for place in reversed(texts[-2:]):
        found = label(str(row[place]))
        if place > 0 and found.unit and not found.words - {found.unit.text.lower()}:
            before = label(f"{row[place - 1]} ({row[place]})")  # "Voltage", "mV", 0.1, ...
            if before.is_named and before.role == found.role:
                return place - 1, before
        if found.role in ("voltage", "current"):
            return place, found
    return None


def has_it(head: list[Row], dialect: Dialect) -> bool:
    labels = [found[1] for row in head if (found := _row_label(row))]
    return names_a_sweep(labels)


def read(
    grid: Grid, known: list[Fact], options: Options, warn: Callable[[str], None]
) -> Iterator[Sweep]:
    """A row of currents goes with the row of voltages before it, or else with the one after."""
    text: list[Row] = []
    header: Row = []
    voltages: Series | None = None
    waiting: list[tuple[Series, str, list[Fact]]] = []
    leader, name, own = "", "", list[Fact]()
    for row in grid:
        found = _row_label(row)
        if not found:
            text += [row] if run_of(row) is None or width_of(row) < LEAST_RUN else []
            continue
        place, heading = found
        if text:
            last = next((x for x in reversed(text) if width_of(x)), [])
            header = last if width_of(last) >= place > 0 and not numeric(last[:place]) else header
            known, text = _facts.newer(known, _facts.in_lines(text, grid.dialect, options)), []
        if not heading.is_measured and leader:
            continue
        leader = leader or str(heading.role)
        lead = name_and_facts(header, row, range(place), grid.dialect, options)
        series = Series(heading, row[run_of(row) : width_of(row)])
        if heading.role == "voltage":
            voltages, (name, own) = series, lead
        else:
            waiting.append((series, lead[0], lead[1]))
        if voltages and heading.role != leader:
            for currents, its_name, its_facts in waiting:
                facts = _facts.newer(_facts.newer(known, own), its_facts)
                yield from sweeps_of(voltages, currents, its_name or name, facts, options)
            waiting = []
