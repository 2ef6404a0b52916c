"""Files in, results out: in order, in bounded memory, and whatever one of them holds."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._parallel import cores, ordered_map
from ..errors import PvedgeError
from ..reading import Options, read_sweeps
from ..sweep import Sweep
from .job import Job
from .local import fit_locally
from .result import Result

_TASK_BYTES = 400_000  # of text in one task, at about 20 for a point
_WARNINGS = 5  # for one file


@dataclass(frozen=True)
class Remark:
    """A part of a file was passed over."""

    text: str


def read(path: str, options: Options) -> Iterator[Sweep | Remark]:
    """A file's sweeps. If it cannot be read to its end, the last one has the fault."""
    source = "stdin" if path == "-" else path
    remarks: list[str] = []
    try:
        yield from read_sweeps(path, options, remarks.append)
    except PvedgeError as error:
        yield Sweep(np.empty(0), np.empty(0), source, fault=("unreadable", str(error)))
    if len(remarks) > _WARNINGS:
        remarks[_WARNINGS:] = [f"and {len(remarks) - _WARNINGS} more such parts"]
    yield from (Remark(f"{source}: {remark}") for remark in remarks)


def one_by_one(
    paths: list[str], options: Options, fit: Callable[[Sweep], Result]
) -> Iterator[Result | Remark]:
    for path in paths:
        for item in read(path, options):
            yield fit(item) if isinstance(item, Sweep) else item


def in_batches(
    paths: list[str], options: Options, job: Job, jobs: int | None
) -> Iterator[Result | Remark]:
    if not jobs and len(paths) == 1 and not job.by_reference:
        jobs = min(cores(), 2)  # one file is read no faster than two workers fit
    work = functools.partial(_work, options, job)
    for results in ordered_map(work, _tasks(paths, options, job), jobs):
        yield from results


def _tasks(paths: list[str], options: Options, job: Job) -> Iterator[list[str | Sweep | Remark]]:
    """A worker reads a small file itself. Others are read here, and their sweeps shared out."""
    task: list[str | Sweep | Remark] = []
    load = 0
    for path in paths:
        size = os.path.getsize(path) if path != "-" and os.path.isfile(path) else _TASK_BYTES
        items: Iterable[str | Sweep | Remark] = [path]
        if size >= _TASK_BYTES or job.by_reference:
            items = read(path, options)
        for item in items:
            task.append(item)
            load += 200 + 20 * len(item.voltage) if isinstance(item, Sweep) else 2000 + size
            if load >= _TASK_BYTES or job.by_reference:
                yield task
                task, load = [], 0
    yield task


def _work(options: Options, job: Job, task: list[str | Sweep | Remark]) -> list[Result | Remark]:
    items = [x for item in task for x in (read(item, options) if isinstance(item, str) else [item])]
    results = fit_locally([item for item in items if isinstance(item, Sweep)], job)
    return [next(results) if isinstance(item, Sweep) else item for item in items]
