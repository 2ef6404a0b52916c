"""Output files that appear whole or not at all, and never in place of a measurement."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from ..errors import InputError, PvedgeError
from ..reading import read_sweeps
from ..reading._folders import is_results


def protect(outputs: list[str], inputs: Iterable[str], force: bool) -> None:
    """Refuse an output that is an input, another output, or unless forced, a file of sweeps."""
    places = [os.path.realpath(path) for path in outputs if path != "-"]
    if len(set(places)) < len(places):
        raise InputError("two outputs have the same file name")
    for path in filter(os.path.isfile, outputs):
        if any(os.path.isfile(other) and os.path.samefile(path, other) for other in inputs):
            raise InputError(f"{path} is being read, so it cannot be written; choose another name")
        if not force and not is_results(path) and _holds_sweeps(path):
            raise InputError(f"{path} holds measured sweeps; choose another name, or add --force")


def _holds_sweeps(path: str) -> bool:
    if Path(path).suffix.lower() in (".html", ".htm", ".svg", ".pdf"):
        return False
    try:
        return any(True for _ in read_sweeps(path))
    except PvedgeError:
        return False


def _standard_output() -> IO[str]:
    """A console keeps its own encoding. A pipe or a file gets UTF-8, as a named file does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            newline="", encoding=None if sys.stdout.isatty() else "utf-8", errors=sys.stdout.errors
        )
    return sys.stdout


class _Named(io.FileIO):
    """A file whose errors in writing name the output, whichever other outputs are open."""

    shown = ""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {self.shown}: {error.strerror or error}") from None


@contextlib.contextmanager
def replacing(
    path: str, binary: bool = False, final: Callable[[Path], Path] = Path
) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` if all goes well and anything was written.

    At the end, `final` may give it another name.
    """
    if path == "-":
        yield sys.stdout.buffer if binary else _standard_output()
        return
    special = os.path.exists(path) and not os.path.isfile(path)  # a pipe cannot be replaced
    target = Path(path if special else os.path.realpath(path))
    draft = target if special else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with _failing_as(path):
            raw = _Named(draft, "w")
        raw.shown, buffered = path, io.BufferedWriter(raw)
        with buffered if binary else io.TextIOWrapper(buffered, "utf-8", "replace", "") as file:
            yield file
            file.flush()
            if not special:
                with _failing_as(path):
                    os.fsync(file.fileno())
        with _failing_as(path):
            if not special and draft.stat().st_size:
                os.replace(draft, final(target))
    finally:
        if not special:
            with contextlib.suppress(OSError):
                draft.unlink()


@contextlib.contextmanager
def _failing_as(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
