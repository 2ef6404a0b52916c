"""IADE as its paper has it, on all five parameters, written with the core's care for speed."""

from math import exp, log
from random import random, seed

TYPE_CHECKING = False
if TYPE_CHECKING:
    Floats = list[float]

_LOWER, _UPPER = (0, 0, 0, 0, 0.02638), (1, 1e-6, 0.5, 100, 0.05276)  # RTC France's usual bounds
# The paper names no population. Of 15 to 50, this one needs the fewest evaluations.
POPULATION = 20


def _rmse(x: "Floats", points: "list[tuple[float, float]]") -> float:
    iph, i0, rs, rsh, a = x
    source, g, b, power, total = iph + i0, 1 / rsh, 1 / a, exp, 0.0
    for v, i in points:
        u = v + i * rs
        error = source - i0 * power(u * b) - u * g - i
        total += error * error
    return float((total / len(points)) ** 0.5)


def run(
    v: "Floats", i: "Floats", target: float, number: int, size: int = POPULATION
) -> "tuple[int, float]":
    """The evaluations spent until the RMSE is at `target`, or 20,000; and that RMSE."""
    seed(number)
    points, box = list(zip(v, i)), list(zip(_LOWER, _UPPER))
    members = [[low + (high - low) * random() for low, high in box] for _ in range(size)]
    costs = [_rmse(x, points) for x in members]
    spent, before = size, min(costs)
    while spent < 20000:
        least = min(costs)
        best, gain, before = members[costs.index(least)], log(2) * least / before, least
        for k in range(size):
            f, rate = exp(gain * random()) / 2, exp(gain * random()) / 2
            first = second = k
            while first == k or second == k or first == second:
                first, second = int(random() * size), int(random() * size)
            x, y, trial, forced = members[first], members[second], members[k][:], int(random() * 5)
            for j in range(5):
                if j == forced or random() < rate:
                    low, high = box[j]
                    value = best[j] + f * (x[j] - y[j])
                    trial[j] = value if low < value <= high else low + (high - low) * random()
            cost = _rmse(trial, points)
            spent += 1
            if cost <= target:
                return spent, cost
            if cost < costs[k]:
                members[k], costs[k] = trial, cost
    return spent, min(costs)
