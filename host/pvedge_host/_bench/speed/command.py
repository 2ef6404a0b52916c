"""The whole command, from start to exit."""

import functools
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

from ..._bundle import bundled
from ...errors import _need
from .sweeps import Points

_FIT = ("-m", "pvedge_host", "fit")
_TABLE_SWEEPS = 20_000
# Runs a command, and prints the peak memory of the largest process under it.
_WATCH = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _python(*words: str) -> str:
    return subprocess.run([sys.executable, *words], capture_output=True, text=True).stdout


def measure(sweeps: list[Points], quick: bool, stream: int | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, words in (
        ("fit_seconds", (*_FIT, str(bundled("data/rtc_france.csv")))),
        ("import_pvlib_seconds", ("-c", "import pvlib")),
    ):
        work = functools.partial(_python, *words)
        found[name] = min(timeit.repeat(work, number=1, repeat=1 if quick else 5))
    with tempfile.TemporaryDirectory(prefix="pvedge-") as folder:
        path = Path(folder, "sweeps.csv")
        found["table"] = _against_pandas(path, sweeps, 500 if quick else _TABLE_SWEEPS)
        if stream:
            found["stream"] = _stream(path, sweeps, stream)
    return found


def _write(path: Path, sweeps: list[Points], count: int) -> None:
    """A long table with conditions, so that each sweep is also rated."""
    blocks = [[f",850,40,{x:.6g},{y:.6g}\n" for x, y in zip(*s, strict=True)] for s in sweeps]
    with open(path, "w") as file:
        file.write("sweep,irradiance_w_m2,temperature_c,voltage_v,current_a\n")
        for k in range(count):
            file.write(str(k).join(["", *blocks[k % len(blocks)]]))


def _against_pandas(path: Path, sweeps: list[Points], count: int) -> dict[str, float]:
    """Reading, fitting and printing on one core, against only reading."""
    _write(path, sweeps, count)
    read = functools.partial(_need("pandas", "bench").read_csv, path)
    fit = functools.partial(_python, *_FIT, str(path), "--json", "--jobs", "1")
    theirs, ours = (min(timeit.repeat(work, number=1, repeat=2)) for work in (read, fit))
    return {"sweeps": count, "seconds": ours, "read_csv_seconds": theirs, "ratio": ours / theirs}


def _stream(path: Path, sweeps: list[Points], count: int) -> dict[str, float | None]:
    _write(path, sweeps, count)
    command = (*_FIT, str(path), "--json")
    start, peak = timeit.default_timer(), None
    if sys.platform == "win32":
        _python(*command)
    else:
        unit = 1 if sys.platform == "darwin" else 1024
        peak = unit * int(_python("-c", _WATCH, sys.executable, *command))
    return {"sweeps": count, "seconds": timeit.default_timer() - start, "peak_bytes": peak}
