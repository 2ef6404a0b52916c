"""Fit one sweep with the reference."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..sweep import Floats
from . import _bounds
from ._least_squares import Problem, minimise
from ._model import MODELS, Model, thermal_voltage
from ._weights import weights


@dataclass
class ReferenceFit:
    """`vector` is for the whole device, in the order of `model.names`.

    optimum_rmse  what the reference's own method reaches in the same box
    supported     how many of the model's diodes the data support
    convergence   for an algorithm, rows of (evaluations, best RMSE so far)
    weights       what each point's error was multiplied by
    """

    model: Model
    objective: str
    vector: Floats
    rmse: float
    evaluations: int
    bounds: dict[str, tuple[float, float]]
    optimum_rmse: float
    supported: int
    convergence: Floats = field(default_factory=lambda: np.empty((0, 2)))
    weights: Floats | float = 1.0

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.model.names, self.vector.tolist(), strict=True))

    @property
    def key_points(self) -> dict[str, float]:
        return self.model.key_points(self.vector)


def fit(
    voltage: ArrayLike,
    current: ArrayLike,
    model: str = "single",
    objective: str = "current",
    *,
    algorithm: str | None = None,
    bounds: _bounds.Bounds | None = None,
    cells_in_series: int | None = None,
    temperature: float | None = None,
    seed: int = 1,
    noise: tuple[float, float] | None = None,
    **options: Any,
) -> ReferenceFit:
    """Fit every point as it is, without cleaning or diagnosis. Raises InputError.

    algorithm  a name in pvedge_host.algorithms.ALGORITHMS, which gets the `options`
    bounds     name -> (lower, upper), for the whole device; equal ends fix a parameter.
               "ideality" may stand for "nNsVth", given the cells in series and temperature (°C)
    noise      for the objective "weighted": one standard deviation in V and in A, if known
    """
    if model not in MODELS or objective not in ("current", "residual", "weighted"):
        raise InputError(
            "model is single, double or triple, and objective current, residual or weighted"
        )
    if options and not algorithm:
        raise InputError(f"{', '.join(options)}: only an algorithm takes this")
    chosen = MODELS[model]
    v, i = np.asarray(voltage, float), np.asarray(current, float)
    if v.ndim != 1 or v.shape != i.shape or not np.isfinite([v, i]).all():
        raise InputError("voltage and current must be finite numbers, as many of each")
    if len(v) <= len(chosen.names):
        raise InputError(f"too few points: the {model} model needs {len(chosen.names) + 1}")
    volts, amps = _bounds.scales(v, i)
    box = _bounds.physical(chosen, volts, amps)
    if algorithm:
        box = search_box(chosen, v, i, objective)
    weight = weights(v, i, noise) if objective == "weighted" else 1.0
    unit = None
    if cells_in_series and temperature is not None:
        unit = cells_in_series * thermal_voltage(temperature)
    box = _bounds.narrowed(chosen, box, bounds or {}, unit)

    # Each model is fitted in turn: the simpler ones give a start, and a yardstick.
    vector, rmses, evaluations = None, [], 0
    for step in list(MODELS.values())[: chosen.diodes]:
        size = len(step.names)
        problem = Problem(step, v, i, objective, (box[0][:size], box[1][:size]), weight)
        vector = minimise(problem, seed, vector)
        rmses.append(float(step.rmse(vector, v, i, objective, weight)))
        evaluations += problem.evaluations
    assert vector is not None
    if not np.isfinite(rmses[-1]):
        raise InputError("no curve inside these bounds comes near the points")
    found = ReferenceFit(
        chosen, objective, vector, rmses[-1], evaluations,
        dict(zip(chosen.names, zip(box[0].tolist(), box[1].tolist(), strict=True), strict=True)),
        rmses[-1], _supported(rmses, len(v), amps), weights=weight,
    )  # fmt: skip
    if algorithm:
        from ..algorithms import ALGORITHMS

        if algorithm not in ALGORITHMS:
            raise InputError(f"no algorithm {algorithm}; choose from {', '.join(ALGORITHMS)}")
        run = ALGORITHMS[algorithm](
            lambda x: chosen.rmse(x, v, i, objective, weight),
            *box,
            seed=seed,
            vectorised=True,
            **options,
        )
        found.vector, found.rmse, found.evaluations = run.x, run.cost, run.evaluations
        found.convergence = run.convergence
    return found


def search_box(model: Model, v: Floats, i: Floats, objective: str) -> tuple[Floats, Floats]:
    """The default bounds of the papers' algorithms."""
    volts, amps = _bounds.scales(v, i)
    single = MODELS["single"]
    problem = Problem(single, v, i, objective, _bounds.physical(single, volts, amps))
    return _bounds.searchable(model, volts, amps, minimise(problem, 1, None))


def _supported(rmses: list[float], points: int, amps: float) -> int:
    """The fewest diodes that no larger model beats in an F-test at 1 %.

    For two more parameters, the test's p-value is the ratio of the RMSEs to the power of the
    larger model's degrees of freedom.
    """
    best = 0
    for k in range(1, len(rmses)):
        if (
            rmses[best] > 1e-9 * amps
            and min(rmses[k] / rmses[best], 1) ** (points - 5 - 2 * k) < 0.01
        ):
            best = k
    return best + 1
