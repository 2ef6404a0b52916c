"""Find what is wrong with a faulty sweep: spikes, clipped or far ends, a bypass step.

This module loads when a sweep first looks faulty, so sound sweeps do not pay for its memory.
"""

from array import array

from ._diagnosis import MISFIT, SPIKE

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from ._problem import Problem


def drop_spikes(
    problem: "Problem", residual: bool, bold: bool = False
) -> "Generator[None, None, bool]":
    """Leave out the points that stand off the running median, and say if there were any.

    That median follows a slope or a step exactly. After a fit it is that of the `residual`;
    before one it is that of the current, and only gross spikes can be told. Unless `bold`,
    a residual counts only by as much as its point breaks the fall of the curve.
    """
    kept = problem.kept
    n = len(kept)
    mean: float = 1e15
    spikes = []
    # Two rounds find the mean distance, the second with the spikes cut down; the third judges.
    for judging in (False, False, True):
        most = 2 * mean
        if not judging:
            mean = 0
        window: list[float] = []  # the values from two places before j to two after it
        for j in range(-2, n):
            if j & 7 == 7:
                yield
            if j + 2 < n:
                window.append(problem.residual(kept[j + 2]) if residual else problem.i[kept[j + 2]])
            if j < 0:
                continue
            window = window[-5:]
            y = window[min(j, 2) if j + 2 < n else j - n]
            # At the ends the window is three points wide.
            near = window[:3] if j < 2 else window if j + 2 < n else window[-3:]
            distance = y - sorted(near)[len(near) // 2]
            if not judging:
                mean += min(abs(distance), most) / n if 0 < j < n - 1 else 0
            elif residual:
                # The model's slope allows for noise in the voltage.
                (q, _, b, g, r), (v, i) = problem.x, problem.scaled(kept[j])
                slope = b * max(q - g * v - i - y, 0)
                limit = max(SPIKE, 11 * mean) + 5 * mean * slope / (1 + r * slope)
                if not bold:
                    y = max(i - problem.scaled(kept[max(j - 1, 0)])[1], 0)
                    y = max(problem.scaled(kept[min(j + 1, n - 1)])[1] - i, y)
                if min(abs(distance), abs(y)) > limit:
                    spikes.append(j)
            # The last point of a healthy curve lies far below the ones before it.
            elif (distance if j == n - 1 else abs(distance)) > abs(problem.amps) / 5 + 8 * mean:
                spikes.append(j)
    # The others close up, which leaves the spikes at the end.
    stop = 0
    for j in range(n):
        if spikes and spikes[0] == j:
            spikes.pop(0)
        else:
            kept[stop], kept[j] = kept[j], kept[stop]
            stop += 1
    problem.keep("outliers", 0, stop)
    return stop < n


def drop_end(problem: "Problem") -> None:
    """Drop the run at the end of a sweep where the voltage or the current reading is stuck."""
    v, i, kept, isc = problem.v, problem.i, problem.kept, problem.amps
    j = end = len(kept) - 1
    x, y = v[kept[j]], i[kept[j]]
    top = bottom = y
    while j and x - v[kept[j - 1]] < x / 5000:
        j -= 1
        top, bottom = max(top, i[kept[j]]), min(bottom, i[kept[j]])
    if end - j < 2 or top - bottom < isc / 10:
        # A level run above zero current is a shaded substring, not the instrument's limit.
        j = end
        while j > 3 and y < isc / 500 and abs(i[kept[j - 1]] - y) < (isc - y) / 300:
            j -= 1
        # At the slope that it had before the run, the current should have gone on falling.
        start, k = v[kept[j]], kept[j - 3]
        if not (x - start) * (i[k] - y) > isc / 20 * (start - v[k]) > 0:
            return
    problem.keep("clipped", 0, j)


def has_step(problem: "Problem") -> "Generator[None, None, bool]":
    """Whether the curve has a dent of 1 % or more. A diode's is concave; a bypassed one is not.

    Points are averaged in 40 bins, and each bin is held against their upper hull.
    """
    xs, ys, counts = array("f"), array("f"), array("f")
    edge: float = -9
    last: float = 9
    rise: float = 0
    # The first point often holds the tracer's inrush.
    for k in problem.kept[1:]:
        x, y = problem.scaled(k)
        rise, last = max(rise, y - last), y
        if -1 <= x <= 0:
            if x > edge:
                edge = x + 0.025
                for column in (xs, ys, counts):
                    column.append(0)
            counts[-1] += 1
            xs[-1] += (x - xs[-1]) / counts[-1]
            ys[-1] += (y - ys[-1]) / counts[-1]
        if k & 15 == 15:
            yield
    # A deep step inflates the residuals' noise, but only true noise makes the current rise.
    noise = min(problem.noise, rise + 1 / 300)
    left = 0
    while left < len(xs) - 2:
        x, y = xs[left], ys[left]
        slope: float = -99999
        right = left + 1
        for k in range(right, len(xs)):
            if ys[k] - y > slope * (xs[k] - x):
                slope, right = (ys[k] - y) / (xs[k] - x), k
        for k in range(left + 1, right):
            blur = noise * (1 / counts[k] + 1 / min(counts[left], counts[right])) ** 0.5
            # Where the curve is steep, a small error in voltage is a large one in current.
            if y + slope * (xs[k] - x) - ys[k] > max(1, 350 * blur) / 100 * max(1, -slope):
                return True
        left = right
        yield
    return False


def mend(problem: "Problem", _optimum: "Callable[[Problem], Iterator[None]]") -> "Iterator[None]":
    """Leave out what spoils a fit, calling `_optimum` to fit the rest; or flag a step."""
    v, i, kept, amps = problem.v, problem.i, problem.kept, problem.amps
    # Breakdown and high injection are outside the model, and say nothing about power.
    start, n = 0, len(kept)
    while v[kept[start]] < -problem.volts / 3:
        start += 1
    while n and i[kept[n - 1]] < -amps / 2:
        n -= 1
    if (problem.misfit or problem.spiky) and 10 <= n - start < len(kept):
        problem.keep("out_of_range", start, n)
        yield from _optimum(problem)
    # A step's corners stand off the model as spikes do, so boldness waits until none is seen.
    for bold in (False, True):
        for _ in range(3):
            if not (problem.spiky and (yield from drop_spikes(problem, True, bold))):
                break
            yield from _optimum(problem)
        if problem.wavy and (yield from has_step(problem)):
            problem.fit.flags.append("step")
            return
    # A level run at the start is clipped if the rest of the curve passes well above it.
    kept, cost = problem.kept, problem.cost
    top, start, n = i[kept[0]], 0, len(kept)
    while start < n and abs(i[kept[start]] - top) < amps / 5000:
        start += 1
    # If too little is left to fit, a long level run with a large error is evidence enough.
    clipped = 2 * start > n and cost > 4 * MISFIT * n
    if 4 <= start <= n - 8:
        problem.kept = kept[start:]
        yield from _optimum(problem)
        problem.kept = kept
        above = problem.x[0] + problem.x[3] - top / amps
        if above * 200 > 1 and cost - problem.cost > 30 * problem.cost / (n - start - 5):
            problem.keep("clipped", start, n)
            clipped = True
        else:
            yield from _optimum(problem)
    if clipped:
        problem.fit.flags.append("isc_clipped")
