"""Judge a sweep: before the fit whether it has a curve, and after it what is in doubt."""

from ._polish import B_MAX, solve
from .result import _refuse

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ._problem import Problem

# As shares of Isc: the mean squared error that sound modules and tracers stay under, and the
# least error that is called an outlier.
MISFIT = 0.0025**2
SPIKE = 0.02


def survey(problem: "Problem") -> "Iterator[None]":
    """Drop gross spikes and a clipped end, make sure that a lit curve is left, and scale it."""
    v, i = problem.v, problem.i
    for _ in range(4):
        kept = problem.kept
        n = len(kept)
        j = 0
        while j < n - 5 and v[kept[j]] < 0:
            j += 1
        # Isc is the middle of five readings, or the highest but one where there are few points.
        isc = problem.amps = sorted([i[k] for k in kept[j : j + 5]])[2 if n > 11 else 3]
        # A lit curve only falls, so its rises are noise or spikes.
        first = last = top = bottom = i[kept[0]]
        rises: float = 0
        jump = first - i[kept[2]]
        for k in kept:
            y = i[k]
            if y > last:
                rises += y - last
                jump = max(jump, y - last)
                top = max(top, y)
            elif y < bottom:
                bottom = y
            last = y
        yield
        if jump * 5 <= abs(isc):
            break
        from . import _faults

        if not (yield from _faults.drop_spikes(problem, False)):
            break
    # Noise of deviation s climbs 0.56 s a point, and seldom spans more than 9 s.
    climb = min(rises, rises + first - last) / n
    span = top - bottom
    end = v[kept[-1]]
    if span <= (17 + 60 / n) * climb + abs(isc) / 500000 or v[kept[0]] == end:
        raise _refuse("no_knee" if isc > span else "low_signal", "no curve: a flat line or noise")
    if abs(isc) > span / 500 + 3 * climb:
        if isc < 0 or last > isc + span / 2 or end <= 0:
            raise _refuse("wrong_sign", "wrong sign: V and I must be positive in the light")
        if abs(i[kept[-2]] - last) * 300 < isc - last or (end - v[kept[-3]]) * 5000 < end:
            from . import _faults

            _faults.drop_end(problem)
        for k in reversed(problem.kept):
            if i[k] > 1e-15 < v[k]:  # less than that would underflow on a board
                problem.volts = v[k]
                return
    raise _refuse("dark", "a dark curve: it gives no power")


def read_residuals(problem: "Problem") -> "Iterator[None]":
    """Note on `problem` what the latest residuals say.

    noise    their deviation, from the differences of neighbours, which a misfit hardly moves
    spiky    some stand far out of the noise
    wavy     neighbours agree more than noise would, or the error is gross: look for a step
    misfit   they are systematic beyond doubt, and large enough to matter
    """
    cost, n = problem.cost, len(problem.kept)
    large = cost > MISFIT * n / 2
    total = squares = worst = 0.0
    if large or cost > SPIKE * SPIKE:
        last = problem.residual(problem.kept[0])
        for k in problem.kept:
            y = problem.residual(k)
            last = abs(y - last)
            total += last
            squares += last * last
            worst = max(abs(y), worst)
            last = y
            if k & 15 == 15:
                yield
    problem.noise = total / n * 8 / 9
    problem.spiky = worst > max(SPIKE, min(4, n / 12) * problem.noise)
    # Durbin and Watson's ratio is 2, give or take 2/sqrt(n), for independent noise.
    ratio = squares / cost if large else 9
    problem.wavy = ratio < 7 / 5 + 12 / n or cost * 1000 > n
    problem.misfit = cost - squares / 2 > MISFIT * n and ratio < min(6 / 5, 2 - 6 / n**0.5)


def judge(problem: "Problem") -> None:
    """Find the measured peak, and flag what the sweep does not cover or leaves open."""
    v, i, kept, flags = problem.v, problem.i, problem.kept, problem.fit.flags
    n = len(kept)
    peak, most = 0, 0.0
    for k in kept:
        if v[k] * i[k] > most:
            peak, most = k, v[k] * i[k]
    problem.fit.measured_peak = (v[peak], i[peak], most)
    flags += sorted(problem.fit.left_out)
    if "step" in flags:  # the model does not apply, so its troubles say nothing more
        if peak == kept[-1]:
            flags.append("no_knee")
        return
    if problem.misfit or problem.cost * 1000 > n:
        flags.insert(0, "misfit" if problem.misfit else "low_signal")
    _, c, b, g, r = problem.x
    # The diode must be seen to take a fair share of the current: e**-2 of it.
    x, y = problem.scaled(kept[-1])
    if peak == kept[-1] or b * (x + r * y) + c < -2:
        flags.append("no_knee")
    if peak == kept[0] or v[kept[0]] * 5 > 3 * problem.volts:
        flags.append("no_plateau")
    variance, sums = problem.cost / (n - 5), problem.sums
    limited = b in (1, B_MAX)
    try:
        vague = variance * solve(sums, (0, 0, 1, 0, 0))[2] > b * b / 4
        if r == 0:
            # Does the curve ask for a negative Rs, or merely for too small a one to see?
            wish = solve(sums, g=g)[4]
            spread = variance * solve(sums, (0, 0, 0, 0, 1))[4]
            limited = limited or (wish * 500 < -1 and wish * wish > 16 * spread)
    except ZeroDivisionError:
        vague = True
    if vague or n < 8:
        flags.append("uncertain")
    if limited or r == 0:
        flags.append("at_limit" if limited else "series_unresolved")
