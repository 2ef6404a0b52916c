"""Every source is read into one grid: rows of typed cells that keep their positions."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..sweep import Floats
from ._options import Options
from ._units import Unit, unit

LEAST_POINTS = 6  # of a sweep: fewer numbers in a run are something else
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_DECIMALS = {"point": ".", "comma": ","}
_NO_VALUE = 1e15  # instruments write 9.91e37, 1e30 and the like for a failed reading
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,:+-].{0,11})")
MISSING = re.compile(
    r"[-+#=]?(nan|inf\w*|n/?a\W*|null|none|err\w*|over\w*|ol|[-?*]*|#.*[!?])", re.I
)


class Number(float):
    """A cell that holds a number: as it was written, and with any unit that it had."""

    __slots__ = ("text", "unit")
    text: str
    unit: Unit | None

    def __new__(cls, value: float, text: str, given: Unit | None = None) -> "Number":
        number = super().__new__(cls, value)
        number.text, number.unit = text, given
        return number

    def __str__(self) -> str:
        return self.text


Cell = Number | str  # "" is empty
Row = list[Cell]
Column = Floats | NDArray[np.object_]  # parsed in bulk, or text that is still to be typed


def width_of(row: Iterable[Cell]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell != ""), default=0)


def numeric(row: Row) -> list[int]:
    """The places of a row's numbers."""
    return [k for k, cell in enumerate(row) if isinstance(cell, Number)]


def in_base_units(cells: Iterable[Cell], assumed: Unit) -> Floats:
    """NaN where a cell has no value. A cell's own unit outranks the `assumed` one."""
    values = []
    for cell in cells:
        if isinstance(cell, str) or abs(cell) >= _NO_VALUE:
            values.append(math.nan)
        else:
            values.append((cell.unit or assumed).to_base(float(cell)))
    return np.array(values, float)


def without_failures(values: Floats) -> Floats:
    return np.where(np.abs(values) < _NO_VALUE, values, np.nan)


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","
    decimal: str = "."

    def number(self, text: str) -> float:
        """The value of a bare number; NaN if the text is none."""
        value = self._plain(text)
        if math.isnan(value) and len(text) < 40:
            text = text.lstrip("'")
            text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)  # as accountants write
            if _GROUPED[self.decimal].fullmatch(text):
                text = re.sub(rf"[^-\d{self.decimal}]", "", text)
            value = self._plain(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text))
        return value

    def _plain(self, text: str) -> float:
        if self.decimal == ",":
            text = text.replace(".", "?").replace(",", ".")
        try:
            value = float(text)
        except ValueError:
            return math.nan
        return value if math.isfinite(value) and "_" not in text else math.nan

    def cell(self, text: str) -> Cell:
        """A number, a number with its unit, or text."""
        text = text.strip()
        if not text or text[0].isalpha():
            return text
        value, given = self.number(text), None
        if math.isnan(value) and (found := _WITH_UNIT.fullmatch(text)):
            given = unit(found[2])
            # "1a" and "2c" are names, where "1 a" and "1.0A" are amounts.
            if given and (
                not found[1].isdigit() or not text.isalnum() or len(found[2]) > 1 or found[2] == "V"
            ):
                value = self.number(found[1])
        return text if math.isnan(value) else Number(value, text, given)

    def series(self, cell: Cell) -> Row | None:
        """The numbers of a cell that lists many, such as "[0.1, 0.2, ...]" or "0,1;0,2;..."."""
        if not isinstance(cell, str) or len(cell) < 2 * LEAST_POINTS - 1:
            return None
        text = re.sub(
            r"^\w*[(\[{]+|[)\]}]+$|['\"]", "", re.sub(r"np\.float\d+\((.*?)\)", r"\1", cell)
        )
        for mark in (";", "|", ", ", ",", None):
            parts = text.strip().rstrip(";|,").split(mark)
            if len(parts) >= LEAST_POINTS:
                inner = Dialect(decimal="," if mark != "," and "," in "".join(parts) else ".")
                cells = [inner.cell(part) for part in parts]
                texts = [x for x in cells if isinstance(x, str)]
                if 2 * len(texts) < len(cells) and all(map(MISSING.fullmatch, texts)):
                    return cells
        return None

    @property
    def notes(self) -> list[str]:
        names = [name for name, mark in DELIMITERS.items() if mark == self.delimiter != ","]
        return [f"{name}-separated" for name in names] + ["decimal comma"] * (self.decimal == ",")


def decimal_marks(options: Options) -> list[str]:
    """Those that may be tried."""
    marks = [_DECIMALS.get(options.decimal, options.decimal)] if options.decimal else [".", ","]
    if not set(marks) <= set(_GROUPED):
        raise InputError("--decimal is point or comma")
    return marks


def choose_decimal(delimiter: str, texts: list[str], options: Options) -> Dialect:
    """The mark that reads the most of these cells. Raises InputError if the two disagree."""
    dialects = [Dialect(delimiter, mark) for mark in decimal_marks(options)]
    typed = {dialect: [dialect.cell(text) for text in texts] for dialect in dialects}
    best, *rivals = sorted(dialects, key=lambda dialect: -len(numeric(typed[dialect])))
    for rival in rivals:
        if len(numeric(typed[rival])) == len(numeric(typed[best])):
            for one, other in zip(typed[best], typed[rival], strict=True):
                if isinstance(one, Number) and isinstance(other, Number) and one > other:
                    raise InputError(
                        f"{one} may have a decimal comma or a thousands separator; "
                        "say which with --decimal comma or --decimal point"
                    )
    return best


class Grid:
    """Rows in turn. `line` is the number of the latest."""

    def __init__(self, rows: Iterable[Row], dialect: Dialect) -> None:
        self._rows, self.dialect, self.line = iter(rows), dialect, 0

    def __iter__(self) -> Iterator[Row]:
        return self

    def __next__(self) -> Row:
        row = next(self._rows)
        self.line += 1
        return row

    def peek(self, count: int) -> list[Row]:
        """The next rows, which are still to come."""
        rows = list(itertools.islice(self._rows, count))
        self._rows = itertools.chain(rows, self._rows)
        return rows

    def take_like(self, row: Row, as_text: Iterable[int]) -> list[Column] | None:
        """The columns of many next rows with the form of `row`, if they can be had in bulk."""
        return None
