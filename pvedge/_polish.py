"""Damped Gauss-Newton on all five parameters of the scaled model, and on every point."""

from math import exp

from . import _normal
from ._normal import COST
from ._portable import HUGE, ROUNDING, TYPE_CHECKING, const
from ._scaled import LEAST_STEEPNESS, MOST_STEEPNESS, Curve

if TYPE_CHECKING:
    from array import array
    from collections.abc import Generator, Iterator

    from ._problem import Problem

_POINTS_A_STEP = const(16)  # between pauses
_NEWTON_STEPS = const(40)  # for one point's current; a curve that needs more is far off
_NEWTON_REACH = const(80)  # a step under 1/80 in the diode's exponent needs no other after it
_STRAIGHT = const(0.003)  # where the diode bends the equation less, that step is exact
# Levenberg and Marquardt's damping grows and shrinks by a factor. Under the light value it hardly
# shortens a step, and at the most there is no way down.
_DAMPING_FACTOR = const(8)
_LIGHT_DAMPING = const(1e-4)
_MOST_DAMPING = const(999)
# J'J is 40 % of a pass's work, so it serves again until the curve has moved this far (see _step).
# The standard errors rest on it, and are then right to a fraction of a per cent. A polish that
# is given some trust lets it go further, unless a step gains more than a share of the one before.
MATRIX_REACH = const(0.009)
_TRUSTED_REACH = const(0.04)
_SLOW_PROGRESS = const(0.1)
_SURE = const(0.02)  # of the squared error: a new J'J foretells so small a gain all but exactly
_NO_GAIN = const(0.0333)  # of the tolerance: no step is worth so little, damped or not
_MOST_STRETCH = const(0.5)  # the share by which 1/b may change in a step
_MOST_SHIFT = const(2)  # and the amount by which c may
_AT_LIMIT = const(1e-4)  # a steepness this near to its limit is put on it


def _add_points(
    problem: "Problem", curve: Curve, indices: memoryview, sums: "array[float]", matrix: bool
) -> None:
    """Add some points to `sums`, and to J'J only if asked. Their errors go to problem.scratch.

    The model is m = q - g*t - E, with E = exp(b*t + c) and t = u + r*m, and the error e = m - i.
    The Jacobian's row, negated, is w * (1, E, E*t, t, (b*E + g)*m), with w = 1/(1 + r*(b*E + g)).
    Newton's method for m starts at the measured i, so near the optimum one step is enough.
    The residual objective takes m = i on the right side, and w = 1.

    This is no generator because its frame is large: a plain function's can go on the stack.
    """
    q, c, b, g, r = curve.letters()
    voltage, current, power = problem.voltage, problem.current, exp
    volts, amps, errors, weigh = problem.volts, problem.amps, problem.scratch, problem.weigh
    solved = problem.fit.objective != "residual"
    br, base = b * r, 1 + g * r
    above = 1 / (_NEWTON_REACH * br + 1)
    below = -above
    ee, y0, y1, y2, y3, y4, a00, a01, a03, a04, a11, a12, a13, a14, a22, a23, a24, a33, a34, a44 = (
        sums
    )
    w = 1.0
    for index in indices:
        m = i = current[index] / amps
        u = voltage[index] / volts - 1.0
        tries = _NEWTON_STEPS
        while tries:
            t = u + r * m
            diode = power(b * t + c)
            e = q - g * t - diode - m
            if not solved:
                break
            bend = br * diode
            w = 1.0 / (base + bend)
            step = e * w
            m += step
            if below < step < above:
                if bend < _STRAIGHT:
                    e = m - i
                else:  # move t and E to Newton's point, and average the two slopes: second order
                    t += r * step
                    diode += bend * step
                    w = 1.0 / (base + br * diode)
                    e = m - i + (e * w - step) * 0.5
                break
            tries -= 1
        else:
            raise OverflowError
        errors[index] = e
        if weigh:
            weight = weigh(u, i)
            e *= weight
            w *= weight
        j1 = w * diode
        j2 = j1 * t
        j3 = w * t
        j4 = (b * j1 + g * w) * m
        ee += e * e
        y0 += w * e
        y1 += j1 * e
        y2 += j2 * e
        y3 += j3 * e
        y4 += j4 * e
        if matrix:
            a00 += w * w
            a01 += w * j1
            a03 += w * j3
            a04 += w * j4
            a11 += j1 * j1
            a12 += j1 * j2
            a13 += j1 * j3
            a14 += j1 * j4
            a22 += j2 * j2
            a23 += j2 * j3
            a24 += j2 * j4
            a33 += j3 * j3
            a34 += j3 * j4
            a44 += j4 * j4
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = ee, y0, y1, y2, y3, y4
    sums[6], sums[7], sums[8], sums[9] = a00, a01, a03, a04
    sums[10], sums[11], sums[12], sums[13] = a11, a12, a13, a14
    sums[14], sums[15], sums[16], sums[17], sums[18], sums[19] = a22, a23, a24, a33, a34, a44


