"""Damped Gauss-Newton on all five parameters and every point.

The scaled model is i = q - g*t - exp(b*t + c), with t = v + r*i, and x is (q, c, b, g, r).
`sums` are 20 numbers: the squared error, J'e for the variables (-q, c, b, g, r), and the upper
triangle of J'J by rows, less its third entry, which equals a13.
"""

from math import exp

from ._problem import ROUNDING

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Generator, Sequence

    from ._problem import Problem

    Floats = Sequence[float]

# b is Voc/nNsVth, and at least 1. Above this, I0 is no longer a single-precision number.
B_MAX = 75


def solve(
    sums: "Floats",
    target: "Floats" = (),
    damping: float = ROUNDING,
    g: float = 1e15,
    r: float = 1e15,
    locked: bool = False,
) -> "Floats":
    """Solve J'J z = `target` or J'e, keeping z[3] >= -g and z[4] >= -r, and if `locked`, z[2] at 0.

    This is Gaussian elimination, unrolled. The three free variables go first, which leaves
    a two-variable problem whose bounds can be met exactly.
    """
    k, y0, y1, y2, y3, y4, a00, a01, a03, a04, a11, a12, a13, a14, a22, a23, a24, a33, a34, a44 = (
        sums
    )
    a02 = a13
    if target:
        y0, y1, y2, y3, y4 = target
    k = 1.0 + damping
    a00 *= k
    p1, p2, p3, p4 = a01 / a00, a02 / a00, a03 / a00, a04 / a00
    a11 = a11 * k - p1 * a01
    a12 -= p1 * a02
    a13 -= p1 * a03
    a14 -= p1 * a04
    y1 -= p1 * y0
    q2, q3, q4 = a12 / a11, a13 / a11, a14 / a11
    a22 = 1e15 if locked else a22 * k - p2 * a02 - q2 * a12
    a23 -= p2 * a03 + q2 * a13
    a24 -= p2 * a04 + q2 * a14
    y2 -= p2 * y0 + q2 * y1
    s3, s4 = a23 / a22, a24 / a22
    a33 = a33 * k - p3 * a03 - q3 * a13 - s3 * a23
    a34 -= p3 * a04 + q3 * a14 + s3 * a24
    a44 = a44 * k - p4 * a04 - q4 * a14 - s4 * a24
    y3 -= p3 * y0 + q3 * y1 + s3 * y2
    y4 -= p4 * y0 + q4 * y1 + s4 * y2
    k = a34 / a33
    pivot = a44 - k * a34
    if not (a11 > 0 and a22 > 0 and a33 > 0 and pivot > 0):
        raise ZeroDivisionError
    z4 = max((y4 - k * y3) / pivot, -r)
    z3 = y3 / a33 - k * z4
    if z3 < -g or z4 == -r:
        # The optimum is on an edge: the one of g if the gradient presses on it there.
        z4 = max((y4 + a34 * g) / a44, -r)
        z3 = -g
        if y3 / a33 - k * z4 > z3:
            z4 = -r
            z3 = max(y3 / a33 + k * r, z3)
    z2 = y2 / a22 - s3 * z3 - s4 * z4
    z1 = y1 / a11 - q2 * z2 - q3 * z3 - q4 * z4
    return y0 / a00 - p1 * z1 - p2 * z2 - p3 * z3 - p4 * z4, z1, z2, z3, z4


