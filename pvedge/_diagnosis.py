"""After the fit: what the residuals say, and what is in doubt."""

from ._normal import solve
from ._portable import BOLTZMANN, HUGE, TYPE_CHECKING, ZERO_CELSIUS, const
from ._problem import PARAMETERS
from ._scaled import LEAST_SHUNT, LEAST_STEEPNESS, MOST_STEEPNESS
from .result import _refuse, is_kinked

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ._problem import Problem

# Mean squared errors, in units of Isc squared.
MISFIT = const(6.25e-6)  # 0.25 % of Isc: sound modules and tracers stay under it
GROSS_ERROR = const(1e-3)  # 3 %: too much for any parameter to be of use
_NO_CURVE = const(0.1)  # 30 %: the points follow no diode at all
_EXACT = const(1e-7)  # 0.03 %: so close a fit has nothing to mend

SPIKE = const(0.02)  # of Isc: the least error that is called an outlier
# On the knee of a short sweep a spike pulls the curve to itself, and leaves as little as this.
SHORT_SWEEP = const(48)
HIDDEN_SPIKE = const(0.007)
_SPIKE_SIGMAS = const(4)  # how far a spike must stand out of the noise
_POINTS_A_SIGMA = const(12)  # in a short sweep a spike swells the noise, so less is asked
_NOISE_PER_DIFFERENCE = const(0.8889)  # a deviation, over the mean gap between two draws
# Durbin and Watson's ratio is 2, give or take 2/sqrt(n), for independent noise, and falls as
# neighbours agree. Under 1.4 + 12/n it is worth a look for a step; a misfit takes more.
_WAVY_RATIO = const(1.4)
_WAVY_MARGIN = const(12)
_MISFIT_RATIO = const(1.2)
_MISFIT_SIGMAS = const(3)

_LEVEL_START = const(1e-4)  # of Isc: the first readings differ by more unless they are stuck
_KNEE = const(0.1353)  # of Isc, or e**-2: the diode must be seen to take this much
_PLATEAU = const(0.6)  # of Voc: a sweep that starts higher has missed the flat part
_VAGUE = const(0.5)  # standard error of nNsVth, as a share of it
_FEW_POINTS = const(8)  # fewer leave under three degrees of freedom for the noise

NOISIER_SIGMAS = const(2.5)  # how plainly the steep end must be the noisier, for that to count
_STALE = const(0.03)  # of the squared error: what the polish's last step can have moved

_LEAST_IDEALITY = const(0.7)  # no solar cell is outside these
_MOST_IDEALITY = const(2.5)
_USUAL_CELSIUS = const(35)  # for checking the ideality where no temperature is given

_POINTS_A_STEP = const(16)  # between pauses


def fill_residuals(problem: "Problem") -> "Iterator[None]":
    """Have each point's residual in problem.scratch, unless the polish has left it there."""
    if not problem.fresh:
        for place, index in enumerate(problem.kept):
            problem.scratch[index] = problem.residual(index)
            if place % _POINTS_A_STEP == 0:
                yield
        problem.fresh = True


def read_residuals(problem: "Problem") -> "Iterator[None]":
    """Note on `problem` what the latest curve's residuals say.

    noise    their deviation, from the differences of neighbours, which a misfit hardly moves
    worst    the largest, if any can matter
    spiky    some stand far out of the noise
    wavy     neighbours agree more than noise would, or the error is gross: look for a step
    misfit   they are systematic beyond doubt, and large enough to matter
    """
    cost, kept, residuals = problem.cost, problem.kept, problem.scratch
    count = len(kept)
    large = cost > MISFIT * count / 2
    gaps = squared_gaps = worst = 0.0
    if large or cost > (HIDDEN_SPIKE if count <= SHORT_SWEEP else SPIKE) ** 2:
        yield from fill_residuals(problem)
        before = residuals[kept[0]]
        for start in range(0, count, 4 * _POINTS_A_STEP):
            for index in kept[start : start + 4 * _POINTS_A_STEP]:
                residual = residuals[index]
                gap = residual - before
                gaps += gap if gap > 0 else -gap
                squared_gaps += gap * gap
                if not -worst < residual < worst:
                    worst = abs(residual)
                before = residual
            yield
    problem.noise, problem.worst = gaps / count * _NOISE_PER_DIFFERENCE, worst
    problem.spiky = worst > max(SPIKE, min(_SPIKE_SIGMAS, count / _POINTS_A_SIGMA) * problem.noise)
    problem.wavy = large and squared_gaps < (_WAVY_RATIO + _WAVY_MARGIN / count) * cost
    problem.wavy = problem.wavy or cost > GROSS_ERROR * count
    problem.misfit = large and is_misfit(cost, squared_gaps, count)


