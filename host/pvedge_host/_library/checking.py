"""What a verdict is asked for with: the options given, and what a survey's folder adds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._output import words
from .._pipeline.job import Job
from .._pipeline.result import Result
from ..reading import _survey_book
from ..reading._survey_book import Book

_SHEETS = {"datasheet", "module"}  # either takes the place of the other
_LISTED = 20  # names in one remark


def book_of(paths: Sequence[str]) -> Book:
    """An empty one, unless the paths are one survey's folder."""
    return (len(paths) == 1 and _survey_book.load(Path(paths[0]))) or Book()


def over(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    replaced = _SHEETS if _SHEETS & set(given) else ()
    return {name: x for name, x in stored.items() if name not in replaced} | dict(given)


def options_for(paths: Sequence[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """With no datasheet, the sweeps of files are held against each other."""
    if not paths:
        return dict(given)
    options = over(book_of(paths).options_in(Path(paths[0])), given)
    return options | ({} if (_SHEETS | {"history"}) & set(options) else {"compare": True})


def with_note(result: Result, book: Book) -> Result:
    note = book.notes and book.notes.get(words.device_name(result.sweep))
    return replace(result, notes=(f"noted: {note}", *result.notes)) if note else result


def unmatched(results: Sequence[Result], job: Job, book: Book) -> list[str]:
    """In words: what was skipped, and where the plan and the sweeps differ."""
    sweeps, lists = [result.sweep for result in results], {"Skipped": book.skipped}
    if plan := job.plan:
        lacking = [name for name in plan.lacking(sweeps) if name not in book.skipped]
        unplanned = [words.device_name(sweep) for sweep in sweeps if not plan.entry_for(sweep)]
        lists |= {"In the plan, but not swept": lacking, "Swept, but not in the plan": unplanned}
    return [
        f"{text}: {', '.join(names[:_LISTED])}"
        + f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
        for text, names in lists.items()
        if names
    ]
