"""From a path to sweeps: find the files, and tell their kind from their first bytes."""

import contextlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ..errors import InputError
from ..sweep import Sweep
from . import _documents, _log, _text
from ._options import MAX_TEXT_BYTES, MAX_WHOLE_BYTES, Options
from ._sweeps import sweeps_of

_NOT_DATA = frozenset(
    ".bmp .db .doc .docx .exe .gif .heic .htm .html .ini .jpeg .jpg .md .mov .mp4 .pdf .png .ppt "
    ".pptx .py .rst .svg .tif .tiff .webp .zip".split()
)


def find_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files under a folder in natural order: those that may hold sweeps, and the others."""

    def order(path: Path) -> list[str]:
        return [
            part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))
        ]

    def fail(error: OSError) -> None:
        raise InputError(f"cannot list {error.filename}: {error.strerror}")

    data: list[Path] = []
    others: list[Path] = []
    for root, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        for path in (Path(root, name) for name in names if not name.startswith((".", "~$"))):
            prose = path.suffix.lower() in _NOT_DATA or path.stem.lower() in ("readme", "license")
            (others if prose or not path.is_file() else data).append(path)
    return sorted(data, key=order), sorted(others, key=order)


def read_sweeps(
    path: str | Path,
    options: Options | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[Sweep]:
    """The sweeps of a file, a folder, or standard input for "-", as they are read.

    Raises InputError with the cause. `warn` hears of any part of the file that is passed over.
    """
    if os.path.isdir(path):
        for file in find_files(Path(path))[0]:
            yield from read_sweeps(file, options, warn)
        return
    source = "stdin" if str(path) == "-" else str(path)
    count = 0
    try:
        with _open(path) as stream:
            for count, sweep in enumerate(_read(stream, options or Options(), warn), 1):
                sweep.source, sweep.name = source, sweep.name or str(count)
                yield sweep
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    if not count:
        raise InputError("it holds no sweeps")


@contextlib.contextmanager
def _open(path: str | Path) -> Iterator[IO[bytes]]:
    """A stream that can be rewound: a pipe is spooled first."""
    with contextlib.ExitStack() as stack:
        stream = sys.stdin.buffer if str(path) == "-" else stack.enter_context(open(path, "rb"))
        if str(path) == "-" or not stream.seekable():
            spool = stack.enter_context(tempfile.TemporaryFile())
            while spool.tell() <= MAX_TEXT_BYTES and (chunk := stream.read(1 << 20)):
                spool.write(chunk)
            stream = spool
        yield stream


def _read(stream: IO[bytes], options: Options, warn: Callable[[str], None]) -> Iterator[Sweep]:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    head = stream.read(65536)
    stream.seek(0)
    if not head.strip():
        raise InputError("it is empty")
    _within(size, MAX_TEXT_BYTES)
    if head.startswith(b"PK\x03\x04"):
        _within(size, MAX_WHOLE_BYTES)
        yield from _documents.workbook(stream, options, warn)
        return
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or a locked Excel file; save it as .xlsx or CSV")
    text, start = _text.decode(stream, head, options.encoding)
    if _log.is_log(start):
        yield from _log.sweeps(_text.lines(text), warn)
    elif _documents.is_json(start):
        _within(size, MAX_WHOLE_BYTES)
        yield from _documents.ivcurves(text.read(), options)
    else:
        yield from sweeps_of(*_text.rows(_text.lines(text), options), options, warn)


def _within(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"it is over the limit of {limit // 10**6:,} MB for its kind; split it")
