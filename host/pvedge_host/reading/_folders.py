"""The files of a folder, and those among them that only go with another."""

import os
import re
from pathlib import Path

from ..errors import InputError
from . import _survey_book
from ._facts import Fact, in_lines
from ._grid import Dialect
from ._options import Options

_NOT_DATA = frozenset(
    ".bak .bmp .cfg .db .doc .docx .exe .gif .heic .htm .html .ini .jpeg .jpg .md .mov .mp4 .pan "
    ".pdf .png .ppt .pptx .py .rst .svg .tif .tiff .toml .webp .yaml .yml .zip".split()
)
_OUR_RESULTS = (b"source,sweep,status,flags,reason,model,objective", b'{"source": ')
# An IV Swinger 2 run is a folder, whose files share a time stamp.
_RUN = re.compile(r"iv_swinger2_((\d\d)(\d\d)(\d\d)_(\d\d)_(\d\d)_(\d\d))\.csv")
_OF_A_RUN = re.compile(
    r"(?:adc_pairs|unfiltered_adc_pairs|run_info|plt_\w*?|iv_swinger2)_(\d{6}(?:_\d\d){3})(.*)"
)
_RUN_INFO_BYTES = 20_000


def is_results(path: str | Path) -> bool:
    """Whether a file is our own table of results, as a folder may hold from an earlier run."""
    try:
        with open(path, "rb") as file:
            return file.read(100).removeprefix(b"\xef\xbb\xbf").startswith(_OUR_RESULTS)
    except OSError:
        return False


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
        if _survey_book.NAME in names and _survey_book.is_survey(Path(root)):
            folders[:] = set(folders) - {_survey_book.EARLIER, _survey_book.SETUP}
            names.remove(_survey_book.NAME)
        for path in (Path(root, name) for name in names if not name.startswith((".", "~$"))):
            prose = path.suffix.lower() in _NOT_DATA or path.stem.lower() in ("readme", "license")
            aside = prose or not path.is_file() or _is_companion(path) or is_results(path)
            (others if aside else data).append(path)
    return sorted(data, key=order), sorted(others, key=order)


def _is_companion(path: Path) -> bool:
    found = None if _RUN.fullmatch(path.name) else _OF_A_RUN.fullmatch(path.name)
    return bool(found and path.with_name(f"iv_swinger2_{found[1]}.csv").exists())


def facts_beside(path: Path, options: Options) -> list[Fact]:
    """The time and the sensors' readings of an IV Swinger 2 run."""
    run = _RUN.fullmatch(path.name)
    if not run:
        return []
    time = Fact("time", path.name, 9, "20{}-{}-{}T{}:{}:{}".format(*run.groups()[1:]))
    try:
        with open(path.with_name(f"run_info_{run[1]}.txt"), errors="replace") as file:
            lines = file.read(_RUN_INFO_BYTES).splitlines()
    except OSError:
        return [time]
    return [time, *in_lines([[line] for line in lines], Dialect(), options)]
