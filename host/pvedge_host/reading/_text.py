"""From bytes to a grid: the encoding, the lines, the delimiter, and parsing in bulk."""

import codecs
import contextlib
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from ..errors import InputError
from ._grid import (
    DELIMITERS,
    LEAST_POINTS,
    Column,
    Dialect,
    Grid,
    Number,
    Row,
    choose_decimal,
    decimal_marks,
    numeric,
)
from ._options import MAX_LINE, NotData, Options
from ._units import unit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
TIDY.update(dict.fromkeys(map(ord, "\ufeff\u200b\x00\x1a"), ""))
TIDY.update({0xFF00 + k: chr(0x20 + k) for k in range(1, 95)})  # full-width forms
_SWAP = str.maketrans(".,", ",.")
_BARE = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_OPENS = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSES = re.compile(r'([^"]|"")*" *([,;\t|]|$)')
_MOST_BREAKS = 500  # in one quoted cell; a quote that stays open longer is only a character
_READ_SIZE = MAX_LINE  # characters
_SAMPLE_LINES, _SAMPLE_SIZE = 100, 30_000  # show the dialect: lines, and their characters
_CLEARLY = 1.5  # times as much
_LEAST_BITE, _MOST_CELLS = 32, 150_000  # lines, and cells, to parse at once


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, and Windows-1252 has the usual µ, ° and ²."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pvedge-legacy", _as_legacy)


def is_legacy(stream: IO[bytes]) -> bool:
    """Whether a text starts in some code page, and not in a form of Unicode."""
    head = stream.read(65536)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return b"\0" not in head  # UTF-16 and workbooks have zeros
    return False


def decode(stream: IO[bytes], head: bytes, encoding: str | None) -> tuple[IO[str], str]:
    """The stream as text, and the text of its `head`."""
    encoding = encoding or next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if not encoding:
        even, odd = head[:2000:2].count(0), head[1:2000:2].count(0)
        wide = max(even, odd) > len(head[:2000]) / 4 > 4 * min(even, odd)
        encoding = ("utf-16-be" if even > odd else "utf-16-le") if wide else "utf-8"
    try:
        start = head.decode(encoding, "pvedge-legacy").lstrip("\ufeff")
    except (LookupError, UnicodeError):
        raise InputError(f"it cannot be decoded as {encoding}; check --encoding") from None
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", start.rstrip("\0"))) > len(start) / 50:
        raise NotData("it is not a text or xlsx file")
    return io.TextIOWrapper(stream, encoding, "pvedge-legacy"), start


class Lines:
    """A text's lines without their ends, and with typographic signs and spaces made plain.

    A line break inside a quoted cell does not end a line.
    """

    def __init__(self, text: IO[str], quoting: bool = True) -> None:
        self._text, self._quoting = text, quoting
        self._lines: list[str] = []
        self._at = 0

    def peek(self, count: int) -> list[str]:
        while len(self._lines) - self._at < count and (more := self._read()):
            self._lines, self._at = self._lines[self._at :] + more, 0
            if len(self._lines) * len(more[0]) > 4 * _READ_SIZE:  # few lines, but long ones
                break
        return self._lines[self._at : self._at + count]

    def skip(self, count: int) -> None:
        self._at += count

    def __iter__(self) -> Iterator[str]:
        while lines := self.peek(1):
            self._at += 1
            yield lines[0]

    def _read(self) -> list[str]:
        block = self._text.read(_READ_SIZE) + self._text.readline(MAX_LINE)
        while self._quoting and block.count('"') % 2 and len(block) < 2 * _READ_SIZE:
            if not (line := self._text.readline(MAX_LINE)):
                break
            block += line
        if not block.isascii() or "\0" in block or "\x1a" in block:
            block = block.translate(TIDY) or "\n"
        lines = block.removesuffix("\n").split("\n") if block else []
        if lines and len(lines[-1]) >= MAX_LINE:  # no other can be so long
            raise InputError(f"a line is over the limit of {MAX_LINE:,} characters")
        return _join_quoted(lines) if self._quoting and '"' in block else lines


