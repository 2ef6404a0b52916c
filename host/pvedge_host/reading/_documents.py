"""Files that are not plain tables: xlsx workbooks, and the JSON of the ivcurves benchmark."""

import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from ..errors import InputError, _need
from ..sweep import Sweep, _set_conditions
from . import _text
from ._options import MAX_TEXT_BYTES, Options
from ._sweeps import sweeps_of, tidy


def is_json(start: str) -> bool:
    """A table may have a line of JSON above it; a JSON file has no line that ends in a number."""
    opens = re.match(r'\s*(\[\s*)?\{\s*"', start)
    table = re.search(r"^[-+\d][^\n\"]*[,;\t ][^\n\"]*\d\s*$", start, re.M)
    return bool(opens and not table)


def ivcurves(text: str, options: Options) -> Iterator[Sweep]:
    """Each entry of "IV Curves" is a sweep; its temperature is in kelvin."""
    try:
        document = json.loads(text.lstrip("\ufeff"))
        curves = list(document["IV Curves"])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}") from None
    except (KeyError, TypeError):
        raise InputError('it is JSON, but has no "IV Curves"') from None
    for number, curve in enumerate(curves, 1):
        try:
            v, i = (np.array(curve[key], float).ravel() for key in ("Voltages", "Currents"))
            light, kelvin = (_number(curve.get(key)) for key in ("Irradiance", "Temperature"))
            cells = _number(document.get("cells_in_series")) or 0
            whole = Sweep(v, i, name=str(curve.get("Index", number)))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f'curve {number} needs numbers in "Voltages" and "Currents"') from None
        usable = v.shape == i.shape and (np.abs([v, i]) < 1e15).all()
        # The fit rejects any other curve, with its reason, and the rest go on.
        for sweep in [part for part, _ in tidy(whole, options)] if usable else [whole]:
            _set_conditions(sweep, light, kelvin and round(kelvin - 273.15, 9), cells)
            yield sweep


def _number(value: Any) -> float | None:
    return None if value in (None, "") else float(value)


def workbook(stream: IO[bytes], options: Options, warn: Callable[[str], None]) -> Iterator[Sweep]:
    """The sweeps of every sheet that has any."""
    openpyxl = _need("openpyxl", "xlsx")
    try:
        with zipfile.ZipFile(stream) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES / 4:
                raise InputError("it unpacks to over the limit of 1,000 MB; save it as CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"it is not a readable xlsx file ({error})") from None
    sheets = [sheet for sheet in book.worksheets if options.sheet in (None, sheet.title)]
    if not sheets:
        raise InputError(f"--sheet: it has {', '.join(book.sheetnames)}")
    failures = []
    for sheet in sheets:
        count = 0
        try:
            # As tab-separated text, numbers that were typed in as text get their decimal mark read.
            rows, dialect = _text.rows(_sheet_lines(sheet), options)
            for count, sweep in enumerate(sweeps_of(rows, dialect, options, warn), 1):
                if len(sheets) > 1:
                    sweep.name = f"{sheet.title} {sweep.name or count}"
                sweep.notes = [note for note in sweep.notes if note != "tab-separated"]
                yield sweep
        except InputError as error:
            if count:
                raise
            failures.append(f"sheet {sheet.title}: {error}")
    if len(failures) == len(sheets):
        raise InputError("; ".join(failures[:3]))
    for failure in failures:
        warn(f"passed over {failure}")


def _sheet_lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some writers state them wrongly
    try:
        for row in sheet.iter_rows(values_only=True):
            yield "\t".join(re.sub(r'[\t\n"]', " ", "" if x is None else str(x)) for x in row)
    except Exception as error:
        raise InputError(f"it is damaged ({error})") from None
