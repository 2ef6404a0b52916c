"""The overrides of the reader's inferences, and its limits."""

from dataclasses import dataclass

from ..errors import InputError

MAX_POINTS = 200_000  # in one sweep
MAX_NAMES = 20_000  # in one row; a spreadsheet has 16,384 columns
MAX_LINE = 1_000_000  # characters
MAX_TEXT_BYTES = 4_000_000_000  # a table is streamed
MAX_WHOLE_BYTES = 200_000_000  # JSON and xlsx are not


class NotData(InputError):
    """A file or a sheet is a note, a log or a summary: nothing in it looks like a sweep."""


@dataclass(frozen=True)
class Options:
    """None means: infer it. Each is the option of `pvedge fit` that has its name."""

    columns: str | None = None  # "V,I", by name or by number from 1
    id_column: str | None = None  # or "none"
    voltage_unit: str | None = None
    current_unit: str | None = None
    area: float | None = None  # cm²
    sign: str | None = None  # "generator" or "load"
    polarity: str | None = None  # "normal" or "reversed"
    split: bool | None = None
    keep_zeros: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    irradiance_from: str | None = None  # the name of a column or of a line, or "none"
    temperature_from: str | None = None
    date_order: str | None = None  # "dmy" or "mdy"