def _join_quoted(lines: list[str]) -> list[str]:
    """Join the lines from one that leaves a quoted cell open to the one that closes it."""
    joined: list[str] = []
    start = 0
    while start < len(lines):
        stop = start + 1
        if lines[start].count('"') % 2 and _OPENS.search(lines[start]):
            later = range(start + 1, min(start + _MOST_BREAKS, len(lines)))
            last = next((k for k in later if lines[k].count('"') % 2), None)
            stop = last + 1 if last and _CLOSES.match(lines[last]) else stop
        joined.append("\n".join(lines[start:stop]))
        start = stop
    return joined


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells. Between spaces, a unit stays with the number before it."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    elif "[" in line and '"' not in line and line.count(delimiter) > LEAST_POINTS:
        line = re.sub(r"\[[-+\d][^\[\]]{10,}\]", r'"\g<0>"', line)  # a list that lacks quotes
    if '"' in line:
        with contextlib.suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if delimiter != " ":
        return line.split(delimiter)
    cells: list[str] = []
    for word in line.split():
        if cells and word[0].isalpha() and _BARE.fullmatch(cells[-1]) and unit(word):
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def _longest_table(sample: list[str], delimiter: str, decimal: str) -> tuple[int, int]:
    """The most rows of one width with two or more numbers, and the digits that they hold."""
    dialect, rows, digits = Dialect(delimiter, decimal), Counter[int](), Counter[int]()
    for line in sample:
        cells = [dialect.cell(text) for text in split(line, delimiter)]
        read = [str(x) for x in cells if isinstance(x, Number) or dialect.series(x)]
        if len(read) > 1:
            rows[len(cells)] += 1
            digits[len(cells)] += sum(map(str.isdigit, "".join(read)))
    return max(rows.values(), default=0), digits.total()


def _choose(sample: list[str], options: Options) -> Dialect:
    """The delimiter that reads the most digits. Spaces stand inside cells too, so come last."""
    text = "".join(sample)
    marks = [mark for mark in DELIMITERS.values() if mark in text] or [","]
    if options.delimiter:
        marks = [DELIMITERS.get(options.delimiter, options.delimiter)]
        if len(marks[0]) > 1:
            raise InputError(f"--delimiter is one character, or {', '.join(DELIMITERS)}")
    tables = {
        mark: max(_longest_table(sample, mark, x)[::-1] for x in decimal_marks(options))[::-1]
        for mark in marks
    }
    best = max(marks, key=lambda mark: (mark != " ", tables[mark][1]))
    if " " in marks:
        (rows, digits), (spaced_rows, spaced_digits) = tables[best], tables[" "]
        # In "0,5 8,7" the commas are decimal marks, and only spaces read all the digits.
        if spaced_rows > _CLEARLY * rows or (best == "," and spaced_digits > _CLEARLY * digits):
            best = " "
    rows_of_cells = [split(line, best) for line in sample]
    cells = [x for row in rows_of_cells if sum(map(_has_digit, row)) > 1 for x in row[:50]]
    return choose_decimal(best, cells, options)


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


class TextGrid(Grid):
    """The rows of a text, in the dialect that reads the most of it."""

    def __init__(self, text: IO[str], options: Options) -> None:
        self._lines = Lines(text)
        head = [line for line in self._lines.peek(5000) if len(re.findall(r"\d", line[:500])) > 1]
        most = max(_SAMPLE_SIZE * len(head) // (sum(map(len, head)) + 1), 4)
        dialect = _choose(head[:: len(head) // min(most, _SAMPLE_LINES) + 1], options)
        super().__init__((), dialect)
        self._rows = map(self._row, self._lines)
        self._bite, self._careful_until = _LEAST_BITE, 0

    def _row(self, line: str) -> Row:
        return list(map(self.dialect.cell, split(line, self.dialect.delimiter)))

    def peek(self, count: int) -> list[Row]:
        return list(map(self._row, self._lines.peek(count)))

    def take_like(self, row: Row, as_text: Iterable[int]) -> list[Column] | None:
        """The bites grow while they succeed, and shrink towards a row that is not alike."""
        if self.line < self._careful_until:
            return None
        numbers = set(numeric(row)) - set(as_text)
        kinds = np.dtype([(str(k), float if k in numbers else object) for k in range(len(row))])
        while True:
            lines = self._lines.peek(self._bite)
            if columns := len(lines) >= _LEAST_BITE and self._parse(lines, kinds):
                self._lines.skip(len(lines))
                self.line += len(lines)
                self._bite = min(4 * self._bite, _MOST_CELLS // len(row) + _LEAST_BITE)
                return columns
            if self._bite == _LEAST_BITE:
                self._careful_until = self.line + _LEAST_BITE
                return None
            self._bite = max(self._bite // 4, _LEAST_BITE)

    def _parse(self, lines: list[str], kinds: np.dtype[np.void]) -> list[Column] | None:
        delimiter, swapped = self.dialect.delimiter, self.dialect.decimal == ","
        if swapped:
            lines, delimiter = [x.translate(_SWAP) for x in lines], delimiter.translate(_SWAP)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")  # as when all the lines are blank
                table = np.loadtxt(
                    lines,
                    kinds,
                    None,
                    None if delimiter == " " else delimiter,
                    quotechar='"',
                    ndmin=1,
                )
        except (ValueError, TypeError, Warning):
            return None
        columns = [table[name].copy() for name in kinds.names or ()]
        for column in columns if swapped else ():
            if column.dtype == object:
                column[:] = [text.translate(_SWAP) for text in column]
        return columns
