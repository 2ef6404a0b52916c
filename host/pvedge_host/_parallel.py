"""A map that keeps its order, streams, and spreads over the cores once that pays."""

import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_ALONE_S = 0.7  # starting workers is not worth it for less work than this


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def ordered_map(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], jobs: int | None = None
) -> Iterator[_Result]:
    """`function` and the tasks must pickle. Few tasks are taken ahead, so memory stays flat."""
    jobs = jobs or min(cores(), 32)
    waiting, deadline = iter(tasks), time.monotonic() + _ALONE_S
    for task in waiting:
        yield function(task)
        if jobs > 1 and time.monotonic() > deadline:
            break
    else:
        return
    from concurrent.futures import Future, ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, initializer=_leave_interrupts_to_parent)
    pending: deque[Future[_Result]] = deque()
    try:
        for task in waiting:
            pending.append(pool.submit(function, task))
            if len(pending) > 3 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
