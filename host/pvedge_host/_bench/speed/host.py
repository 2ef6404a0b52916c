"""The race on CPython, on one core."""

import functools
import time
import timeit
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import pvedge

from ... import reference
from ..._batch import fit_many
from . import rivals
from .sweeps import Points, synthetic

_CHECKED = 200  # sweeps whose optimum the reference finds


def _seconds(work: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def _core(sweeps: list[Points], warm: bool = False) -> list[Any]:
    estimator, fits = pvedge.Estimator(max(len(v) for v, _ in sweeps)), []
    fit = None
    for v, i in sweeps:
        fit = estimator.fit(v.tolist(), i.tolist(), previous=fit if warm else None)
        fits.append(fit)
    return fits


def _attempt(method: rivals.Method, sweep: Points) -> Any:
    try:
        return method(*sweep)
    except Exception:  # a rival's failure, of whatever kind, counts as a miss
        return [np.nan] * 5


def race(sweeps: list[Points], quick: bool) -> list[dict[str, Any]]:
    """A row for each method. Slow ones get a part of the sweeps, spread over all of them."""
    checked = range(0, len(sweeps), -(-len(sweeps) // _CHECKED))
    optima = {k: reference.fit(*sweeps[k]).rmse for k in checked}

    def row(name: str, seconds: float, answers: dict[int, Any]) -> dict[str, Any]:
        rmse = reference.MODELS["single"].rmse
        ratios = np.array(
            [rmse(answers[k], *sweeps[k], "current") / optima[k] for k in answers if k in optima]
        )
        return {
            "method": name,
            "sweeps": len(answers),
            "seconds": seconds / len(answers),
            "at_optimum": float(np.mean(ratios <= 1.001)),
            "median_rmse_ratio": float(min(np.median(ratios), 1e300)),
        }

    rows = []
    for name, work in (
        ("fit_many", functools.partial(fit_many, sweeps)),
        ("core", functools.partial(_core, sweeps)),
        ("core, from the previous fit", functools.partial(_core, sweeps, True)),
    ):
        answers = {k: fit.parameters for k, fit in enumerate(work())}
        rows.append(row(name, _seconds(work, 1 if quick else 5), answers))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, (method, most) in rivals.methods().items():
            picks = checked[:: -(-len(checked) // (most // 10 if quick else most))]
            _attempt(method, sweeps[0])  # its imports are not to be timed
            start = time.perf_counter()
            answers = {k: _attempt(method, sweeps[k]) for k in picks}
            rows.append(row(name, time.perf_counter() - start, answers))
    baseline = next(row["seconds"] for row in rows if row["method"] == rivals.BASELINE)
    return [row | {"speedup": baseline / row["seconds"]} for row in rows]


def scale(sweeps: list[Points], quick: bool) -> dict[str, dict[int, float]]:
    """Seconds for each point and for each sweep, as their number grows."""
    rng, sizes = np.random.default_rng(1), (100, 1000) if quick else (100, 1000, 10_000, 100_000)
    by_points, by_sweeps = {}, {}
    for n in sizes:
        by_points[n] = _seconds(functools.partial(_core, [synthetic(n, rng)]), 3) / n
        many = (sweeps * (n // len(sweeps) + 1))[:n]
        by_sweeps[n] = _seconds(functools.partial(fit_many, many), 1 if n > 1000 else 3) / n
    return {"core_per_point": by_points, "fit_many_per_sweep": by_sweeps}
