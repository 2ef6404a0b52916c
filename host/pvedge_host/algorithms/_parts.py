"""What the differential evolutions share: a population on a budget, and the usual operators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..sweep import Floats

Objective = Callable[[Floats], Any]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Run:
    """The best vector and its cost. `convergence` has a row (evaluations, cost) per record."""

    x: Floats
    cost: float
    evaluations: int
    convergence: Floats


class Population:
    """`x` has a member in each row, drawn uniformly from the box; `cost` has their costs."""

    def __init__(
        self,
        objective: Objective,
        lower: ArrayLike,
        upper: ArrayLike,
        size: int,
        least: int,
        evaluations: int,
        seed: int = 1,
        vectorised: bool = False,
        target: float = -np.inf,
    ) -> None:
        self.lower, self.upper = np.asarray(lower, float), np.asarray(upper, float)
        if self.lower.ndim != 1 or self.lower.shape != self.upper.shape:
            raise InputError("give one lower and one upper bound for each variable")
        if not (np.isfinite(self.upper - self.lower).all() and (self.lower <= self.upper).all()):
            raise InputError("bounds must be finite, and each lower at most its upper")
        if not least <= size <= evaluations:
            raise InputError(
                f"the population ({size}) must be from {least} to the evaluations ({evaluations})"
            )
        self._objective, self._vectorised, self._target = objective, vectorised, target
        self.budget, self.spent = evaluations, 0
        self.rng = np.random.default_rng(seed)
        self._records: list[tuple[int, float]] = []
        self.x = self.uniform(size)
        self.best, self.least = self.x[0].copy(), np.inf
        self.cost = self.evaluate(self.x)

    @property
    def running(self) -> bool:
        return self.spent < self.budget and self.least > self._target

    def uniform(self, count: int) -> Floats:
        return self.lower + (self.upper - self.lower) * self.rng.random((count, len(self.lower)))

    def evaluate(self, x: Floats) -> Floats:
        """The rows' costs: infinite for NaN, and NaN for rows beyond the budget."""
        rows = x[: self.budget - self.spent]
        found = self._objective(rows) if self._vectorised else [self._objective(r) for r in rows]
        cost = np.full(len(x), np.nan)
        paid = cost[: len(rows)] = np.fmin(found, np.inf)
        k = int(paid.argmin())
        if paid[k] < self.least:
            self.best, self.least = rows[k].copy(), float(paid[k])
            self._records.append((self.spent + k + 1, self.least))
        self.spent += len(rows)
        return cost

    def others(self, count: int) -> Indices:
        """For each member, `count` distinct members other than itself: one row per pick."""
        keys = self.rng.random((len(self.x), len(self.x)))
        np.fill_diagonal(keys, 2)
        return keys.argsort(1)[:, :count].T

    def crossing(self, rate: ArrayLike) -> NDArray[np.bool_]:
        """Binomial crossover: where each trial takes from its mutant, in one place at least."""
        size, dimensions = self.x.shape
        taken = self.rng.random((size, dimensions)) <= np.reshape(rate, (-1, 1))
        taken[np.arange(size), self.rng.integers(dimensions, size=size)] = True
        return taken

    def redraw(self, x: Floats) -> Floats:
        """Draw again each value that has left the box."""
        return np.where((x < self.lower) | (x > self.upper), self.uniform(len(x)), x)

    def reflect(self, x: Floats) -> Floats:
        """Mirror each value that has left the box at the bound that it crossed."""
        return np.where(x < self.lower, 2 * self.lower - x, np.minimum(x, 2 * self.upper - x))

    def select(self, mutants: Floats, rate: ArrayLike, strict: bool = False) -> NDArray[np.bool_]:
        """Cross, evaluate, and let each trial that is no worse, or better, replace its parent."""
        trials = np.where(self.crossing(rate), self.redraw(mutants), self.x)
        cost = self.evaluate(trials)
        won = cost < self.cost if strict else cost <= self.cost
        self.x, self.cost = np.where(won[:, None], trials, self.x), np.where(won, cost, self.cost)
        return won

    def shrink(self, size: int) -> None:
        """Drop the worst members."""
        if size < len(self.x):
            kept = self.cost.argsort()[:size]
            self.x, self.cost = self.x[kept], self.cost[kept]

    def result(self) -> Run:
        return Run(self.best, self.least, self.spent, np.array(self._records).reshape(-1, 2))
