"""Cut a stream of rows into tables, each with its header and the facts stated above it."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ._labels import Label, celsius, label, unit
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
        return _names_a_sweep(self.header)

    @property
    def summary(self) -> bool:
        return not self.named and any(column.role == "summary" for column in self.header)


def _names_a_sweep(header: list[Label]) -> bool:
    return {"voltage", "current"} <= {column.role for column in header}


def _width(row: Row) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=0)


def _readings(row: Row, dialect: Dialect, width: int) -> Iterator[Row]:
    """Ways to cut a line into headings, which need not share the data's delimiter."""
    text = re.sub(
        r"^\s*([#%!*]+|//)\s*((columns?|fields?)\s*[:=])?", "", dialect.delimiter.join(row)
    )
    if dialect.delimiter != " " or any(" " in cell for cell in row):
        yield row
    for mark in "\t;,":
        if mark in text and mark != dialect.delimiter:
            yield text.split(mark)
    # Words apart: a unit stays with the name before it, and so does a word that names nothing.
    words = re.findall(r"[^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])+|\S+", re.sub(r"\s*/\s*", "/", text))
    yield words
    for pattern in (r"(in )?\S*[vVA]\S*", r".*"):
        joined: Row = []
        for word in re.sub(r"\0in\0", "\0in ", "\0".join(words)).split("\0"):
            last = label(joined[-1]) if joined else None
            tail = unit(word.removeprefix("in ")) or (pattern == ".*" and not _is_name(word))
            if last and not last.unit and tail and re.fullmatch(pattern, word):
                joined[-1] += " " + word
            else:
                joined.append(word)
        if len(joined) == width:
            yield joined


def _is_name(word: str) -> bool:
    found = label(re.sub(r"[(\[].*", "", word))
    return found.role is not None or word.lower().startswith(("p", "t"))


def _header(above: list[Row], width: int, dialect: Dialect) -> list[Label]:
    """The nearest line that names a voltage and a current; or else the line just above."""
    fallback: list[Label] = []
    units: Row = []
    for distance, row in enumerate(reversed(above[-40:])):
        readings = [cells[: _width(cells)] for cells in _readings(row, dialect, width)]
        for cells in readings:
            if units and len(cells) >= len(units):
                cells = [
                    f"{a} ({b})" if b else a
                    for a, b in zip(cells, units + [""] * len(cells), strict=False)
                ]
            header = [label(cell) for cell in cells]
            if any(re.search(r"[:=]\s*[-+]?\d", cell) for cell in cells):
                continue  # a statement, not a heading
            own = cells is readings[0] and dialect.delimiter != " " and distance < 3
            fits = len(header) == width or own or (units and len(header) > width)
            if fits and len(header) > 1 and not distance:
                fallback = fallback or header
            bare = [cell.strip(" ()[]#\"'") for cell in cells]
            if not units and fits and sum(unit(cell) is not None for cell in bare) > 1:
                if not any(
                    column.role in ("voltage", "current") and not unit(cell)
                    for column, cell in zip(header, bare, strict=True)
                ):
                    units = bare  # a row of units, which may have a row of names above it
                    fallback = [replace(label(f"({cell})"), text=cell) for cell in bare]
                    break
            if fits and _names_a_sweep(header):
                return header
            if units and fits and any(column.role == "summary" for column in header):
                return (
                    header
                    if distance == 1 and len(above) > 1 and len(header) == len(units)
                    else fallback
                )
    return fallback


def _facts(above: list[Row], dialect: Dialect) -> dict[str, float | str]:
    """Conditions and units from "name: value" lines, and from a row of values under names."""
    statements = []
    for row, below in itertools.pairwise([*above, []]):
        line = " ".join(row) if dialect.delimiter == " " else "\t".join(row)
        statements += re.findall(
            r"([^\t:=;]+)[\s:=]*[\t:=]\s*([^\t:=;]+)(?=\t?([^\t]*))", line[:2000]
        )
        if _width(row) == _width(below) > 2:
            statements += [(name, value, "") for name, value in zip(row, below, strict=False)]
    facts: dict[str, float | str] = {}
    for name, value, after in statements:
        key = label(name)
        if re.search(r"\bunits?\b", name, re.I) and (stated := unit(value.strip())):
            facts[stated.quantity + "_unit"] = value.strip()
        found = re.match(r"\s*([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(.*)", value)
        if not found or not math.isnan(dialect.number(after)):
            continue
        number = dialect.number(found[1])
        rest = re.split(r",| {2,}", found[2])[0].strip(" ()[]")
        given = unit(rest) or key.unit or unit(after.strip(" ()[]"))
        if math.isnan(number) or ((rest or key.stray) and not given):
            continue
        if key.role == "temperature" and (not given or given.quantity == "temperature"):
            facts["temperature"] = celsius(number, given)
        elif key.role == "irradiance" and (
            given.quantity == "irradiance" if given else number > 20
        ):
            facts["irradiance"] = number * (given.factor if given else 1)
        elif re.search(r"cells?[\s_]+(in[\s_]+)?series", name, re.I) and number >= 1:
            facts["cells_in_series"] = number
    return facts


def _is_broken_point(row: Row, table: Table, numeric: list[int]) -> bool:
    """A row of the table in which a reading failed, as opposed to a line of text."""
    cells = [row[k].strip() for k in table.numeric if k < len(row) and k not in numeric]
    return all(_MISSING.fullmatch(cell) for cell in cells) or (
        bool(numeric) and numeric[0] == table.numeric[0]
    )


def _follow(
    table: Table | None, above: list[Row], row: Row, numeric: list[int], line: int, dialect: Dialect
) -> Table:
    """The table that a row of numbers belongs to, given the lines of text before it."""
    width = _width(row)
    header, facts = _header(above, width, dialect), _facts(above, dialect)
    if not table:
        return Table(line, header, facts, numeric)
    alike = width == _width(table.rows[0]) if table.rows else True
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
            except ValueError:
                pass
        if not _width(row):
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
                    table.facts | _facts(earlier[-1:] + table.rows, dialect) | following.facts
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
