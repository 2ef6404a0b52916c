"""A 60-cell module that is not the tracker's model, and the weather that it stands in.

It has two diodes with their own temperature laws, a shunt that weakens in low light by another
law than De Soto's, three bypass diodes, and cells that warm with a lag.
"""

import math
from collections.abc import Callable

import numpy as np

from ...sweep import Floats

RATE = 10  # Hz
_AMBIENT, _RISE, _LAG_S = 25.0, 0.03, 300.0  # °C, K per W/m², and the time that it takes
_CELLS, _BYPASS_VOLTS = 20, 0.5  # of one substring
_GRID = np.append(-1.0, np.linspace(0, 1, 400) ** 0.35)  # junction voltages, dense near the knee


class Plant:
    """After `advance`, `volts` and `amps` hold the module's curve by rising voltage."""

    def __init__(self, celsius: float = _AMBIENT) -> None:
        self.celsius = celsius
        self.volts: Floats
        self.amps: Floats

    def _substring(self, light: float) -> tuple[Floats, Floats]:
        kelvin = self.celsius + 273.15
        a = _CELLS * 8.617333e-5 * kelvin
        carriers = (kelvin / 298.15) ** 1.5 * math.exp(7000 * (1 / 298.15 - 1 / kelvin))
        first, second = 1.5e-10 * carriers**2, 2e-6 * carriers
        source = 9.0 * light / 1000 * (1 + 5e-4 * (self.celsius - 25))
        u = _GRID * a * math.log(source / first + 2)
        root = np.exp(u / (2 * a))
        shunt = 120 * (1 + 3 * math.exp(-light / 180))
        amps = source - first * (root * root - 1) - second * (root - 1) - u / shunt
        return u - 0.1 * amps, amps

    def advance(self, light: Floats) -> None:
        """One control period, with this irradiance on each substring."""
        self.celsius += (_AMBIENT + _RISE * light.sum() / 3 - self.celsius) / (_LAG_S * RATE)
        if light[0] == light[1] == light[2]:
            volts, self.amps = self._substring(light[0])
            self.volts = 3 * volts
            return
        curves = [self._substring(x) for x in light]
        self.amps = np.sort(np.concatenate([amps for _, amps in curves]))[::-1]
        parts = [np.interp(-self.amps, -amps, volts) for volts, amps in curves]
        self.volts = np.maximum(parts, -_BYPASS_VOLTS).sum(0)

    @property
    def v_oc(self) -> float:
        return float(np.interp(0, -self.amps, self.volts))


def _even(times: list[float], levels: list[float]) -> Floats:
    """Straight lines between levels, each of which takes its time to reach."""
    marks = np.cumsum(times)
    light = np.interp(np.arange(0, marks[-1], 1 / RATE), marks, levels)
    return np.repeat(light[:, None], 3, 1)


def _ramps(low: float, high: float, slopes: tuple[float, ...]) -> Floats:
    times = [x for slope in slopes for x in (10, (high - low) / slope) * 2]
    return _even([0, *times], [low, *[low, high, high, low] * len(slopes)])


def _cloud(rng: np.random.Generator) -> Floats:
    times, levels = [0.0], [950.0]
    while sum(times) < 900:
        for low, high in ((150, 500), (850, 1100)):
            times += [rng.uniform(1, 8), rng.uniform(2, 30)]
            level = rng.uniform(low, high)
            levels += [level, level * rng.uniform(0.9, 1.1)]
    return _even(times, levels)


def _shade(rng: np.random.Generator) -> Floats:
    """Shadows of any depth and width cross the three substrings in turn, with sun between."""
    light = _even([0, 1200], [850, 950])
    now = np.arange(len(light))[:, None] / RATE
    for start in range(20, 1100, 240):
        crossing, stay, depth = rng.uniform(8, 35), rng.uniform(30, 110), rng.uniform(0.3, 0.85)
        since = (now - start - rng.uniform(0, 20)) / crossing - np.arange(3)
        light *= 1 - depth * np.minimum(since, 1 + stay / crossing - since).clip(0, 1)
    return light


# name -> the irradiance on each substring in each control period
SCENARIOS: dict[str, Callable[[np.random.Generator], Floats]] = {
    "steady sun": lambda rng: _even([0, 900], [900, 900]),
    "ramps 300-1000": lambda rng: _ramps(300, 1000, (10, 14, 20, 30, 50, 100)),
    "ramps 100-500": lambda rng: _ramps(100, 500, (0.5, 1, 2, 3, 5, 7, 10, 14, 20, 30, 50)),
    "broken cloud": _cloud,
    "moving shade": _shade,
}
