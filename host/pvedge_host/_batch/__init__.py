"""Fit many sweeps at once, with the verdicts of the single fit.

Sound sweeps are fitted together in numpy. Any sweep that is not plainly sound, or that lies
near one of the diagnosis's thresholds, goes to the core itself, which alone raises flags.
So does every sweep under the objective "weighted".
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

import pvedge
from pvedge import Fit, SweepError
from pvedge._limits import note_light_change
from pvedge.estimator import _check_options, _complete
from pvedge.record import rejection

from ..sweep import Floats, Sweep
from . import noise as noises
from . import screening, solver
from .block import Block

_LEAST_POINTS = 12  # the core treats shorter sweeps with more care
_BLOCK_POINTS = 12000  # a block's arrays then stay in the processor's cache


def fit_many(
    sweeps: Iterable[Sweep | tuple[Any, Any]],
    objective: str = "current",
    seed: int = 1,
    cells_in_series: int | None = None,
    temperature: float | Sequence[float | None] | None = None,
    noise: tuple[float, float] | None = None,
) -> list[Fit]:
    """One pvedge.Fit for each Sweep or (voltage, current), in order; the lengths may differ.

    A sweep that cannot be fitted gives a Fit with the status "rejected" and a `reason`.
    The options are those of pvedge.fit, and `temperature` may also be one value per sweep.
    Where they are not given, a Sweep's own cell count and temperature are used.
    """
    items = list(sweeps)
    given: Any = temperature
    degrees = list(given) if np.ndim(given) else [given] * len(items)
    if len(degrees) != len(items):
        raise ValueError(f"{len(degrees)} temperatures for {len(items)} sweeps")
    pairs, cells = [], [cells_in_series] * len(items)
    for place, item in enumerate(items):
        if isinstance(item, Sweep):
            cells[place] = cells_in_series or item.cells_in_series
            degrees[place] = item.temperature if degrees[place] is None else degrees[place]
        pairs.append((item.voltage, item.current) if isinstance(item, Sweep) else item)
    for options in set(zip(cells, degrees, strict=True)):
        _check_options(objective, *options, noise)
    fits: list[Fit | None] = [None] * len(pairs)
    for places, block in _blocks(pairs if objective != "weighted" else []):
        with np.errstate(all="ignore"):
            plain = screening.before(block)
            solution = solver.solve(block, plain, objective == "current")
            rows = np.flatnonzero(screening.after(block, solution))
            solutions = solution.of_rows(block, rows)
            if objective == "current":
                near = noises.allow_for(block, solution, rows, solutions)
                rows, solutions = rows[~near], list(itertools.compress(solutions, ~near))
        for row, found, passes, points, peak in zip(
            rows.tolist(),
            solutions,
            solution.passes[rows].tolist(),
            block.n[rows].tolist(),
            block.peaks()[rows].tolist(),
            strict=True,
        ):
            fit = fits[places[row]] = Fit(objective)
            fit.evaluations, fit.measured_peak = passes, tuple(peak)
            _complete(fit, found.curve, found, points, cells[places[row]], degrees[places[row]])
    for place, item in enumerate(items):
        if isinstance(item, Sweep) and item.fault:
            fits[place] = rejection(objective, *item.fault)
    done = [
        fit or _fit_one(*pair, objective, seed, *options, None, noise)
        for fit, pair, *options in zip(fits, pairs, cells, degrees, strict=True)
    ]
    for fit, item in zip(done, items, strict=True):
        if isinstance(item, Sweep) and fit.parameters:
            note_light_change(fit.flags, item.light_change)
    return done


def _fit_one(voltage: Any, current: Any, objective: str, *options: Any) -> Fit:
    try:
        return pvedge.fit(voltage, current, objective, *options)
    except SweepError as error:
        return rejection(objective, error.flag, str(error))
    except TypeError:
        return rejection(objective, "bad_points", "a sweep is two sequences of numbers")


def _blocks(pairs: list[tuple[Any, Any]]) -> Iterator[tuple[list[int], Block]]:
    """Sweeps of like length, with their places. A lone one is quicker in the core."""
    usable: list[tuple[int, int, Floats, Floats]] = []
    for place, (voltage, current) in enumerate(pairs):
        try:
            v, i = np.asarray(voltage, float), np.asarray(current, float)
        except (TypeError, ValueError, OverflowError):
            continue
        if v.ndim == 1 and v.shape == i.shape and len(v) >= _LEAST_POINTS:
            usable.append((len(v), place, v, i))
    usable.sort(reverse=True)
    while len(usable) > 1:
        count = max(_BLOCK_POINTS // usable[-1][0], 1)
        group = [row for row in usable[-count:] if row[0] <= 2 * usable[-1][0]]
        del usable[-len(group) :]
        _, places, voltages, currents = zip(*group, strict=True)
        yield list(places), Block(voltages, currents)
