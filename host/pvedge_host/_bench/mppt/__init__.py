"""A closed loop at 10 Hz: how much of the available energy each method harvests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...sweep import Floats
from .controllers import V_MIN, field
from .converters import CONVERTERS
from .plant import RATE, SCENARIOS, Plant

NOISE = (0.02, 0.005)  # deviation of a reading in V and in A: one or two counts of 12 bits
_SWEEP = np.linspace(0, 1, 40) ** 1.5  # from open circuit down, as firmware/controller.py does it


@dataclass
class Result:
    """`rows` has each method at its best setting, and the traces follow their order."""

    scenario: str
    converter: str
    rows: list[dict[str, Any]]
    light: Floats
    best_voltage: Floats
    voltages: Floats
    losses: Floats  # running, as a share of the whole run's available energy


def run(
    case: tuple[str, str], seed: int = 1, noise: float = 1.0, seconds: float | None = None
) -> Result:
    """A scenario on a converter. Every controller meets the same noise, and starts at the peak."""
    scenario, converter = case[0], CONVERTERS[case[1]]
    rng = np.random.default_rng(seed)
    light = SCENARIOS[scenario](rng)[: seconds and int(seconds * RATE)]
    plant, spread = Plant(), np.array(NOISE) * noise
    errors = rng.normal(0, spread, (len(light), 2)).tolist()

    def scan() -> tuple[Floats, Floats]:
        v_oc = plant.v_oc
        volts = v_oc - (v_oc - max(V_MIN, converter.lowest(plant))) * _SWEEP
        error = rng.normal(0, spread, (len(volts), 2))
        amps = np.interp(volts, plant.volts, plant.amps)
        return converter.read(volts + error[:, 0], amps + error[:, 1])

    plant.advance(light[0])
    controllers = field(plant.volts[np.argmax(plant.volts * plant.amps)], "shade" in scenario)
    best = np.empty((len(light), 2))
    voltages, powers, idle = np.empty((3, len(light), len(controllers)))
    v = np.array([c.voltage for c in controllers])
    for period, (dv, di) in enumerate(errors):
        plant.advance(light[period])
        reachable = np.maximum(plant.volts, converter.lowest(plant))
        power = reachable * np.interp(reachable, plant.volts, plant.amps)
        best[period] = reachable[power.argmax()], power.max()
        v = voltages[period] = converter.hold(np.array([c.voltage for c in controllers]), v, plant)
        i = np.interp(v, plant.volts, plant.amps)
        powers[period], idle[period] = v * i, [c.idle for c in controllers]
        volts, amps = converter.read(v + dv, i + di)
        for controller, x, y in zip(controllers, volts.tolist(), amps.tolist(), strict=True):
            controller.step(period, x, y, scan)
    losses = (best[:, 1:] - powers * (1 - idle)).cumsum(0) / best[:, 1].sum()
    chosen: dict[str, int] = {}
    for k, controller in enumerate(controllers):
        if losses[-1, k] < losses[-1, chosen.setdefault(controller.method, k)]:
            chosen[controller.method] = k
    rows = [
        {
            "scenario": scenario,
            "converter": case[1],
            "method": method,
            "setting": controllers[k].setting,
            "efficiency": 1 - float(losses[-1, k]),
            "loss": float(losses[-1, k]),
            "loss_to_sweeps": float(powers[:, k] @ idle[:, k] / best[:, 1].sum()),
            "sweeps": int(np.count_nonzero(idle[:, k])),
            "seconds": len(light) / RATE,
        }
        for method, k in chosen.items()
    ]
    picks = list(chosen.values())
    return Result(scenario, case[1], rows, light, best[:, 0], voltages[:, picks], losses[:, picks])
