"""Dates and times, in their usual spellings, as ISO 8601."""

import functools
import re
from datetime import date, datetime, timedelta, timezone

from ..errors import InputError

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_CLOCK = re.compile(
    r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:\(?(z\b|utc|gmt)?\s*(?:([-+])(\d{1,2}):?(\d\d)?\)?$)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)[t_ -]?(\d\d)[-_.]?(\d\d)[-_.]?(\d\d)z?")
_NUMERIC = re.compile(r"(?<!\d)(\d{1,4})([-/._])(\d{1,2})\2(\d{1,4})(?!\d)")
_EPOCHS = ((1, 9e8, 4e9), (1e3, 9e11, 4e12))  # units a second, and the span that is 1998 to 2096
_SPREADSHEET_DAYS = (36_000, 70_000)  # since the end of 1899


@functools.lru_cache(maxsize=256)
def parse(text: str, order: str | None = None) -> tuple[str | None, bool]:
    """The date and any time in a text, and whether its parts could be in another order.

    With dots the day comes first. With slashes or dashes `order` decides, and else the month does.
    """
    if order not in (None, "dmy", "mdy", "ymd"):
        raise InputError("--date-order is dmy, mdy or ymd")
    text = text.strip().lower()
    try:
        if found := _COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = map(int, found.groups())
            return datetime(year, month, day, hour, minute, second).isoformat(), False
        if re.fullmatch(r"\d+(\.\d+)?", text):
            return _counted(float(text)), False
        clock = _CLOCK.search(text)
        when, ambiguous = _date(text.replace(clock[0], " ") if clock else text, order)
        return _with_clock(when, clock) if clock else when.isoformat(), ambiguous
    except (ValueError, OverflowError):
        return None, False


def _counted(number: float) -> str | None:
    for units, least, most in _EPOCHS:
        if least < number < most:
            return f"{datetime.fromtimestamp(number / units, timezone.utc):%Y-%m-%dT%H:%M:%SZ}"
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1] and number % 1:
        return (datetime(1899, 12, 30) + timedelta(seconds=round(number * 86400))).isoformat()
    return None


def _date(text: str, order: str | None) -> tuple[date, bool]:
    """Raises ValueError if the text has none."""
    if found := _NUMERIC.search(text):
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            return date(first, second, third), False
        if _may_be_year_first(found) and (order == "ymd" or first > 31):
            return date(_year(first), second, third), False
        either = max(first, second) <= 12 and first != second
        day_first = order == "dmy" if order else found[2] == "."
        day, month = (first, second) if (day_first if either else first > 12) else (second, first)
        return date(_year(third), month, day), (
            not order and found[2] != "." and (either or _may_be_year_first(found))
        )
    months = [k for k, name in enumerate(_MONTHS, 1) if re.search(rf"(?<![a-z]){name}", text)]
    one, other = re.findall(r"\d+", text)
    (month,) = months
    year, day = (int(one), int(other)) if len(one) == 4 else (_year(int(other)), int(one))
    return date(year, month, day), False


def _may_be_year_first(found: re.Match[str]) -> bool:
    return len(found[1]) == 2 and int(found[3]) <= 12 and 0 < int(found[4]) <= 31


def doubt(text: str) -> str:
    """What was chosen for a date that `parse` calls ambiguous."""
    found = _NUMERIC.search(text)
    if found and int(found[1]) > 12:
        return "day and year are ambiguous: day taken first (see --date-order)"
    return "day and month are ambiguous: month taken first (see --date-order)"


def _year(number: int) -> int:
    if 100 <= number < 1900:
        raise ValueError
    return number + 2000 if number < 100 else number


def _with_clock(day: date, clock: re.Match[str]) -> str:
    hour, minute, second, _, half, zone, sign, hours, minutes = clock.groups()
    hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    text = datetime(day.year, day.month, day.day, hour, int(minute), int(second or 0)).isoformat()
    return text + (f"{sign}{int(hours):02}:{minutes or '00'}" if sign else "Z" if zone else "")


def shown_order(texts: list[str]) -> str | None:
    """The order that some of these dates need and none rules out, or that keeps them in a year."""
    dates = [x for x in map(_NUMERIC.search, texts) if x and len(x[1]) < 3]
    if dates and all(map(_may_be_year_first, dates)):
        firsts, thirds = (len({x[k] for x in dates}) for k in (1, 4))
        if firsts == 1:
            return "ymd" if thirds > 1 else None
    day_first, month_first = (any(int(x[k]) > 12 for x in dates) for k in (1, 3))
    return None if day_first == month_first else "dmy" if day_first else "mdy"
