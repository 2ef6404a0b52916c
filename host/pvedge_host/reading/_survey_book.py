"""survey.json, which marks a folder as a survey's and has all that is not a sweep."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError

VERSION = 1  # of the folder
NAME = "survey.json"
EARLIER, SETUP = "earlier", "setup"  # the folders whose files do not count as sweeps
_MARK = "pvedge_survey"
_FILES = ("datasheet", "plan")


@dataclass(frozen=True)
class Book:
    """Devices are by name.

    options   those of `pvedge check`; a file's path is from the survey's folder
    renamed   the names of a plan as it was given, and what they have become
    typed     "irradiance" and "temperature", each with its value and the Unix time of typing
    chosen    the device to sweep next, until it has a sweep whose number is above `chosen_at`
    counting  the user has typed a name, so a watched file does not name its device
    """

    options: dict[str, str | float | bool] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    typed: dict[str, list[float]] = field(default_factory=dict)
    chosen: str = ""
    chosen_at: int = 0
    counting: bool = False

    def text(self) -> str:
        fields = {_MARK: VERSION} | dataclasses.asdict(self)
        return json.dumps(fields, indent=2, ensure_ascii=False) + "\n"

    def options_in(self, folder: Path) -> dict[str, Any]:
        """With paths that can be opened."""
        files = {x: str(folder / str(self.options[x])) for x in _FILES if x in self.options}
        return self.options | files


def is_survey(folder: Path) -> bool:
    try:
        with open(folder / NAME, "rb") as file:
            return _MARK.encode() in file.read(100)
    except OSError:
        return False


def load(folder: Path) -> Book | None:
    """None if the folder is no survey's. Raises InputError."""
    if not is_survey(folder):
        return None
    try:
        fields = json.loads((folder / NAME).read_text("utf-8-sig"))
        if fields.pop(_MARK) > VERSION:
            raise InputError("it is from a later pvedge; update this one")
        return _checked(Book(**fields))
    except InputError as error:
        raise InputError(f"{folder / NAME}: {error}") from None
    except (ValueError, TypeError, KeyError, OSError) as error:
        raise InputError(
            f"{folder / NAME} is damaged ({error}). Mend it, or delete it and run the survey "
            "again with its options: the sweeps are in files of their own"
        ) from None


def _checked(book: Book) -> Book:
    for name, blank in vars(Book()).items():
        if type(getattr(book, name)) is not type(blank):
            raise TypeError(f"{name} is of the wrong kind")
    if not all(
        isinstance(x, str) for x in (*book.notes.values(), *book.skipped, *book.renamed.values())
    ):
        raise TypeError("a name or a note is not text")
    for name, (value, time) in book.typed.items():
        if name not in ("irradiance", "temperature") or not abs(value) + abs(time) < 1e11:
            raise ValueError(f"{name} cannot have been typed")
    return book