def _measure(
    problem: "Problem", x: "Floats", kept: memoryview, sums: "array[float]", full: bool
) -> None:
    """Add some points to `sums`, and to J'J among them only if asked.

    For the current objective, the model's current m comes from Newton's method with a
    second-order finish. It starts at the measured current, so near the optimum one step is enough.
    This is no generator because its frame is large: a plain function's can go on the stack.
    """
    q, c, b, g, r = x
    v, i, power = problem.v, problem.i, exp
    volts, amps = problem.volts, problem.amps
    exact = problem.fit.objective == "current"
    br, base = b * r, 1 + g * r
    near = 1 / (80 * br + 1)
    far = -near
    ee, y0, y1, y2, y3, y4, a00, a01, a03, a04, a11, a12, a13, a14, a22, a23, a24, a33, a34, a44 = (
        sums
    )
    w = 1.0
    for k in kept:
        m = y = i[k] / amps
        u = v[k] / volts - 1.0
        tries = 40
        while tries:
            t = u + r * m
            j1 = power(b * t + c)
            e = q - g * t - j1 - m
            if not exact:
                break
            bend = br * j1
            d = e / (base + bend)
            m += d
            if far < d < near:
                # Move t and the diode current to Newton's point, and average the two slopes.
                t += r * d
                j1 += bend * d
                w = 1.0 / (base + br * j1)
                e = m - y + (e * w - d) * 0.5
                break
            tries -= 1
        else:
            raise OverflowError
        # The Jacobian's row, negated: w * (1, E, E*t, t, (b*E + g)*m), with E the diode current.
        j4 = (b * j1 + g) * w * m
        j1 *= w
        j2 = j1 * t
        j3 = w * t
        ee += e * e
        y0 += w * e
        y1 += j1 * e
        y2 += j2 * e
        y3 += j3 * e
        y4 += j4 * e
        if full:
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
    # Three at a time, since a longer tuple may not find room in a crowded heap.
    s = sums
    s[0], s[1], s[2] = ee, y0, y1
    s[3], s[4], s[5] = y2, y3, y4
    s[6], s[7], s[8] = a00, a01, a03
    s[9], s[10], s[11] = a04, a11, a12
    s[12], s[13], s[14] = a13, a14, a22
    s[15], s[16], s[17] = a23, a24, a33
    s[18], s[19] = a34, a44


def _step(problem: "Problem", damping: float) -> "tuple[Floats, float, float]":
    """The next x, the fall in squared error that it promises, and its distance from this one."""
    q, c, b, g, r = problem.x
    sums = problem.sums
    z = solve(sums, (), damping, g, r)
    if b == (B_MAX if z[2] > 0 else 1):
        z = solve(sums, (), damping, g, r, True)
    dq, dc, db, dg, dr = z
    gain = dq * sums[1] + dc * sums[2] + db * sums[3] + dg * sums[4] + dr * sums[5]
    db /= b
    distance = abs(db) + abs(dc) + abs(dr) * b
    # The step is cut short so that b and exp(c) keep their size, and b its limit.
    cut = max(abs(db) * 2, abs(dc) / 2, db * B_MAX / (B_MAX - b) if b < B_MAX else 1, 1)
    # The voltage is linear in 1/b, c/b and r, so a step in those follows the valley.
    stretch = 1 / (1 - db / cut)
    b *= stretch
    b = B_MAX if b + 1e-4 > B_MAX else max(b, 1)
    return (q - dq / cut, c + dc / cut * stretch, b, g + dg / cut, r + dr / cut), gain, distance


def polish(
    problem: "Problem", count: int, rel_tol: float, trust: float = 0
) -> "Generator[None, None, int]":
    """Descend from problem.x until a step would gain under `rel_tol` of the squared error.

    A larger step also ends it if that share, times its length, is under `trust`: the product is
    about the error in what the step promises.
    Leaves that error in problem.cost, the end in problem.x, and in problem.sums what _measure
    found there. Returns the passes used: `count` or more if the descent did not settle.
    """
    x = problem.x
    damping = ROUNDING
    problem.cost = drift = gain = 1e15
    passes = 0
    while True:
        passes += 1
        # J'J is 40 % of a pass's work, and hardly changes over a short step.
        full = drift * 25 > 1
        sums = problem.buffer
        for k in range(20):
            sums[k] = 0 if full or k < 6 else problem.sums[k]
        try:
            for k in range(0, len(problem.kept), 16):
                _measure(problem, x, problem.kept[k : k + 16], sums, full)
                yield
        except (ValueError, OverflowError):
            sums[0] = 1e15 * 2
        if sums[0] < problem.cost:
            if full:
                drift = 0
            problem.x, problem.cost = x, sums[0]
            problem.sums, problem.buffer = sums, problem.sums
            damping = max(damping / 8, ROUNDING)
        else:
            damping = max(damping * 8, 1e-4 / 8)
            drift = 1
        before = gain
        while passes < count and damping < 999 and problem.cost < 1e15:
            try:
                x, gain, distance = _step(problem, damping)
                break
            except ZeroDivisionError:
                damping *= 8
        else:
            return passes
        drift += 1 if gain * 10 > before else distance
        cost = problem.cost
        enough = cost * rel_tol + ROUNDING * (cost**0.5 + ROUNDING * len(problem.kept))
        small = gain <= enough or gain * max(distance, 2 * trust) < trust * cost
        if small and damping < 1e-4 and drift < 1:
            # A step this small needs no pass to check it.
            problem.x, problem.cost = x, max(cost - gain, cost / 2)
            return passes
        if gain * 30 <= enough:
            return passes
