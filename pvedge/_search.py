"""IADE (Jiang, Maskell and Patra 2013) on the reduced problem.

The scaled model is i = q - g*t - exp(b*t + c), with t = v + r*i. For a given (r, b) it is
linear in q, g and exp(c), so only r and ln b are searched, on a few points of the curve.
"""

from math import exp, log

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from ._problem import Problem


def select(problem: "Problem", count: int) -> float:
    """Set up the reduced problem on about `count` points along the curve; return a bound for r.

    problem.data gets the points, less their means, and problem.buffer their count and sums.
    """
    v, i, kept, data = problem.v, problem.i, problem.kept, problem.data
    while len(kept) > 6 and i[kept[-1]] < -problem.amps:
        kept = kept[:-1]
    # V - I*Voc/Isc grows steadily along the flat part and the steep part alike.
    ohms, end = problem.volts / problem.amps, kept[-1]
    mark = v[kept[0]] - ohms * i[kept[0]]
    stride = abs(v[end] - ohms * i[end] - mark) / count
    n = 0
    x0 = y0 = vv = vi = ii = 0.0
    for k in kept:
        along = v[k] - ohms * i[k]
        if (along >= mark and n < 15) or k == end:
            x, y = data[n], data[n + 16] = problem.scaled(k)
            x0 += x
            y0 += y
            n += 1
            mark = max(mark, along - stride / 2) + stride
    # Series resistance cannot exceed the slope at the open-circuit end.
    k = max(n - 3, 0)
    r_max = min((x - data[k]) / (data[k + 16] - y), 1) if data[k + 16] > y else 0
    x0 /= n
    y0 /= n
    for k in range(n):
        x = data[k] = data[k] - x0
        y = data[k + 16] = data[k + 16] - y0
        vv += x * x
        vi += x * y
        ii += y * y
    s = problem.buffer
    s[0], s[1], s[2], s[3], s[4], s[5] = n, x0, y0, vv, vi, ii
    return r_max


def score(problem: "Problem", r: float, b: float, threshold: float) -> float:
    """The least squared error at (r, b). If it beats `threshold`, the point goes to problem.x."""
    data, s = problem.data, problem.buffer
    n, vi, ii = s[0], s[4], s[5]
    se = ee = te = ie = 0.0
    try:
        # Least squares for g >= 0 and d > 0 in i = -g*t - d*exp(b*t), all about their means.
        for k in range(int(n)):
            y = data[k + 16]
            t = data[k] + r * y
            e = exp(b * t)
            se += e
            ee += e * e
            te += t * e
            ie += y * e
        ee -= se * se / n
        it = vi + r * ii
        slope = te / ee
        g = max((ie * slope - it) / (s[3] + r * (vi + it) - te * slope), 0.0)
        d = -ie / ee - g * slope
        cost = abs(ii + g * it + d * ie)
        if d > 0:
            if cost < threshold:
                t = s[1] + r * s[2]
                problem.x = s[2] + g * t + d * se / n, log(d) - b * t, b, g, r
            return cost
    except (ValueError, ArithmeticError):
        pass
    return 999


def random(problem: "Problem") -> float:
    """Uniform in (0, 1), from a Lehmer generator that stays inside a board's 31-bit integers."""
    state = problem.seed = problem.seed * 2469 % 65521
    return state / 65521


def _trial(problem: "Problem", k: int, n: int, best: int, gain: float) -> "tuple[float, float]":
    """Mutate and cross member k. Eqs. 11 and 12: F and CR are exp(gain * random) / 2."""
    members = problem.members
    f = exp(gain * random(problem)) / 2
    first = problem.seed % n
    second = (first + 1 + problem.seed // n % (n - 1)) % n
    x = members[best + 8] + f * (members[first + 8] - members[second + 8])
    y = members[best + 16] + f * (members[first + 16] - members[second + 16])
    if not 0 <= x <= 1:
        x = random(problem)
    if not 0 <= y <= 1:
        y = random(problem)
    # One coordinate always comes from the mutant, the other with probability CR.
    if random(problem) > exp(gain * random(problem)) / 2:
        return (members[k + 8], y) if problem.seed & 1 else (x, members[k + 16])
    return x, y


def evolve(
    problem: "Problem", n: int, count: int, lower: float, upper: float
) -> "Generator[None, None, None]":
    """DE/best/1/bin with n members for `count` generations; its best point goes to problem.x.

    It works in the unit square of r and ln b, with b from `lower` to `upper`.
    Member k is (squared error, x, y) at k, k + 8 and k + 16 of problem.members.
    """
    problem.fit.evaluations += n * (count + 1)
    problem.x = 0, -3, 8, 1, 0  # nearly a straight line, for a curve that no member fits
    r_max, members = select(problem, 2 * n - 2), problem.members
    best = 0
    least = gain = 999.0
    for generation in range(count + 1):
        before = least
        for k in range(n):
            yield
            if generation:
                x, y = _trial(problem, k, n, best, gain)
            else:  # the first members lie on distinct rows
                x, y = random(problem), (k + random(problem)) / n
            cost = score(problem, x * r_max, lower * (upper / lower) ** y, least)
            if not generation or cost < members[k]:
                members[k], members[k + 8], members[k + 16] = cost, x, y
                if cost < least:
                    best, least = k, cost
        # Eq. 10: A is the ratio of this generation's best RMSE to the one before.
        gain = log(2) * ((least / before) ** 0.5 if generation and before else 1)
