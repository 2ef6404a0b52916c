"""IADE (Jiang, Maskell and Patra 2013): DE/best/1/bin, with F and CR from the latest progress."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..sweep import Floats
from ._parts import Objective, Population, Run


def _control(ratio: float, uniform: Floats) -> Floats:
    """Eqs. 11 and 12: from 0.5 up to 1 when the best has stalled, and less far when it gains."""
    return np.asarray(0.5 * np.exp(np.log(2) * ratio * uniform))


def iade(
    objective: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    evaluations: int = 20000,
    population: int = 50,
    **settings: Any,
) -> Run:
    """The fitness ratio assumes positive costs; it counts as 1 for any others."""
    p = Population(objective, lower, upper, population, 3, evaluations, **settings)
    before = p.least
    while p.running:
        ratio = p.least / before if 0 < p.least <= before < np.inf else 1.0  # Eq. 10
        before = p.least
        scale, rate = _control(ratio, p.rng.random((2, population, 1)))
        first, second = p.x[p.others(2)]
        p.select(p.best + scale * (first - second), rate, strict=True)
    return p.result()
