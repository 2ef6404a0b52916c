"""Sweeps of listed modules with a known fault. pvlib computes every curve."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pvedge.datasheet import Datasheet

from .._module.datasheets import _CEC, Module
from ..errors import _need
from ..sweep import Floats, Sweep

_KEYWORDS = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]
_SUBSTRINGS, _BYPASS_VOLTS = 3, 0.5
_POINTS, _NOISE = 100, 0.002  # of Isc
_SENSORS = (0.02, 2.0)  # one standard deviation, as a share and in K


@functools.cache
def _listed(silicon: bool) -> Any:
    table = _need("pvlib.pvsystem", "bench").retrieve_sam("CECMod").T
    return table[table["Technology"].str.contains("-c-Si") == silicon]


def listed_module(rng: np.random.Generator, silicon: bool = True) -> tuple[Module, list[float]]:
    """A module's datasheet, and the list's own model of it."""
    while True:
        row = _listed(silicon).iloc[rng.integers(len(_listed(silicon)))]
        sheet = Datasheet(float(row[name]) for name in _CEC)
        if not silicon or 0.55 < sheet.v_oc / sheet.cells_in_series < 0.75:
            return Module(row.name, sheet, sheet.model()), [float(row[x]) for x in _KEYWORDS]


@dataclass(frozen=True)
class Device:
    """One module's five parameters, and what is in series.

    substrings  how many work, of which `shaded` get only `light`
    """

    iph: float
    i0: float
    rs: float
    rsh: float
    a: float
    substrings: int
    shaded: int = 0
    light: float = 1.0

    def curve(self) -> tuple[Floats, Floats]:
        """By rising voltage."""
        v_from_i = _need("pvlib.pvsystem", "bench").v_from_i
        near_top = 1 - np.linspace(0, 1, 300) ** 3
        i = np.unique(np.concatenate([near_top, near_top * self.light, [1.01]]))[::-1] * self.iph
        v = np.zeros(len(i))
        for count, light in ((self.substrings - self.shaded, 1), (self.shaded, self.light)):
            if count:
                whole = v_from_i(i, self.iph * light, self.i0, self.rs, self.rsh, self.a)
                v += count * np.maximum(whole / _SUBSTRINGS, -_BYPASS_VOLTS)
        return v, i

    def power(self) -> float:
        return float(np.prod(self.curve(), 0).max())


def _worsened(make: Callable[[float], Device], power: float) -> Device:
    """The device of about this power, for a `make` that gets worse from 0 to 1."""
    low, high = 0.0, 1.0
    for _ in range(11):
        middle = (low + high) / 2
        low, high = (middle, high) if make(middle).power() > power else (low, middle)
    return make(high)


def with_fault(device: Device, cause: str, loss: float) -> Device:
    """It costs this share of the power; or as near as whole substrings allow."""
    ohms = device.a * np.log(device.iph / device.i0) / device.iph
    count = min(int(np.ceil(loss * device.substrings - 1e-9)), device.substrings - 1)
    makers: Mapping[str, Callable[[float], Device]] = {
        "low_current": lambda x: replace(device, iph=device.iph * (1 - x)),
        "low_voltage": lambda x: replace(device, substrings=device.substrings - count),
        "series_resistance": lambda x: replace(device, rs=device.rs + x / (1 - x + 1e-9) * ohms),
        "shunt": lambda x: replace(device, rsh=1 / (1 / device.rsh + x / (1 - x + 1e-9) / ohms)),
        "mismatch": lambda x: replace(
            device,
            shaded=min(count + device.substrings // 12, device.substrings - 1),
            light=1 - 0.95 * x,
        ),
    }
    return _worsened(makers[cause], (1 - loss) * device.power())


def sweep(
    rng: np.random.Generator, keywords: list[float], modules: int, faults: Mapping[str, float]
) -> Sweep:
    """In random weather, with noise, and with sensors that are a little off."""
    light, heat = rng.uniform(600, 1050), rng.uniform(15, 65)
    found = _need("pvlib.pvsystem", "bench").calcparams_cec(light, heat, *keywords)
    iph, i0, rs, rsh, a = map(float, found)
    device = Device(iph, i0, rs, rsh, a, _SUBSTRINGS * modules)
    for cause, loss in faults.items():
        device = with_fault(device, cause, loss)
    volts, amps = device.curve()
    i_sc = np.interp(0, volts, amps)
    v = np.linspace(0, volts[-1], _POINTS)
    i = np.interp(v, volts, amps) + rng.normal(0, _NOISE * (iph + i_sc) / 2, _POINTS)
    errors = rng.normal(0, _SENSORS)
    return Sweep(
        v,
        i,
        irradiance=light * (1 + errors[0]),
        temperature=heat + errors[1],
        modules_in_series=modules,
    )
