"""The sweeps that are timed."""

import itertools

import numpy as np

from pvedge.conditions import from_standard

from ..._bundle import bundled, outside_curves
from ...reading import read_sweeps
from ...reference import MODELS
from ...sweep import Floats

Points = tuple[Floats, Floats]
_MODULE = (7.7, 2e-9, 0.25, 200.0, 0.99)


def rtc_france() -> Points:
    v, i = np.loadtxt(bundled("data/rtc_france.csv"), delimiter=",", skiprows=1, unpack=True)
    return v, i


def synthetic(points: int, rng: np.random.Generator) -> Points:
    """A 36-cell module in random weather, with noise of 0.05 % of Isc."""
    x, model = from_standard(_MODULE, rng.uniform(300, 1100), rng.uniform(25, 55)), MODELS["single"]
    v = model.key_points(x)["v_oc"] * np.linspace(0, 1, points) ** 0.7
    return v, model.current(x, v) + rng.normal(0, 5e-4 * x[0], points)


def noisy(points: int, rng: np.random.Generator) -> Points:
    """The same with 0.3 % more in both channels."""
    v, i = synthetic(points, rng)
    return v + rng.normal(0, 3e-3 * v.max(), points), i + rng.normal(0, 3e-3 * i.max(), points)


def shaded(points: int, rng: np.random.Generator) -> Points:
    """That module with a third of its cells at 65 % of the light, and a third at 30 %."""
    model, along = MODELS["single"], np.linspace(0, 1, 2000)
    amps, volts = along * _MODULE[0], np.zeros(len(along))
    for light in (1, 0.65, 0.3):
        x = (_MODULE[0] * light, *_MODULE[1:])
        own = np.linspace(model.key_points(x)["v_oc"], -1, len(along))
        volts += np.interp(amps, model.current(x, own), own) / 3
    v = np.linspace(0, volts[0], points)
    return v, np.interp(v, volts[::-1], amps[::-1]) + rng.normal(0, 1e-3 * _MODULE[0], points)


def outdoor(count: int) -> tuple[str, list[Points]]:
    """Successive sweeps of one module, and where they are from."""
    path = outside_curves() / "sandia" / "sweeps.csv"
    if path.exists():
        return "Sandia", [
            (s.voltage, s.current) for s in itertools.islice(read_sweeps(path), count)
        ]
    rng = np.random.default_rng(1)
    return "synthetic", [synthetic(int(rng.integers(50, 65)), rng) for _ in range(count)]
