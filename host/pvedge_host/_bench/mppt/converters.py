"""Converters as they are built: none holds just the voltage that it is told to."""

from dataclasses import dataclass

import numpy as np

from ...sweep import Floats
from .plant import Plant


@dataclass(frozen=True)
class Converter:
    """gain   the voltage that it holds, over its setpoint
    floor  the share of Voc that it cannot go below, as a buck stage cannot go below its battery
    speed  the share of the way to its setpoint that it goes in a period
    steps  of its readings, in V and A
    limit  the most that it draws, in A
    """

    gain: float = 1.0
    floor: float = 0.0
    speed: float = 1.0
    steps: tuple[float, float] | None = None
    limit: float = np.inf

    def lowest(self, plant: Plant) -> float:
        return max(self.floor * plant.v_oc, float(np.interp(-self.limit, -plant.amps, plant.volts)))

    def hold(self, setpoints: Floats, before: Floats, plant: Plant) -> Floats:
        reached = before + self.speed * (self.gain * setpoints - before)
        return reached.clip(self.lowest(plant), plant.v_oc)

    def read(self, volts: Floats, amps: Floats) -> tuple[Floats, Floats]:
        if not self.steps:
            return volts, amps
        return np.round(volts / self.steps[0]) * self.steps[0], np.round(
            amps / self.steps[1]
        ) * self.steps[1]


CONVERTERS = {
    "ideal": Converter(),
    "buck": Converter(floor=0.68),
    "under": Converter(gain=0.97),
    "over": Converter(gain=1.02),
    "slow": Converter(speed=0.3),
    "coarse": Converter(steps=(0.1, 0.025)),
    "limited": Converter(limit=6.0),
}
