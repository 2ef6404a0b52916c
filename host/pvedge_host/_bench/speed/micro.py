"""The unix MicroPython: time, allocations, the smallest heap, and the size of the .mpy files."""

import bisect
import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ... import reference
from ...device._deploy import compile_file, compile_into
from ...device._simulator import micropython
from ...errors import PvedgeError
from .sweeps import Points, rtc_france, synthetic

_SAME = 1e-5  # of the optimum RMSE
_HEAPS = range(16, 129)  # KB


def install(folder: Path) -> list[Path]:
    """Compile the core, the firmware and the measuring programs. Gives the first two's files."""
    for source in Path(__file__).with_name("board").glob("[a-z]*.py"):
        compile_file(source, folder / f"{source.stem}.mpy")
    return compile_into(folder)


def run(folder: Path, program: str, heap: str) -> Any:
    """What a program prints; None if it runs out of memory."""
    done = subprocess.run(
        [*(micropython() or ()), "-X", f"heapsize={heap}", "-c", program],
        cwd=folder, env=os.environ | {"MICROPYPATH": f"{folder}:.frozen"},
        capture_output=True, text=True,
    )  # fmt: skip
    if done.returncode and "memory" not in (done.stdout + done.stderr).lower():
        raise PvedgeError(f"MicroPython failed: {(done.stdout + done.stderr).strip()[-300:]}")
    return None if done.returncode else json.loads(done.stdout)


def _smallest_heap(folder: Path, name: str, sweep: Points) -> int:
    (folder / "sweep").write_bytes(np.array(sweep, "<f4").tobytes())
    program = f"from {name} import main\nmain('sweep', 5)"
    return _HEAPS[0] + bisect.bisect(
        _HEAPS, False, key=lambda k: bool(run(folder, program, f"{k}k"))
    )


def measure(sweeps: list[Points], quick: bool) -> dict[str, Any] | None:
    """None where there is no unix MicroPython."""
    if not micropython():
        return None
    v, i = rtc_france()
    optima = {kind: reference.fit(v, i, objective=kind).rmse for kind in ("residual", "current")}
    given = {
        "rtc": [v.tolist(), i.tolist()],
        "target": optima["residual"] * (1 + _SAME),
        "seeds": 3 if quick else 15,
        "repeats": 1 if quick else 2,
        "lengths": [len(sweep[0]) for sweep in sweeps],
    }
    with tempfile.TemporaryDirectory(prefix="pvedge-") as name:
        folder = Path(name)
        sizes: dict[str, int] = {}
        for path in install(folder):
            sizes[path.parent.name] = sizes.get(path.parent.name, 0) + path.stat().st_size
        (folder / "sweeps").write_bytes(b"".join(np.array(x, "<f4").tobytes() for x in sweeps))
        # With words twice as wide, this heap is about a Raspberry Pi Pico's.
        raw = run(folder, f"import race, paper_iade\nrace.main({given}, paper_iade.run)", "450k")
        blocks = run(folder, f"import race\nrace.allocations(*{given['rtc']})", "8M")
        sound = synthetic(256, np.random.default_rng(1))
        spiked = (sound[0], sound[1] + sound[1][0] / 5 * (np.arange(256) % 90 == 45))
        heaps = {
            "core": _smallest_heap(folder, "heap_core", sound),
            "core_faulty_sweep": _smallest_heap(folder, "heap_core", spiked),
            "firmware": _smallest_heap(folder, "heap_firmware", spiked),
        }
    if not (raw and blocks):
        raise PvedgeError("MicroPython ran out of memory")
    rows = [
        {
            "method": method,
            "seconds": statistics.median(run[0] for run in raw[key]),
            "evaluations": statistics.median(run[1] for run in raw[key]),
            "at_optimum": statistics.mean(run[2] <= optima[kind] * (1 + _SAME) for run in raw[key]),
        }
        for method, key, kind in (
            ("core, objective residual", "residual", "residual"),
            ("core, objective current", "current", "current"),
            ("the paper's IADE, objective residual", "iade", "residual"),
        )
    ]
    return {
        "rtc_france": [row | {"speedup": rows[-1]["seconds"] / row["seconds"]} for row in rows],
        "cold_seconds": raw["cold"] / len(sweeps),
        "warm_seconds": raw["warm"] / len(sweeps),
        "warm_worst_rmse_ratio": raw["worst"],
        "tracker_step_seconds": raw["tracker_step"],
        "allocations": dict(zip(("cold", "warm"), blocks, strict=True)),
        "smallest_heap_kb": heaps,
        "mpy_bytes": sizes,
    }
