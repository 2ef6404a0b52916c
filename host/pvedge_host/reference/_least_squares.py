"""The reference's own method: many starts by linear algebra, then bounded Levenberg-Marquardt.

It works in z = (Iph, ln I0, Rs, 1/Rsh, 1/a, ...). There each diode's exponent is linear in its
two parameters, which straightens the valley, and a box is still a box.
"""

import numpy as np

from ..sweep import Floats
from ._bounds import scales
from ._model import Model

_TINY = 1e-200


class Problem:
    """One sweep, one model, one box."""

    def __init__(
        self,
        model: Model,
        v: Floats,
        i: Floats,
        objective: str,
        box: tuple[Floats, Floats],
        weights: Floats | float = 1.0,
    ) -> None:
        self.model, self.v, self.i, self.objective, self.box = model, v, i, objective, box
        self.volts, self.amps = scales(v, i)
        self.logs = [i0 for i0, _ in model.pairs]
        self.inverses = [3] + [a for _, a in model.pairs]
        ends = np.array([self.to_z(box[0]), self.to_z(box[1])])
        self.lower, self.upper = ends.min(0), ends.max(0)
        self.weights, self.evaluations = weights, 0

    def to_z(self, x: Floats) -> Floats:
        z = np.array(x, float)
        z[..., self.logs] = np.log(np.maximum(z[..., self.logs], _TINY))
        z[..., self.inverses] = 1 / np.maximum(z[..., self.inverses], _TINY)
        return z

    def to_x(self, z: Floats) -> Floats:
        x = z.copy()
        x[..., self.logs] = np.exp(z[..., self.logs])
        x[..., self.inverses] = 1 / z[..., self.inverses]
        return np.clip(x, *self.box)

    def errors(self, z: Floats) -> tuple[Floats, Floats]:
        """Each row's errors, and their sum of squares."""
        self.evaluations += len(z)
        errors = self.model.errors(self.to_x(z), self.v, self.i, self.objective) * self.weights
        return errors, np.fmin(np.einsum("sn,sn->s", errors, errors), np.inf)

    def jacobian(self, z: Floats, errors: Floats) -> Floats:
        """d errors / dz, as (start, parameter, point)."""
        p = z.T[..., None]
        exact = self.objective != "residual"
        i = self.i + errors / self.weights * exact
        u = self.v + i * p[2]
        rows = np.empty((len(z), z.shape[1], len(self.v)))
        conductance = p[3]
        for i0, a in self.model.pairs:
            diode = np.exp(np.minimum(u * p[a] + p[i0], 100))
            rows[:, i0], rows[:, a] = np.exp(p[i0]) - diode, -diode * u
            conductance = conductance + diode * p[a]
        rows[:, 0], rows[:, 2], rows[:, 3] = 1, -conductance * i, -u
        rows *= self.weights
        return rows / (1 + p[2] * conductance)[:, None] if exact else rows


