"""Leave out what spoils a fit, and fit the rest; or find that the curve has a step.

This module loads when a sweep first looks faulty, and each fault's own when that is suspected.
So a board pays memory only for the faults that it meets.
"""

from ._clipping import level_start
from ._diagnosis import MISFIT, SPIKE
from ._optimum import from_nothing
from ._portable import TYPE_CHECKING, const
from ._problem import PARAMETERS

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ._problem import Problem

# Breakdown and high injection are outside the model, and say nothing about power.
_FAR_REVERSE = const(0.3333)  # of Voc, below 0 V
_FAR_FORWARD = const(0.5)  # of Isc, below 0 A
_LEAST_IN_RANGE = const(10)  # points: with fewer, the far ones are still needed
_SPIKE_ROUNDS = const(3)  # a large spike can hide a smaller one
_LEAST_LEVEL = const(4)  # points that share a current, for a clipped start
_LEAST_REST = const(8)  # points that must be left to show it
_CLIPPED_BY = const(0.005)  # of Isc: how far the rest of the curve must pass above that run,
_CLIPPED_GAIN = const(30)  # and how many variances of its noise the squared error must fall


def mend(problem: "Problem") -> "Iterator[None]":
    """Leaves the optimum of the points that remain, and the flags for what was found."""
    if problem.misfit or problem.spiky:
        yield from _drop_far_ends(problem)
    # A step's corners stand off the model as spikes do, so boldness waits until none is seen.
    for bold in (False, True):
        if problem.spiky:
            yield from _drop_spikes(problem, bold)
        if problem.wavy:
            from ._steps import has_step

            if (yield from has_step(problem)):
                problem.fit.flags.append("step")
                return
    yield from _drop_clipped_start(problem)


def _drop_spikes(problem: "Problem", bold: bool) -> "Iterator[None]":
    from ._spikes import drop_off_curve

    for _ in range(_SPIKE_ROUNDS):
        if not (problem.spiky and (yield from drop_off_curve(problem, SPIKE, bold))):
            break
        yield from from_nothing(problem)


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
    kept, cost = problem.kept, problem.cost
    count, level = len(kept), level_start(problem)
    # If too little is left to fit, a long run with twice a misfit's error is evidence enough.
    clipped = 2 * level > count and cost > 2**2 * MISFIT * count
    if _LEAST_LEVEL <= level <= count - _LEAST_REST:
        problem.kept = kept[level:]
        yield from from_nothing(problem)
        problem.kept = kept
        above = problem.curve.photocurrent - problem.current[kept[0]] / problem.amps
        variance = problem.cost / (count - level - PARAMETERS)
        if above > _CLIPPED_BY and cost - problem.cost > _CLIPPED_GAIN * variance:
            problem.keep("clipped", level, count)
            clipped = True
        else:
            yield from from_nothing(problem)
    if clipped:
        problem.fit.flags.append("isc_clipped")
