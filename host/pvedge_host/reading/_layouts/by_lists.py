"""The layout with a row for each sweep, whose points are lists inside two cells."""

from collections.abc import Callable, Iterator

from ...errors import InputError
from ...sweep import Sweep
from .. import _facts, _shape, _times
from .._facts import Fact
from .._grid import (
    Dialect,
    Grid,
    Row,
    width_of,
)
from .._labels import label
from .._options import Options
from .series import Series, bare, is_night, name_and_facts, sweeps_of


def _lists(row: Row, dialect: Dialect) -> dict[int, Row]:
    return {k: found for k, cell in enumerate(row) if (found := dialect.series(cell))}


def has_it(head: list[Row], dialect: Dialect) -> bool:
    return any(len(_lists(row, dialect)) > 1 for row in head)


def _is_an_empty_record(row: Row) -> bool:
    """A logger's row at night: its time, perhaps its sensors' readings, and no lists."""
    return width_of(row) > 0 and bool(_times.parse(str(row[0]))[0]) and is_night(row)


def _lists_of_a_sweep(lists: dict[int, Row], header: Row, options: Options) -> tuple[int, int]:
    """The columns of the voltages and of the currents."""
    labels = {k: label(str(header[k]) if k < len(header) else "") for k in lists}
    if options.columns:
        known = {name: k for k, x in labels.items() for name in (x.text.lower(), str(k + 1))}
        words = [word.strip().lower() for word in options.columns.split(",")]
        if len(words) != 2 or not set(words) <= set(known):
            raise InputError(f"--columns: choose two of the lists in {', '.join(known)}")
        return known[words[0]], known[words[1]]
    found = [[k for k, x in labels.items() if x.role == role] for role in ("voltage", "current")]
    found = [[k for k in columns if labels[k].is_measured] or columns for columns in found]
    if all(len(columns) == 1 for columns in found):
        return found[0][0], found[1][0]
    first, second = list(lists)[:2]
    if len(lists) == 2 and len(lists[first]) == len(lists[second]):
        return (first, second) if _is_voltage(lists[first], lists[second]) else (second, first)
    raise InputError(
        f"it is not clear which lists are V and I; give --columns, such as {first + 1},{second + 1}"
    )


def _is_voltage(one: Row, other: Row) -> bool:
    """Whether the first of two unnamed series does better as the voltage."""
    x, y = bare(one), bare(other)
    forwards, backwards = _shape.unlikeness(x, y), _shape.unlikeness(y, x)
    return forwards[0] * forwards[1] <= backwards[0] * backwards[1]


def read(
    grid: Grid, known: list[Fact], options: Options, warn: Callable[[str], None]
) -> Iterator[Sweep]:
    above: list[Row] = []
    header: Row = []
    columns: tuple[int, int] | None = None
    for row in filter(width_of, grid):
        lists = _lists(row, grid.dialect)
        if not columns and len(lists) < 2:
            above.append(row)
            continue
        if not columns:
            above = [x for x in above if not _is_an_empty_record(x)]
            header = above.pop() if above and width_of(above[-1]) > max(lists) else []
            columns = _lists_of_a_sweep(lists, header, options)
            known = _facts.newer(known, _facts.in_lines(above, grid.dialect, options))
        if not set(columns) <= set(lists):
            if row != header and not _is_an_empty_record(row):
                warn(f"passed over line {grid.line}: it has no lists of voltage and current")
            continue
        others = [k for k in range(len(row)) if k not in lists]
        name, facts = name_and_facts(header, row, others, grid.dialect, options)
        v, i = (Series(label(str(header[k]) if header else ""), lists[k]) for k in columns)
        yield from sweeps_of(v, i, name, _facts.newer(known, facts), options)
