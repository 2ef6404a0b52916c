"""A progress bar on a terminal, for work that turns out to take a while."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import click

_QUIET_S, _REDRAW_S = 0.3, 0.1


@contextlib.contextmanager
def progress(total: int | None, hidden: bool = False) -> Iterator[Callable[[int, str], None]]:
    """Gives a function that takes how many of the `total` are done, and a remark."""
    bar: Any = None
    draw_at = time.monotonic() + _QUIET_S

    def report(done: int, remark: str) -> None:
        nonlocal bar, draw_at
        if hidden or time.monotonic() < draw_at or not sys.stderr.isatty():
            return
        if bar is None:
            bar = click.progressbar(
                None if total else iter(int, 1), total, file=sys.stderr, item_show_func=str
            )
        bar.update(done - bar.pos, remark)
        bar.render_progress()  # which update skips when only the remark has changed
        draw_at = time.monotonic() + _REDRAW_S

    try:
        yield report
    finally:
        if bar is not None:
            click.echo(f"\r{' ' * (bar.max_width or 79):79}\r\033[?25h", nl=False, err=True)
