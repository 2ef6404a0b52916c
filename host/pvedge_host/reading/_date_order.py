"""Settle the order of a date's parts by the other files of a survey."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence

from ..errors import InputError
from . import _times
from ._files import read_sweeps
from ._options import Options

_SAMPLE = 40  # files
_TRIED = 3  # if so many have no date that is in doubt, the rest are not looked at
_IN_DOUBT = re.compile(r"(?<![\d./-])\d\d?([-/])\d\d?\1\d")
IN_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def _first_dates(paths: Sequence[str], options: Options) -> Iterator[str]:
    for path in paths:
        with contextlib.suppress(InputError):
            for sweep in itertools.islice(read_sweeps(path, options), 1):
                yield sweep._time_as_written


def shown_by(files: Sequence[str], options: Options) -> str | None:
    """The order, if some of the files' dates are ambiguous and the others settle it."""
    sample = [*files[: -1 : len(files) // _SAMPLE + 1], files[-1]]
    dates = _first_dates(sample, options)
    texts = list(itertools.islice(dates, _TRIED))
    if not any(map(_IN_DOUBT.search, texts)):
        return None
    texts = [text for text in (*texts, *dates) if text]
    marks = {found and found[1] for found in map(_IN_DOUBT.search, texts)}
    # Dates with other marks come from another program, which may have another order.
    return _times.shown_order(texts) if len(marks) == 1 else None
