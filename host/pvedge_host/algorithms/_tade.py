"""TADE: DE/rand/2/bin, with triangular F and CR and a shrinking population."""

from typing import Any

from numpy.typing import ArrayLike

from ._parts import Objective, Population, Run

_SMALLEST = 6  # the paper has 5, but a member and five others take six
Triangle = tuple[float, float, float]


def _next_size(size: int, spent: int, budget: int) -> int:
    """Eq. 27: a straight line from `size` down to the smallest, over the budget."""
    return round((_SMALLEST - size) / budget * spent + size)


def tade(
    objective: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    evaluations: int = 10000,
    population: int = 27,
    scale: Triangle = (0.15, 0.6, 1.0),
    crossover: Triangle = (0.8, 1.0, 1.0),
    as_printed: bool = False,
    **settings: Any,
) -> Run:
    """`scale` and `crossover` are the least, likeliest and greatest F and CR.

    The population shrinks in a straight line from its first size. With `as_printed`, Eq. 27
    starts each cut from the present size instead, so the cuts compound.
    """
    p = Population(objective, lower, upper, population, _SMALLEST, evaluations, **settings)
    while p.running:
        f = p.rng.triangular(*scale, (len(p.x), 1))  # Eqs. 20 to 22
        rate = p.rng.triangular(*crossover, len(p.x))
        x1, x2, x3, x4, x5 = p.x[p.others(5)]
        p.select(p.reflect(x1 + f * (x2 - x3) + f * (x4 - x5)), rate)  # Eqs. 23 to 25
        p.shrink(_next_size(len(p.x) if as_printed else population, p.spent, evaluations))
    return p.result()