def is_misfit(cost: float, squared_gaps: float, count: int) -> bool:
    """From the sums of the scaled residuals' squares and of their neighbours' squared gaps."""
    limit = min(_MISFIT_RATIO, 2 - _MISFIT_SIGMAS * 2 / count**0.5)
    return bool(cost - squared_gaps / 2 > MISFIT * count and squared_gaps < limit * cost)


def looks_faulty(problem: "Problem") -> bool:
    """Whether spikes, a step or a clipped start may be spoiling the fit."""
    clipped = starts_level(problem) and problem.cost > _EXACT * len(problem.kept)
    return problem.spiky or problem.wavy or clipped or may_hide_spike(problem)


def starts_level(problem: "Problem") -> bool:
    first, second, third, fourth = [problem.current[index] for index in problem.kept[:4]]
    return abs(first - third) + abs(second - fourth) < _LEVEL_START * problem.amps


def may_hide_spike(problem: "Problem") -> bool:
    return len(problem.kept) <= SHORT_SWEEP and problem.worst > HIDDEN_SPIKE


def judge(problem: "Problem") -> None:
    """Find the measured peak, and flag what the sweep does not cover or leaves open."""
    kept, fit, flags = problem.kept, problem.fit, problem.fit.flags
    if not problem.cost < _NO_CURVE * len(kept):
        raise _refuse("misfit", "the points follow no diode curve")
    peak = _most_power(problem)
    v_peak, i_peak = problem.voltage[peak], problem.current[peak]
    fit.measured_peak = (v_peak, i_peak, v_peak * i_peak)
    flags += sorted(fit.left_out)
    if is_kinked(flags):  # the model does not apply, so its troubles say nothing more
        if peak == kept[-1]:
            flags.append("no_knee")
        return
    if problem.misfit or problem.cost > GROSS_ERROR * len(kept):
        flags.insert(0, "misfit" if problem.misfit else "low_signal")
    if peak == kept[-1] or problem.curve.diode(*problem.scaled(kept[-1])) < _KNEE:
        flags.append("no_knee")
    if peak == kept[0] or problem.voltage[kept[0]] > _PLATEAU * problem.volts:
        flags.append("no_plateau")
    flags += _loose_parameters(problem)
    if "outliers" in flags:
        from ._spikes import has_lost_v_oc

        flags += ["voc_mismatch"] * has_lost_v_oc(problem)


def _most_power(problem: "Problem") -> int:
    voltage, current = problem.voltage, problem.current
    peak, most = 0, 0.0
    for index in problem.kept:
        power = voltage[index] * current[index]
        if power > most:
            peak, most = index, power
    return peak


def _loose_parameters(problem: "Problem") -> "list[str]":
    """The flags for parameters that the points leave open, or that ended on a limit."""
    curve, count = problem.curve, len(problem.kept)
    variance, flags = problem.cost / (count - PARAMETERS), []
    try:
        looseness = variance * solve(problem.sums, (0, 0, 1, 0, 0))[2]
    except ZeroDivisionError:
        looseness = HUGE
    if looseness > (_VAGUE * curve.steepness) ** 2 or count < _FEW_POINTS:
        flags.append("uncertain")
    inside = LEAST_STEEPNESS < curve.steepness < MOST_STEEPNESS
    if not (inside and curve.series and curve.shunt > LEAST_SHUNT):
        from ._limits import on_limits

        flags += on_limits(curve, problem.sums, variance)
    return flags


def is_rough_near_v_oc(problem: "Problem") -> bool:
    """Whether the steep end's residuals are the larger, as noise in the voltage makes them."""
    kept, knee = problem.kept, (1 - _KNEE) * problem.amps
    start, squares = len(kept), 0.0
    while start and problem.current[kept[start - 1]] < knee:
        start -= 1
        squares += problem.scratch[kept[start]] ** 2
    limit = problem.cost * rough_share(len(kept) - start, len(kept))
    if not (problem.fresh and abs(squares - limit) > _STALE * problem.cost):
        squares = 0.0
        for index in kept[start:]:
            squares += problem.residual(index) ** 2
    return bool(squares > limit)


def rough_share(count: "Any", points: "Any") -> "Any":
    """The most of the squared error that chance would give to `count` of the points."""
    share = count / points
    return share + NOISIER_SIGMAS * (2 * share * (1 - share) / points) ** 0.5


def ideality(nNsVth: float, cells_in_series: int, temperature: "float | None") -> float:
    """Of one cell, at this temperature in C or else at a usual one."""
    kelvin = (_USUAL_CELSIUS if temperature is None else temperature) + ZERO_CELSIUS
    return nNsVth / cells_in_series / (BOLTZMANN * kelvin)


def is_a_cells(ideality: float) -> bool:
    """Whether any solar cell has this ideality factor."""
    return _LEAST_IDEALITY < ideality < _MOST_IDEALITY
