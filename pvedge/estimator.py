"""The order of work in a fit: load, clean, search and polish, mend, diagnose."""

from . import _diagnosis, _optimum
from ._cleaning import clean
from ._normal import COST
from ._portable import HUGE, TYPE_CHECKING, ZERO_CELSIUS, const
from ._problem import Problem
from ._scaled import LEAST_SHUNT, Solution
from ._search import Random
from .result import Fit, is_kinked

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ._scaled import Curve

OBJECTIVES = ("current", "residual", "weighted")
_HOTTEST = const(999)  # C: more is no temperature of a cell


class Estimator:
    """Fits sweeps of up to `max_points` points, with buffers that it allocates once."""

    def __init__(self, max_points: int = 256) -> None:
        self._problem = Problem(max_points)
        self._job: Iterator[Fit | None] | None = None

    def fit(
        self,
        voltage: "Sequence[float]",
        current: "Sequence[float]",
        objective: str = "current",
        seed: int = 1,
        cells_in_series: "int | None" = None,
        temperature: "float | None" = None,
        previous: "Fit | None" = None,
        noise: "tuple[float, float] | None" = None,
    ) -> Fit:
        """Fit a sweep in one go, as pvedge.fit does."""
        self.start(voltage, current, objective, seed, cells_in_series, temperature, previous, noise)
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
        noise: "tuple[float, float] | None" = None,
    ) -> None:
        """Begin a fit as pvedge.fit would, dropping any that is under way; `step` does the work.

        Leave the voltages and currents alone until the fit ends.
        """
        _check_options(objective, cells_in_series, temperature, noise)
        self._problem.fit, self._problem.random = Fit(objective), Random(seed)
        self._job = _run(
            self._problem, voltage, current, cells_in_series, temperature, previous, noise
        )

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
    voltage: "Sequence[float]",
    current: "Sequence[float]",
    objective: str = "current",
    seed: int = 1,
    cells_in_series: "int | None" = None,
    temperature: "float | None" = None,
    previous: "Fit | None" = None,
    noise: "tuple[float, float] | None" = None,
) -> Fit:
    """Fit one sweep of any length. Raises SweepError if it holds no lit curve.

    voltage, current  in V and A, in any order, and positive where the panel gives power
    objective         "current" (the solved model current), "residual" (the equation's), or
                      "weighted" (the current, with allowance for noise in the voltage too)
    seed              reproduces a run
    cells_in_series   has the ideality factor checked, and with `temperature` (C) reported
    previous          an earlier fit of the same panel, to start from
    noise             for "weighted": one standard deviation in V and in A; else the sweep's own
    """
    estimator = Estimator(len(voltage))
    return estimator.fit(
        voltage, current, objective, seed, cells_in_series, temperature, previous, noise
    )


def _check_options(
    objective: str,
    cells_in_series: "int | None",
    temperature: "float | None",
    noise: "tuple[float, float] | None" = None,
) -> None:
    if objective not in OBJECTIVES:
        raise ValueError("objective must be one of " + ", ".join(OBJECTIVES))
    if (cells_in_series or 1) < 1 or not -ZERO_CELSIUS < (temperature or 0) < _HOTTEST:
        raise ValueError("impossible cells_in_series or temperature")
    in_range = not noise or (0 <= noise[0] < HUGE and 1 / HUGE < noise[1] < HUGE)
    if not in_range or (noise and objective != "weighted"):
        raise ValueError("noise is (V, A), with A above 0, and needs the objective weighted")


def _run(
    problem: Problem,
    voltage: "Sequence[float]",
    current: "Sequence[float]",
    cells_in_series: "int | None",
    temperature: "float | None",
    previous: "Fit | None",
    noise: "tuple[float, float] | None",
) -> "Iterator[Fit | None]":
    """The whole fit. What only some sweeps need is imported when one comes."""
    fit = problem.fit
    yield from problem.load(voltage, current)
    yield from clean(problem)
    if previous and previous.status == "ok":
        from ._warm import from_previous

        fit.warm = yield from from_previous(problem, previous.parameters)
    if not fit.warm:
        yield from _optimum.from_nothing(problem)
    if _diagnosis.looks_faulty(problem):
        from ._mending import mend

        yield from mend(problem)
    _diagnosis.judge(problem)
    yield None
    solution = Solution(problem.volts, problem.amps, problem.matrix_curve, problem.sums)
    if is_kinked(fit.flags):
        from ._steps import measured_v_oc

        solution.v_oc = measured_v_oc(problem.voltage, problem.current, problem.kept, problem.amps)
    elif fit.objective == "weighted" or _diagnosis.is_rough_near_v_oc(problem):
        from ._weighting import allow_for_voltage_noise

        yield from allow_for_voltage_noise(problem, solution, noise)
    problem.sums[COST] = problem.cost
    solution.sums, solution.curve = problem.sums[:], problem.matrix_curve
    _complete(fit, problem.curve, solution, len(problem.kept), cells_in_series, temperature)
    yield fit


def _complete(
    fit: Fit,
    curve: "Curve",
    solution: Solution,
    points: int,
    cells_in_series: "int | None",
    temperature: "float | None",
) -> None:
    """Fill in a Fit from the scaled problem's optimum."""
    fit._solution, fit.points = solution, points
    fit.rmse = solution.amps * (solution.sums[COST] / points) ** 0.5
    fit.parameters = curve.parameters(solution.volts, solution.amps)
    if curve.shunt <= LEAST_SHUNT and not is_kinked(fit.flags):
        fit.flags.append("shunt_unresolved")
    if cells_in_series:
        ideality = _diagnosis.ideality(fit.parameters.nNsVth, cells_in_series, temperature)
        if temperature is not None:
            fit.ideality = ideality
        if not (_diagnosis.is_a_cells(ideality) or is_kinked(fit.flags)):
            fit.flags.append("ideality")
