"""The order of work in a fit: load, clean, search, polish, diagnose."""

from array import array
from math import exp

from . import _diagnosis, _polish, _search
from ._problem import FLOAT, Problem
from .result import Fit, Parameters, _refuse

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence
    from typing import Any


class Estimator:
    """Fits sweeps of up to `max_points` points, with buffers that it allocates once."""

    def __init__(self, max_points: int = 256) -> None:
        self._problem = Problem(max_points)
        self._job: Iterator[Fit | None] | None = None

    def fit(self, *args: "Any", **kwargs: "Any") -> Fit:
        """Fit a sweep in one go. The arguments are those of `start`."""
        self.start(*args, **kwargs)
        while True:
            result = self.step()
            if result:
                return result

    def start(
        self,
        voltage: "Sequence[float]",
        current: "Sequence[float]",
        objective: str = "current",
        seed: int = 1,
        cells_in_series: "int | None" = None,
        temperature: "float | None" = None,
        previous: "Fit | None" = None,
    ) -> None:
        """Begin a fit, dropping any that is under way; `step` does the work.

        voltage, current  in V and A, in any order; leave them alone until the fit ends
        objective         "current" (the solved model current) or "residual" (the equation's)
        cells_in_series   has the ideality factor checked, and with `temperature` (C) reported
        previous          an earlier fit of the same panel, to start from
        """
        if "current" != objective != "residual":
            raise ValueError("objective must be 'current' or 'residual'")
        if (cells_in_series or 1) < 1 or not -273 < (temperature or 0) < 999:
            raise ValueError("impossible cells_in_series or temperature")
        self._problem.fit, self._problem.seed = Fit(objective), seed * 7919 % 65520 + 1
        self._job = _run(self._problem, voltage, current, cells_in_series, temperature, previous)

    def step(self) -> "Fit | None":
        """Do a short piece of work. Returns None until it returns the Fit or raises SweepError."""
        job, self._job = self._job, None
        if job is None:
            raise ValueError("no fit is under way")
        result = next(job)
        if result is None:
            self._job = job
        return result


def fit(
    voltage: "Sequence[float]", current: "Sequence[float]", *args: "Any", **kwargs: "Any"
) -> Fit:
    """Fit one sweep of any length. The arguments are those of `Estimator.start`."""
    return Estimator(len(voltage)).fit(voltage, current, *args, **kwargs)


def _descend(problem: Problem) -> "Generator[None, None, int]":
    """Polish problem.x, and read the residuals that it leaves. Returns the passes used."""
    passes = yield from _polish.polish(problem, 60, 1e-5)
    problem.fit.evaluations += passes
    yield from _diagnosis.read_residuals(problem)
    return passes


def _optimum(problem: Problem) -> "Iterator[None]":
    """A quick search and its polish; then a wide one if that toils or leaves a misfit."""
    problem.fit.warm = False
    yield from _search.evolve(problem, 5, 2, 9, 36)
    if (yield from _descend(problem)) > 12 or problem.misfit or problem.cost > 999:
        cost, x = problem.cost, problem.x
        yield from _search.evolve(problem, 8, 6, 2, _polish.B_MAX)
        yield from _descend(problem)
        if problem.cost > cost + cost / 9999:
            problem.x = x
            yield from _descend(problem)


def _run(
    problem: Problem,
    voltage: "Sequence[float]",
    current: "Sequence[float]",
    cells_in_series: "int | None",
    temperature: "float | None",
    previous: "Fit | None",
) -> "Iterator[Fit | None]":
    """The whole fit. What only some sweeps need is imported when one comes."""
    fit = problem.fit
    yield from problem.load(voltage, current)
    yield from _diagnosis.survey(problem)
    amps = problem.amps
    if previous and previous.status == "ok":
        from ._warm import resume

        fit.warm = yield from resume(problem, previous)
    if not fit.warm:
        yield from _optimum(problem)
    i, kept = problem.i, problem.kept
    level = abs(i[kept[0]] - i[kept[2]]) + abs(i[kept[1]] - i[kept[3]]) < amps / 9999
    if problem.spiky or problem.wavy or (level and problem.cost * 9999999 > len(kept)):
        from . import _faults

        yield from _faults.mend(problem, _optimum)
    n = len(problem.kept)
    if not problem.cost * 10 < n:
        raise _refuse("misfit", "the points follow no diode curve")
    _diagnosis.judge(problem)
    yield None
    problem.sums[0] = problem.cost
    fit._scaled = problem.sums + array(FLOAT, (problem.volts, amps) + tuple(problem.x))
    fit.points = n
    _complete(fit, cells_in_series, temperature)
    yield fit


def _complete(fit: Fit, cells_in_series: "int | None", temperature: "float | None") -> None:
    """Fill in a Fit from the scaled problem's optimum."""
    volts, amps, q, c, b, g, r = fit._scaled[20:]
    fit.rmse = amps * (fit._scaled[0] / fit.points) ** 0.5
    i0 = max(exp(min(c - b, 9)) * amps, 1e-44)
    if g <= 1e-8:
        g = 1e-8
        if "step" not in fit.flags:
            fit.flags.append("shunt_unresolved")
    ohms = volts / amps
    fit.parameters = Parameters(((q + g) * amps - i0, i0, r * ohms, ohms / g, volts / b))
    if cells_in_series:
        # Without a temperature the ideality is checked at 35 C, but not reported.
        kelvin = (35 if temperature is None else temperature) + 273.15
        ideality = volts / b / cells_in_series / (8.617333262e-5 * kelvin)
        if temperature is not None:
            fit.ideality = ideality
        if not 7 < 10 * ideality < 25:
            fit.flags.append("ideality")
