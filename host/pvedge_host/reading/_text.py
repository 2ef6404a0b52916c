"""From bytes to rows of cells: the encoding, the delimiter and the decimal mark."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import IO

from ..errors import InputError
from ._options import MAX_LINE, Options

Row = list[str]
_DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
_DECIMALS = {"point": ".", "comma": ","}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_TIDY.update(dict.fromkeys(map(ord, "\ufeff\u200b\x00\x1a"), ""))
_TIDY.update({0xFF00 + k: chr(0x20 + k) for k in range(1, 95)})  # full-width forms
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, and Windows-1252 has the usual µ, ° and ²."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pvedge-legacy", _as_legacy)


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
        raise InputError("it is not a text or xlsx file")
    return io.TextIOWrapper(stream, encoding, "pvedge-legacy"), start


def lines(text: IO[str]) -> Iterator[str]:
    """Lines without their ends, with typographic signs and spaces made plain."""
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise InputError(f"a line is over the limit of {MAX_LINE:,} characters")
        yield line.rstrip("\n\0\x1a") if line.isascii() else line.translate(_TIDY).rstrip("\n")


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","
    decimal: str = "."

    def split(self, line: str) -> Row:
        if '"' in line:
            try:
                text = line.replace("\t", " ").strip() if self.delimiter == " " else line
                return next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                pass
        return line.split(None if self.delimiter == " " else self.delimiter)

    @property
    def quick(self) -> Callable[[str], float]:
        """Reads a plain number, and raises ValueError for anything else."""
        if self.decimal == ".":
            return float
        return lambda cell: float(cell.replace(".", "?").replace(",", "."))

    def number(self, cell: str) -> float:
        """The cell's value; NaN if it has none."""
        cell = cell.strip().lstrip("'")
        cell = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell)  # as accountants write it
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(rf"[^-\d{self.decimal}]", "", cell)
        try:
            value = self.quick(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", cell))
        except ValueError:
            return math.nan
        return value if math.isfinite(value) else math.nan

    @property
    def notes(self) -> list[str]:
        names = [name for name, mark in _DELIMITERS.items() if mark == self.delimiter != ","]
        return [f"{name}-separated" for name in names] + ["decimal comma"] * (self.decimal == ",")


def _digits(dialect: Dialect, sample: Iterable[str]) -> int:
    """How many of the sample's digits this dialect reads as numbers, in rows of two or more."""
    total = 0
    for line in sample:
        cells = [cell for cell in dialect.split(line)[:50] if not math.isnan(dialect.number(cell))]
        if len(cells) > 1:
            total += sum(map(str.isdigit, "".join(cells)))
    return total


def _choose(sample: list[str], options: Options) -> Dialect:
    delimiters: Iterable[str] = _DELIMITERS.values()
    if options.delimiter:
        delimiters = [_DELIMITERS.get(options.delimiter, options.delimiter)]
        if len(options.delimiter) > 1 and options.delimiter not in _DELIMITERS:
            raise InputError(f"--delimiter is one character, or {', '.join(_DELIMITERS)}")
    decimals = [_DECIMALS.get(options.decimal, options.decimal)] if options.decimal else [".", ","]
    if not set(decimals) <= set(_GROUPED):
        raise InputError("--decimal is point or comma")
    text = "".join(sample)
    marks = [mark for mark in delimiters if mark in text or mark == " "] or list(delimiters)
    scores = {(d := Dialect(a, b)): _digits(d, sample) for a in marks for b in decimals}
    best = max(scores, key=lambda dialect: scores[dialect])
    rival = Dialect(best.delimiter, "," if best.decimal == "." else ".")
    if scores[best] and scores.get(rival) == scores[best]:
        for cell in (cell for line in sample for cell in best.split(line)):
            if "," in cell and best.number(cell) > rival.number(cell):
                raise InputError(
                    f"{cell.strip()} may have a decimal comma or a thousands separator; "
                    "say which with --decimal comma or --decimal point"
                )
    return best


def rows(text: Iterator[str], options: Options) -> tuple[Iterator[Row], Dialect]:
    """The lines as rows, in the dialect that reads the most of them."""
    head = list(itertools.islice(text, 5000))
    numeric = [line for line in head if len(re.findall(r"\d", line[:500])) > 1]
    dialect = _choose([line[:5000] for line in numeric[:: len(numeric) // 150 + 1]], options)
    return map(dialect.split, itertools.chain(head, text)), dialect
