"""JADE, and EJADE (Li, Gu, Gong and Ning 2020), which adds two mechanisms to it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..sweep import Floats
from ._parts import Objective, Population, Run

_SMALLEST = 4


def _scales(rng: np.random.Generator, mean: float, size: int) -> Floats:
    """Cauchy around the mean, cut off at 1 and drawn again where not positive."""
    scale = np.zeros(size)
    while (again := scale <= 0).any():
        scale[again] = mean + 0.1 * rng.standard_cauchy(again.sum())
    return np.minimum(scale, 1)


def _by_rank(rates: Floats, cost: Floats) -> Floats:
    """Eqs. 25 to 27: the fitter a member, the smaller its CR, so the more of it survives."""
    ranked = np.empty_like(rates)
    ranked[cost.argsort()] = np.sort(rates)
    return ranked


def _mutants(p: Population, archive: Floats, scale: Floats, greed: float) -> Floats:
    """Eq. 17, current-to-pbest; the last vector may come from the archive."""
    size = len(p.x)
    leaders = p.cost.argsort()[p.rng.integers(max(round(greed * size), 1), size=size)]
    first, second = p.others(2)
    pick = p.rng.integers(size + len(archive) - 2, size=size)
    second = np.where(pick < len(archive), size + pick, second)
    pull = p.x[leaders] - p.x + p.x[first] - np.vstack([p.x, archive])[second]
    return np.asarray(p.x + scale[:, None] * pull)


def ejade(
    objective: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    evaluations: int = 10000,
    population: int = 50,
    sorting: bool = True,
    reduction: bool = True,
    greed: float = 0.05,
    learning: float = 0.1,
    **settings: Any,
) -> Run:
    """`sorting` alone is the paper's EJADE-1, and `reduction` alone its EJADE-2.

    `greed` is JADE's p and `learning` its c.
    """
    p = Population(objective, lower, upper, population, _SMALLEST, evaluations, **settings)
    archive = p.x[:0]
    mean_scale = mean_rate = 0.5
    while p.running:
        parents = p.x
        scale = _scales(p.rng, mean_scale, len(parents))
        rate = p.rng.normal(mean_rate, 0.1, len(parents)).clip(0, 1)
        if sorting:
            rate = _by_rank(rate, p.cost)
        won = p.select(_mutants(p, archive, scale, greed), rate)
        if won.any():
            mean_rate += learning * (rate[won].mean() - mean_rate)
            mean_scale += learning * ((scale[won] ** 2).sum() / scale[won].sum() - mean_scale)
        if reduction:  # Eq. 28
            p.shrink(int((_SMALLEST - population) * p.spent / evaluations + population))
        archive = p.rng.permutation(np.vstack([archive, parents[won]]))[: len(p.x)]
    return p.result()


def jade(objective: Objective, lower: ArrayLike, upper: ArrayLike, **settings: Any) -> Run:
    """JADE with its archive (Zhang and Sanderson 2009)."""
    return ejade(objective, lower, upper, sorting=False, reduction=False, **settings)
