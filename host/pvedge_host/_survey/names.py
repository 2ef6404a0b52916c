"""Which device comes next, and what may be typed for one."""

import re
from collections.abc import Callable

from .._module.plan import Plan, key
from .._output import words
from ..errors import InputError
from .folder import Folder

_FIRST, _BEYOND_THE_PLAN = "S1", "Extra 1"
_LONGEST_NAME, _LONGEST_NOTE = 80, 1000


def as_note(text: str, longest: int = _LONGEST_NOTE) -> str:
    """One line of plain text. Raises InputError."""
    line = words.plain(" ".join(text.split()))
    if len(line) > longest:
        raise InputError(f"that is over {longest:,} characters; shorten it")
    return line


def as_name(text: str) -> str:
    if not (name := as_note(text, _LONGEST_NAME)):
        raise InputError("a name cannot be empty")
    return name


def following(name: str) -> str:
    """A9 gives A10, "07 west" gives "08 west", and Garage gives "Garage 2"."""
    if not (found := re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", name)):
        return f"{name} 2"
    return f"{found[1]}{int(found[2]) + 1:0{len(found[2])}}{found[3]}"


def chosen(folder: Folder) -> str | None:
    """The device that the user has asked for, while it waits for its sweep."""
    book = folder.book
    sweeps = folder.devices.get(key(book.chosen))
    return None if sweeps and sweeps[-1].number > book.chosen_at else book.chosen or None


def upcoming(folder: Folder, plan: Plan | None) -> str:
    """What follows the newest device, in the plan or by counting. A retake does not move it."""
    if name := chosen(folder):
        return name
    skipped = set(map(key, folder.book.skipped))

    def is_open(name: str) -> bool:
        return key(name) not in skipped and key(name) not in folder.devices

    swept = list(folder.devices)
    last = folder.devices[swept[-1]][-1].name if swept else None
    if not plan:
        return _counted(last or _FIRST, is_open)
    planned = list(plan.entries)
    start = next((planned.index(x) for x in reversed(swept) if x in plan.entries), 0)
    to_do = next(filter(is_open, planned[start:] + planned[:start]), None)
    if to_do:
        return plan.entries[to_do].name
    return _counted(last if last and key(last) not in plan.entries else _BEYOND_THE_PLAN, is_open)


def _counted(name: str, is_open: Callable[[str], bool]) -> str:
    while not is_open(name):
        name = following(name)
    return name