def measure(problem: "Problem", curve: Curve, matrix: bool) -> "Iterator[None]":
    """One pass over the points, into problem.spare_sums. Without `matrix`, J'J is the last one."""
    sums, kept = problem.spare_sums, problem.kept
    for k in range(_normal.SIZE):
        sums[k] = 0 if matrix or k < _normal.MATRIX else problem.sums[k]
    try:
        for start in range(0, len(kept), _POINTS_A_STEP):
            _add_points(problem, curve, kept[start : start + _POINTS_A_STEP], sums, matrix)
            yield
    except (ValueError, OverflowError):
        sums[COST] = 2 * HUGE


def _step(problem: "Problem", damping: float) -> "tuple[Curve, float, float]":
    """The next curve, the fall in squared error that it promises, and its distance from this one.

    The distance is about the most that the diode's exponent changes.
    """
    q, c, b, g, r = problem.curve.letters()
    step = _normal.solve(problem.sums, (), damping, g, r)
    if b == (MOST_STEEPNESS if step[2] > 0 else LEAST_STEEPNESS):
        step = _normal.solve(problem.sums, (), damping, g, r, True)
    dq, dc, db, dg, dr = step
    growth = db / b
    distance = abs(growth) + abs(dc) + abs(dr) * b
    # The step is cut short so that b and exp(c) keep their size, and b its limit.
    overshoot = growth * MOST_STEEPNESS / (MOST_STEEPNESS - b) if b < MOST_STEEPNESS else 1
    cut = max(abs(growth) / _MOST_STRETCH, abs(dc) / _MOST_SHIFT, overshoot, 1)
    # The voltage is linear in 1/b, c/b and r, so a step in those follows the valley.
    stretch = 1 / (1 - growth / cut)
    b = max(b * stretch, LEAST_STEEPNESS)
    if b + _AT_LIMIT > MOST_STEEPNESS:
        b = MOST_STEEPNESS
    curve = Curve(q - dq / cut, c + dc / cut * stretch, b, g + dg / cut, r + dr / cut)
    return curve, _normal.dot(problem.sums[COST + 1 : _normal.MATRIX], step), distance


def polish(
    problem: "Problem", most_passes: int, tolerance: float, trust: float = 0
) -> "Generator[None, None, int]":
    """Descend from problem.curve until a step would gain under `tolerance` of the squared error.

    A larger step also ends it if that share, times its distance, is under `trust`: the product
    is about the error in what the step promises.
    Leaves the end in problem.curve, cost and sums. Returns the passes used, which are
    `most_passes` if the descent did not settle.
    """
    trial = problem.matrix_curve = problem.curve
    damping = ROUNDING
    problem.cost = gain = HUGE
    reach = _TRUSTED_REACH if trust else MATRIX_REACH
    moved, stale, passes = 0.0, True, 0  # how far the curve has moved since J'J was taken
    while True:
        passes += 1
        matrix = stale or moved > reach
        yield from measure(problem, trial, matrix)
        stale = not problem.spare_sums[COST] < problem.cost
        if stale:
            damping = max(damping * _DAMPING_FACTOR, _LIGHT_DAMPING / _DAMPING_FACTOR)
        else:
            problem.sums, problem.spare_sums = problem.spare_sums, problem.sums
            problem.curve, problem.cost = trial, problem.sums[COST]
            damping = max(damping / _DAMPING_FACTOR, ROUNDING)
            if matrix:
                moved, problem.matrix_curve = 0.0, trial
        problem.fresh = not stale and problem.fit.objective != "residual"
        cost, gain_before = problem.cost, gain
        while passes < most_passes and damping < _MOST_DAMPING and cost < HUGE:
            try:
                trial, gain, distance = _step(problem, damping)
                break
            except ZeroDivisionError:
                damping *= _DAMPING_FACTOR
        else:
            return passes
        moved += distance
        stale = stale or gain > _SLOW_PROGRESS * gain_before
        enough = cost * tolerance + ROUNDING * (cost**0.5 + ROUNDING * len(problem.kept))
        small = gain <= enough or gain * max(distance, 2 * trust) < trust * cost
        if matrix and gain < _SURE * cost:
            small = small or distance * distance < _SURE * (cost / len(problem.kept)) ** 0.5
        if small and damping < _LIGHT_DAMPING and not stale and moved < (1 if trust else reach):
            # A step this small needs no pass to check it.
            problem.curve, problem.cost = trial, max(cost - gain, cost / 2)
            problem.fresh = problem.fresh and gain <= _SURE * cost
            return passes
        if gain <= _NO_GAIN * enough:
            return passes
