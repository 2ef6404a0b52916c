"""A small table of words, such as a plan or a datasheet, from text or a workbook."""

import io
import itertools
from pathlib import Path

from ..errors import InputError
from . import _text, _workbook

_MOST_BYTES, _MOST_ROWS = 20_000_000, 200_000
_DELIMITERS = "\t;,|"


def read_bytes(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None


def decoded(data: bytes) -> str:
    """In the encoding that it shows, with typographic signs and spaces made plain."""
    return _text.decode(io.BytesIO(data), data[:65536], None)[0].read().translate(_text.TIDY)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_rows(path: Path) -> list[list[str]]:
    """The cells of a text, or of a workbook's first sheet, without the spaces around them."""
    data = read_bytes(path)
    if is_workbook(data):
        values = itertools.islice(
            _workbook.values(_workbook.load(io.BytesIO(data)).worksheets[0]), _MOST_ROWS
        )
        return [[str(_workbook.typed(x)).strip() for x in row] for row in values]
    lines = list(_text.Lines(io.StringIO(decoded(data))))
    # Commas are decimal marks too, so another mark that is in half of the lines comes first.
    filled = [line for line in lines[:50] if line.strip() and not line.lower().startswith("sep=")]
    mark = next(
        (x for x in _DELIMITERS if 2 * sum(x in line for line in filled) >= len(filled)), ","
    )
    return [[cell.strip() for cell in _text.split(line, mark)] for line in lines]
