"""The layout with a row for each sweep, whose points are pairs packed in one cell.

Any two marks may part the numbers and the pairs: "V*I#0*8.1#1.2*8.0", "[(0, 8.1), (1.2, 8.0)]".
"""

import re
from collections.abc import Callable, Iterator

from ...sweep import Sweep
from .._facts import Fact
from .._grid import LEAST_POINTS, Cell, Dialect, Grid, Row
from .._options import Options
from . import by_lists
from .series import head_of

_NUMBER = re.compile(r"([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?|\bNaN?\b|\bNA\b)")


def _unpacked(cell: Cell) -> tuple[list[str], list[str]] | None:
    """The names of a packed cell's series, which may be empty, and each series as a list."""
    if not isinstance(cell, str) or len(cell) < 4 * LEAST_POINTS:
        return None
    lead, *parts = _NUMBER.split(cell)
    numbers, marks = parts[::2], [mark.strip() for mark in parts[1:-1:2]]
    size = next((k + 1 for k, mark in enumerate(marks[:4]) if mark != marks[0]), 0)
    if not size or len(numbers) % size or len(numbers) < size * LEAST_POINTS:
        return None
    if any(mark != marks[k % size] for k, mark in enumerate(marks)):
        return None
    names = lead.removesuffix(marks[size - 1]).split(marks[0] or None)
    return names if len(names) == size else [""] * size, [
        ";".join(numbers[k::size]) for k in range(size)
    ]


def _first(head: list[Row]) -> tuple[int, list[str]] | None:
    """The column of the pairs, and the names in them."""
    packed = ((k, _unpacked(cell)) for row in head for k, cell in enumerate(row))
    return next(((k, found[0]) for k, found in packed if found), None)


def has_it(head: list[Row], dialect: Dialect) -> bool:
    return _first(head) is not None


def read(
    grid: Grid, known: list[Fact], options: Options, warn: Callable[[str], None]
) -> Iterator[Sweep]:
    """The packed column becomes a column of lists for each series, under its name."""
    column, names = _first(head_of(grid)) or (0, [])

    def widened(row: Row) -> Row:
        if len(row) <= column:
            return row
        found = _unpacked(row[column])
        is_header = isinstance(row[column], str) and row[column] and not any(
            re.search(r"^\d|[:=]", str(cell)) for cell in row
        )  # fmt: skip
        if not found and not is_header:
            return row
        return [*row[:column], *(found[1] if found else names), *row[column + 1 :]]

    return by_lists.read(Grid(map(widened, grid), grid.dialect), known, options, warn)
