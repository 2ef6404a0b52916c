"""Fit one PVsyst model to sweeps at many conditions.

Each sweep's own fit has boiled its points down to a curve. The model is fitted to those curves'
key points and flat parts, as shares, so that dim sweeps count as much as bright ones.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._batch.curves import key_points
from ..sweep import Floats
from .pvsyst import Model

# How closely a sweep shows ln Isc, ln Voc, ln Imp, ln Vmp, ln Pmp and the flat part's fall. Power
# is what the model is for, and so counts most.
_SCATTER = np.array([0.01, 0.004, 0.01, 0.008, 0.003, 0.01])[:, None]
_HUBER = 2.0  # scatters: beyond this a value pulls no harder
_STRAY_SIGMAS, _LEAST_STRAY = 6, 0.04  # a sweep so far off in Isc, Voc or Pmp is left out
_LEAST_WARMTH = 10  # K between the coolest and the warmest, apart from what goes with the light
_LEAST_LIGHT, _DIM = 2, 500  # times between the dimmest and the brightest; W/m²
_OF_WARMTH, _OF_LIGHT = ("alpha_sc", "mu_gamma", "EgRef"), ("R_sh_0",)
_LOGARITHMS = ("I_o_ref", "R_sh_ref", "R_sh_0", "I_L_ref", "R_s", "gamma_ref")
_MOST_STEPS = 60


@dataclass(frozen=True)
class Training:
    """`kept` marks the sweeps that agree with the rest. `undetermined` maps names to reasons."""

    model: Model
    kept: NDArray[np.bool_]
    undetermined: dict[str, str]
    p_mp_rms: float


def _features(parameters: list[Floats]) -> Floats:
    points = key_points(*parameters)
    flat_fall = points[1] / points[0] / (parameters[2] + parameters[3])
    return np.vstack([np.log(points), flat_fall])


def _undetermined(light: Floats, heat: Floats) -> dict[str, str]:
    found: dict[str, str] = {}
    # A panel in the sun warms with the light, and only the rest tells the two apart.
    basis = np.column_stack([np.ones_like(light), light - light.mean()])
    own = heat - basis @ np.linalg.lstsq(basis, heat, rcond=None)[0]
    if np.ptp(heat) < _LEAST_WARMTH:
        found |= dict.fromkeys(_OF_WARMTH, f"the temperatures span only {np.ptp(heat):.1f} K")
    elif np.ptp(own) < _LEAST_WARMTH / 2:
        found |= dict.fromkeys(_OF_WARMTH, "the temperature only follows the light")
    if light.max() < _LEAST_LIGHT * light.min() or light.min() > _DIM:
        found |= dict.fromkeys(
            _OF_LIGHT, f"the light spans only {light.min():.0f} to {light.max():.0f} W/m²"
        )
    return found


def _reaches(start: Model) -> dict[str, float]:
    """How far each number may be from the start. They hold only what the sweeps leave open."""
    reaches = {"I_L_ref": 1, "I_o_ref": 20, "gamma_ref": 1, "R_s": 3, "R_sh_ref": 3, "R_sh_0": 2}
    return reaches | {
        "alpha_sc": 2e-3 * start.I_L_ref,
        "mu_gamma": 2e-3 * start.gamma_ref,
        "EgRef": 0.2,
    }


def train(start: Model, parameters: Floats, light: Floats, heat: Floats) -> Training:
    """`parameters` has a row for each sweep. What they cannot determine stays as in `start`."""
    measured, kept = _features(list(parameters.T)), np.ones(len(light), bool)
    for _ in range(3):
        undetermined = _undetermined(light[kept], heat[kept])
        reaches = {name: x for name, x in _reaches(start).items() if name not in undetermined}
        model = _fit(start, reaches, measured[:, kept], light[kept], heat[kept])
        errors = (_features(model.parameters(light, heat)) - measured)[[0, 1, 4]]
        scatter = 1.48 * np.median(np.abs(errors), 1, keepdims=True)
        limits = np.maximum(_STRAY_SIGMAS * scatter, _LEAST_STRAY)
        agree = np.asarray((np.abs(errors) < limits).all(0))
        if (agree == kept).all() or not agree.any():
            break
        kept = agree
    return Training(model, kept, undetermined, float(np.sqrt(np.mean(errors[2, kept] ** 2))))


def _fit(
    start: Model, reaches: dict[str, float], measured: Floats, light: Floats, heat: Floats
) -> Model:
    def model_at(moves: Floats) -> Model:
        changed = {}
        for (name, reach), move in zip(reaches.items(), moves.tolist(), strict=True):
            old = getattr(start, name)
            changed[name] = (
                old * np.exp(reach * move).item() if name in _LOGARITHMS else old + reach * move
            )
        # I0 follows the ideality, so that Voc stays where it is: that straightens the valley.
        steepness = np.log(start.I_L_ref / start.I_o_ref)
        changed["I_o_ref"] *= np.exp(
            steepness * (1 - start.gamma_ref / changed["gamma_ref"])
        ).item()
        return dataclasses.replace(start, **changed)

    def errors(moves: Floats) -> Floats:
        found = ((_features(model_at(moves).parameters(light, heat)) - measured) / _SCATTER).ravel()
        size = np.maximum(np.abs(found), _HUBER)
        return np.append(found * np.sqrt(2 * _HUBER * size - _HUBER**2) / size, moves)

    with np.errstate(all="ignore"):
        return model_at(_least_squares(errors, np.zeros(len(reaches))))


def _least_squares(errors: Callable[[Floats], Floats], x: Floats) -> Floats:
    """Levenberg and Marquardt's method. SciPy is not among what a user must install."""
    here, damping, nudge = errors(x), 1e-3, 1e-7
    for _ in range(_MOST_STEPS):
        rows = np.array([(errors(x + step) - here) / nudge for step in nudge * np.eye(len(x))])
        normal = rows @ rows.T
        while damping < 1e6:
            trial = x - np.linalg.solve(normal + damping * np.diag(np.diag(normal)), rows @ here)
            there = errors(trial)
            if there @ there < here @ here:
                break
            damping *= 10
        else:
            break
        settled = there @ there > (1 - 1e-8) * (here @ here)
        x, here, damping = trial, there, damping / 10
        if settled:
            break
    return x
