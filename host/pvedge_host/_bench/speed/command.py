"""The whole command, from start to exit."""

import functools
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

from ..._bundle import bundled
from .sweeps import Points

_FIT = ("-m", "pvedge_host", "fit")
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
    if stream:
        with tempfile.TemporaryDirectory(prefix="pvedge-") as folder:
            path = Path(folder, "sweeps.csv")
            blocks = [[f",{x:.6g},{y:.6g}\n" for x, y in zip(*s, strict=True)] for s in sweeps]
            with open(path, "w") as file:
                file.write("sweep,voltage_v,current_a\n")
                for k in range(stream):
                    file.write(str(k).join(["", *blocks[k % len(blocks)]]))
            command = (*_FIT, str(path), "--json")
            watched = sys.platform != "win32"
            start = timeit.default_timer()
            peak = _python("-c", _WATCH, sys.executable, *command) if watched else _python(*command)
            found["stream"] = {
                "sweeps": stream,
                "seconds": timeit.default_timer() - start,
                "peak_bytes": int(peak) * (1 if sys.platform == "darwin" else 1024)
                if watched
                else None,
            }
    return found
