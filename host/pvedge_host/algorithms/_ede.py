"""EDE: a generation explores or exploits, by how far the population stands from its best."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._parts import Objective, Population, Run


def _stage(distances: Sequence[float], normalised: bool) -> tuple[bool, float]:
    """Eqs. 27 and 28: whether to explore, and the latest distance on the scale of the last five."""
    low, span = min(distances), max(distances) - min(distances)
    latest = (distances[-1] - low) / span if span else 1.0
    mean = sum(distances) / len(distances)
    if normalised:
        mean = (mean - low) / span if span else 0.0
    return mean < latest, latest


def ede(
    objective: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    evaluations: int | None = None,
    population: int | None = None,
    scale: float = 0.1,
    crossover: float = 0.5,
    normalised: bool = True,
    stages: bool = True,
    **settings: Any,
) -> Run:
    """By default ten members per variable, for 1,000 generations, from this F and CR.

    normalised  scale both sides of Eq. 28; as printed, it holds a raw against a scaled distance
    stages      if false, always explore with fixed F and CR, which is no longer the paper's EDE
    """
    size = population or 10 * np.size(lower)
    p = Population(objective, lower, upper, size, 3, evaluations or 1001 * size, **settings)
    f, rate = np.full((size, 1), scale), np.full((size, 1), crossover)
    distances: deque[float] = deque(maxlen=5)
    while p.running:
        distances.append(float(np.linalg.norm(p.best - p.x, axis=1).sum()))  # Eq. 26
        exploring, distance = _stage(distances, normalised) if stages else (True, 0.0)
        change = p.rng.uniform(0, 0.1, (2, size, 1)) * (distance if exploring else -distance)
        f, rate = (f + change[0]).clip(0, 1), (rate - change[1]).clip(0, 1)  # Eqs. 30 and 31
        first, second = p.x[p.others(2)]
        p.select(p.x + f * (p.best - p.x) + exploring * f * (first - second), rate)  # Eq. 29
    return p.result()
