"""Time the core against the paper's IADE, and a cold fit against a warm one."""

import gc
import json
import sys
import time
from array import array

import pvedge
from pvedge.mppt import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_time: "Any" = time
_gc: "Any" = gc


def _best_of(repeats: int, work: "Callable[..., Any]", *args: "Any") -> "tuple[float, Any]":
    least = 1e15
    for _ in range(repeats):
        gc.collect()
        start = _time.ticks_us()
        result = work(*args)
        gc.collect()  # each pays for its own garbage
        middle = _time.ticks_us()
        gc.collect()
        overhead = _time.ticks_diff(_time.ticks_us(), middle)
        least = min(least, (_time.ticks_diff(middle, start) - overhead) / 1e6)
    return least, result


def _blocks(work: "Callable[[], Any]") -> int:
    """Heap blocks that `work` allocates. Most are floats, which take one each."""
    sizes: list[int] = []
    gc.disable()
    for job in (lambda: None, lambda: len(sizes) / 3, work):
        before = _gc.mem_alloc()
        job()
        sizes.append(_gc.mem_alloc() - before)
    gc.enable()
    return int((sizes[2] - sizes[0]) // (sizes[1] - sizes[0]))


def allocations(v: "list[float]", i: "list[float]") -> None:
    fit = pvedge.Estimator(256).fit
    first = fit(v, i)
    print([_blocks(lambda: fit(v, i)), _blocks(lambda: fit(v, i, previous=first))])


def main(given: "dict[str, Any]", iade: "Callable[..., tuple[int, float]]") -> None:
    (v, i), seeds, repeats = given["rtc"], range(1, given["seeds"] + 1), given["repeats"]
    fit = pvedge.Estimator(256).fit
    found: dict[str, Any] = {}
    for objective in ("residual", "current"):
        seconds, fits = _best_of(
            5 * repeats, lambda kind: [fit(v, i, kind, seed) for seed in seeds], objective
        )
        found[objective] = [(seconds / len(seeds), x.evaluations, x.rmse) for x in fits]
    runs = [_best_of(repeats, iade, v, i, given["target"], seed) for seed in seeds]
    found["iade"] = [(seconds,) + result for seconds, result in runs]

    sweeps = []
    with open("sweeps", "rb") as data:
        for n in given["lengths"]:
            sweeps.append((array("f", data.read(4 * n)), array("f", data.read(4 * n))))

    errors = [array("f", given["lengths"]) for _ in range(2)]

    def series(warm: bool) -> None:
        last = None
        for k, (volts, amps) in enumerate(sweeps):
            last = fit(volts, amps, previous=last if warm else None)
            errors[warm][k] = last.rmse

    found["cold"] = found["warm"] = 1e15
    for name in ("cold", "warm") * 3 * repeats:
        found[name] = min(found[name], _best_of(1, series, name == "warm")[0])
    found["worst"] = max(warm / cold for cold, warm in zip(*errors))
    tracker = Tracker()
    tracker.refresh(fit(v, i))
    steps = _best_of(repeats, lambda: max(tracker.step(0.45, 0.69) for _ in range(1000)))
    found["tracker_step"] = steps[0] / 1000
    json.dump(found, sys.stdout)
