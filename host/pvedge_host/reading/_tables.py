"""Cut a stream of rows into tables, each with its header and the facts stated above it."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ._labels import Label
from ._preamble import find_facts, find_header, names_a_sweep, width_of
from ._text import Dialect, Row

BLOCK_ROWS = 100_000  # a longer table is handed on in blocks
LEAST_ROWS = 6
_MISSING = re.compile(r"[-+#]?(nan|inf\w*|n/?a|null|none|err\w*|over\w*|ol|[-?*]*|#.*[!?])", re.I)


@dataclass
class Table:
    """`numeric` has the columns with a number in the first row. `more` means another block follows.

    facts    irradiance, temperature, cells_in_series, voltage_unit and current_unit, where stated
    skipped  rows amid the data that hold no point
    """

    line: int
    header: list[Label]
    facts: dict[str, float | str]
    numeric: list[int]
    rows: list[Row] = field(default_factory=list)
    skipped: int = 0
    more: bool = False

    @property
    def named(self) -> bool:
        return names_a_sweep(self.header)

    @property
    def summary(self) -> bool:
        return not self.named and any(column.role == "summary" for column in self.header)


def _is_broken_point(row: Row, table: Table, numeric: list[int]) -> bool:
    """A row of the table in which a reading failed, as opposed to a line of text."""
    cells = [row[k].strip() for k in table.numeric if k < len(row) and k not in numeric]
    if numeric and numeric[0] == table.numeric[0]:
        return numeric[0] == 0 or len(row) > table.numeric[1]
    return bool(cells) and all(map(_MISSING.fullmatch, cells))


def _is_failed_reading(row: Row, width: int, dialect: Dialect) -> bool:
    """A first row such as "n/a, 0.76", which is no heading."""
    text = [cell.strip() for cell in row if math.isnan(dialect.number(cell))]
    return len(text) < len(row) == width and all(map(_MISSING.fullmatch, text))


def _follow(
    table: Table | None, above: list[Row], row: Row, numeric: list[int], line: int, dialect: Dialect
) -> Table:
    """The table that a row of numbers belongs to, given the lines of text before it."""
    width = width_of(row)
    broken = not table and bool(above) and _is_failed_reading(above[-1], width, dialect)
    above = above[:-1] if broken else above
    header, facts = find_header(above, width, dialect), find_facts(above, dialect)
    if not table:
        return Table(line, header, facts, numeric, skipped=int(broken))
    alike = width == width_of(table.rows[0]) if table.rows else True
    if not above:
        established = table.named or len(table.rows) >= LEAST_ROWS and not table.summary
        shaped = (
            alike
            and numeric == table.numeric
            or (established and set(numeric) <= set(table.numeric))
        )
        if (shaped or table.named) and not (table.summary and width == 2):
            return table
    if (
        not header
        and alike
        and not table.summary
        and (table.named or len(table.rows) >= LEAST_ROWS)
    ):
        if above and not facts:
            return table  # a remark amid the data
        header = table.header
    return Table(line, header, table.facts | facts, numeric)


def tables(rows: Iterable[Row], dialect: Dialect) -> Iterator[Table]:
    """Every run of rows with two or more numbers that is long enough, or named, to be a sweep."""
    table: Table | None = None
    above: list[Row] = []  # the text since the last row of numbers
    earlier: list[Row] = []  # the text before that, which a short table does not cancel
    quick, width, first, last = dialect.quick, -1, 0, 0
    for line, row in enumerate(rows, 1):
        if table and len(table.rows) >= BLOCK_ROWS:
            yield replace(table, more=True)
            table.rows, table.skipped = [], 0
        if table and len(row) == width and not above:
            try:
                quick(row[first]), quick(row[last])
                table.rows.append(row)
                continue
            except (ValueError, IndexError):
                pass
        if not width_of(row):
            continue
        numeric = [k for k, cell in enumerate(row) if not math.isnan(dialect.number(cell))]
        comment = re.match(r"\s*(#|//|%)(\s|$)", row[0])
        # "Mean, 0.3, 0.6" under a column of numbers
        titled = (
            table
            and table.numeric[0] == 0
            and not above
            and 0 not in numeric
            and row[0].strip()
            and not _MISSING.fullmatch(row[0].strip())
            and len(table.rows) >= LEAST_ROWS
        )
        if len(numeric) < 2 or comment or titled:
            if table and not above and not comment and _is_broken_point(row, table, numeric):
                table.skipped += 1
            else:
                above = [*above[-300:], row]
            continue
        following = _follow(table, above, row, numeric, line, dialect)
        if following is not table:
            if table and _worth_reading(table):
                yield table
            elif table:
                following.facts = (
                    table.facts | find_facts(earlier[-1:] + table.rows, dialect) | following.facts
                )
            table, earlier = following, above
            first, last = numeric[0], numeric[1]
        following.rows.append(row)
        width = len(row) if following.named or len(following.rows) > 2 else -1
        above = []
    if table and (_worth_reading(table) or not table.rows):
        yield table


def _worth_reading(table: Table) -> bool:
    return table.named or (len(table.rows) >= LEAST_ROWS and not table.summary)