def starts(problem: Problem, rng: np.random.Generator, draws: int, count: int) -> Floats:
    """The best `count` of `draws` random (Rs, a), each with the rest by linear least squares."""
    model, volts, amps = problem.model, problem.volts, problem.amps
    stride = max(len(problem.v) // 200, 1)
    order = np.argsort(problem.v)[::-stride]
    v, i = problem.v[order], problem.i[order]
    z = np.zeros((draws, len(problem.lower)))
    low, high = problem.lower[2], problem.upper[2]
    z[:, 2] = low + min(high - low, volts / amps) * rng.random(draws) ** 3
    u = v + i * z[:, 2:3]
    top = u.max(1)
    basis = [np.ones_like(u), -u / volts]
    for _, a in model.pairs:
        reach = np.clip([2 / volts, 75 / volts], problem.lower[a], problem.upper[a])
        z[:, a] = np.exp(rng.uniform(np.log(reach[0]), np.log(reach[1]), draws))
        basis.append(-np.exp((u - top[:, None]) * z[:, a, None]))
    rows = np.stack(basis, 1)
    normal = rows @ rows.transpose(0, 2, 1) + 1e-10 * np.eye(len(basis))
    linear = np.linalg.solve(normal, (rows @ i)[..., None])[..., 0]
    z[:, 0], z[:, 3] = linear[:, 0], linear[:, 1] / volts
    # A diode that the algebra wants negative is left small, so that it can still grow.
    strengths = np.maximum(linear[:, 2:], 1e-3 * amps)
    strengths *= (np.abs(linear[:, 2:].sum(1)) / strengths.sum(1) + 1e-9)[:, None]
    for k, (i0, a) in enumerate(model.pairs):
        z[:, i0] = np.log(strengths[:, k]) - top * z[:, a]
    z = np.clip(z, problem.lower, problem.upper)
    problem.evaluations += draws
    costs = model.rmse(problem.to_x(z), v, i, problem.objective)
    return z[np.argsort(costs)[:count]]


def _step(problem: Problem, z: Floats, errors: Floats, damping: Floats) -> Floats:
    """A damped Gauss-Newton step; a variable that would leave the box is held on its wall."""
    rows = problem.jacobian(z, errors)
    size = np.sqrt(np.einsum("spn,spn->sp", rows, rows))
    # A diode that carries next to nothing must not be thrown far for next to no gain.
    for i0, a in problem.model.pairs:
        size[:, i0] += 1e-3 * problem.amps
        size[:, a] += 1e-3 * problem.amps * problem.volts
    size += _TINY
    rows = rows / size[..., None]
    eye = np.eye(z.shape[1])
    normal = rows @ rows.transpose(0, 2, 1) + damping[:, None, None] * eye
    descent = -(rows @ errors[..., None])[..., 0]
    least, most = (problem.lower - z) * size, (problem.upper - z) * size
    held = ((least == 0) & (descent <= 0)) | ((most == 0) & (descent >= 0))
    step = np.zeros_like(z)
    for _ in range(4):
        matrix = np.where(held[..., None], eye, normal)
        free = np.linalg.solve(matrix, np.where(held, step, descent)[..., None])[..., 0]
        step = np.clip(free, least, most)
        crossed = (step != free) & ~held
        if not crossed.any():
            break
        held |= crossed
    moved = np.where(step == least, problem.lower, z + step / size)
    return np.clip(np.where(step == most, problem.upper, moved), problem.lower, problem.upper)


def descend(problem: Problem, z: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Take every row of z downhill. Returns the rows, best first, and their sums of squares."""
    z = z.copy()
    with np.errstate(all="ignore"):
        errors, cost = problem.errors(z)
        damping = np.full(len(z), 1e-4)
        live = np.flatnonzero(cost < 1e100)
        for _ in range(rounds):
            if not len(live):
                break
            trial = _step(problem, z[live], errors[live], damping[live])
            trial_errors, trial_cost = problem.errors(trial)
            # A second step returns to the floor of a curved valley, so the first can be long.
            usable = trial_cost < 1e100
            trial = np.where(usable[:, None], trial, z[live])
            trial_errors = np.where(usable[:, None], trial_errors, errors[live])
            second = _step(problem, trial, trial_errors, np.maximum(30 * damping[live], 1e-7))
            second_errors, second_cost = problem.errors(second)
            use = second_cost < trial_cost
            trial[use], trial_errors[use] = second[use], second_errors[use]
            trial_cost[use] = second_cost[use]
            gain = cost[live] - trial_cost
            better = gain > 0
            rows = live[better]
            z[rows], errors[rows] = trial[better], trial_errors[better]
            cost[rows] = trial_cost[better]
            settled = (np.abs(gain) < 1e-11 * cost[live]) & (damping[live] < 1e-8)
            damping[live] = np.maximum(damping[live] * np.where(better, 0.1, 6), 1e-15)
            live = live[~settled & (damping[live] < 1e3)]
    order = np.argsort(cost)
    return z[order], cost[order]


def minimise(problem: Problem, seed: int, simpler: Floats | None = None) -> Floats:
    """The best vector found. `simpler` is the optimum with one diode fewer, to start from too."""
    rng = np.random.default_rng(seed)
    diodes = problem.model.diodes
    if diodes == 1:
        z = starts(problem, rng, 256, 4)
    else:
        count = 24 * diodes
        z = np.vstack([starts(problem, rng, 40 * count, count), starts(problem, rng, count, count)])
        if simpler is not None:
            grown = z[:16].copy()
            grown[:, :-2] = problem.to_z(np.append(simpler, [1, 1]))[:-2]
            grown[:, -2] = np.log(problem.amps / 100) - problem.volts * grown[:, -1]
            grown[0, -2] -= 40
            z = np.vstack([z, np.clip(grown, problem.lower, problem.upper)])
        z = descend(problem, z, 40)[0][:12]
    return np.asarray(problem.to_x(descend(problem, z, 400)[0][0]))
