"""Leave out what spoils a fit, and fit the rest; or find that the curve has a step.

This module loads when a sweep first looks faulty, and each fault's own when that is suspected.
So a board pays memory only for the faults that it meets.
"""

from ._diagnosis import MISFIT, may_hide_spike, starts_level
from ._optimum import from_nothing
from ._portable import TYPE_CHECKING, const
from ._problem import PARAMETERS
from .result import is_kinked

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ._problem import Problem

# Breakdown and high injection are outside the model, and say nothing about power.
_FAR_REVERSE = const(0.3333)  # of Voc, below 0 V
_FAR_FORWARD = const(0.5)  # of Isc, below 0 A
_LEAST_IN_RANGE = const(10)  # points: with fewer, the far ones are still needed
# How deep a dent coarse readings make, in their steps, and hum, in its amplitudes.
_COARSE_DENT = const(1.3)
_HUM_DENT = const(3.2)
_LEAST_LEVEL = const(4)  # points that share a current, for a clipped start
_LEAST_LENGTH = const(0.02)  # of Voc: points that crowd closer have one current anyway
_LEAST_REST = const(8)  # points that must be left to show it
_CLIPPED_BY = const(0.005)  # of Isc: how far the rest of the curve must pass above that run,
_CLIPPED_GAIN = const(30)  # and how many variances of its noise the squared error must fall


def mend(problem: "Problem") -> "Iterator[None]":
    """Leaves the optimum of the points that remain, and the flags for what was found."""
    if problem.misfit or problem.spiky:
        yield from _drop_far_ends(problem)
    start = None
    if problem.spiky or may_hide_spike(problem):
        from . import _outliers

        start = _outliers.Mark(problem)
        yield from _outliers.drop_rises(problem)
        yield from _outliers.drop_hidden(problem)
    # A step's corners stand off the model as spikes do, so boldness waits until none is seen.
    shape = yield from _shape(problem)
    if start and problem.spiky and not shape:
        yield from _outliers.drop_boldly(problem)
        shape = yield from _shape(problem)
    if shape:
        problem.fit.flags.append(shape)
    if start and is_kinked(problem.fit.flags):
        yield from _outliers.take_back_corners(problem, start)
    if not shape and starts_level(problem):
        yield from _drop_clipped_start(problem)


def _shape(problem: "Problem") -> "Generator[None, None, str | None]":
    """The flag that explains wavy residuals. Hum and coarse readings are then no misfit."""
    if not problem.wavy:
        return None
    from ._artefacts import hum, resolution
    from ._steps import Bins

    bins = Bins()
    yield from bins.fill(problem)
    step, ripple = resolution(problem), (yield from hum(problem, bins.swing))
    dent = yield from bins.kink(problem, max(_COARSE_DENT * step, _HUM_DENT * ripple))
    if dent:
        return dent
    # Rounding to a step adds step**2/12 to the squared error, and twice that on a level part.
    if step and problem.cost < (MISFIT + step * step / 6) * len(problem.kept):
        problem.misfit = False
        return "coarse"
    if ripple:
        problem.misfit = False
        return "hum"
    return None


def _drop_far_ends(problem: "Problem") -> "Iterator[None]":
    kept = problem.kept
    start, stop = 0, len(kept)
    while problem.voltage[kept[start]] < -_FAR_REVERSE * problem.volts:
        start += 1
    while stop and problem.current[kept[stop - 1]] < -_FAR_FORWARD * problem.amps:
        stop -= 1
    if _LEAST_IN_RANGE <= stop - start < len(kept):
        problem.keep("out_of_range", start, stop)
        yield from from_nothing(problem)


def _drop_clipped_start(problem: "Problem") -> "Iterator[None]":
    """A level run at the start is clipped if the rest of the curve passes well above it."""
    from ._artefacts import resolution
    from ._clipping import level_start

    kept, cost = problem.kept, problem.cost
    count, level = len(kept), level_start(problem)
    if problem.scaled(kept[level - 1])[0] - problem.scaled(kept[0])[0] < _LEAST_LENGTH:
        return
    # If too little is left to fit, a long run with twice a misfit's error is evidence enough.
    clipped = 2 * level > count and cost > 2**2 * MISFIT * count
    if _LEAST_LEVEL <= level <= count - _LEAST_REST:
        problem.kept = kept[level:]
        yield from from_nothing(problem)
        problem.kept = kept
        above = problem.curve.photocurrent - problem.current[kept[0]] / problem.amps
        variance = problem.cost / (count - level - PARAMETERS)
        least = max(_CLIPPED_BY, resolution(problem))
        if above > least and cost - problem.cost > _CLIPPED_GAIN * variance:
            problem.keep("clipped", level, count)
            clipped = True
        else:
            yield from from_nothing(problem)
    if clipped:
        problem.fit.flags.append("isc_clipped")
