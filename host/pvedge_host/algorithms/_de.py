"""Classic differential evolution, DE/rand/1/bin (Storn and Price 1997)."""

from typing import Any

from numpy.typing import ArrayLike

from ._parts import Objective, Population, Run


def de(
    objective: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    evaluations: int = 20000,
    population: int = 50,
    scale: float = 0.7,
    crossover: float = 0.9,
    **settings: Any,
) -> Run:
    """F is `scale` and CR is `crossover`, both fixed."""
    p = Population(objective, lower, upper, population, 4, evaluations, **settings)
    while p.running:
        base, first, second = p.x[p.others(3)]
        p.select(base + scale * (first - second), crossover)
    return p.result()
