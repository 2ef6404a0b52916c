"""The box that a fit stays in: from the curve, and then from the user."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..sweep import Floats
from ._model import Model

Bounds = Mapping[str, tuple[float, float]]


def scales(voltage: Floats, current: Floats) -> tuple[float, float]:
    """About Voc and about Isc."""
    lit = (voltage > 0) & (current > 0)
    if not lit.any():
        raise InputError("the sweep gives no power: V and I must be positive in the light")
    return float(voltage[lit].max()), float(current[lit].max())


def physical(model: Model, volts: float, amps: float) -> tuple[Floats, Floats]:
    """All that a solar device could be. Voc/nNsVth is from 1 to 75, as on the device."""
    ohms = volts / amps
    lower = [0, 0, 0, ohms / 1000, volts / 75] + [0, volts / 75] * (model.diodes - 1)
    upper = [1000 * amps, 1000 * amps, 1000 * ohms, 1e8 * ohms, volts]
    return np.array(lower), np.array(upper + [amps, volts] * (model.diodes - 1))


def searchable(model: Model, volts: float, amps: float, single: Floats) -> tuple[Floats, Floats]:
    """A box as tight as the papers', around the single-diode optimum.

    Their algorithms draw I0 and Rsh on a linear scale, and are lost in the physical box.
    """
    ohms, a = volts / amps, single[4]
    leak = max(amps * np.exp(-volts / (1.1 * a)), 2 * single[1])
    shunt = max(2 * single[3], 50 * ohms)
    upper = [1.5 * single[0], leak, max(ohms / 2, 2 * single[2]), shunt, 1.4 * a]
    lower = [0, 0, 0, 0, a / 1.4] + [0, a / 1.4] * (model.diodes - 1)
    further = [amps * np.exp(-volts / (1.8 * a)), 2.2 * a]  # room for an ideality of twice that
    return np.array(lower), np.array(upper + further * (model.diodes - 1))


def narrowed(
    model: Model, box: tuple[Floats, Floats], bounds: Bounds, volts_per_ideality: float | None
) -> tuple[Floats, Floats]:
    """`box` with the user's bounds. A diode without bounds of its own takes the first diode's."""
    given = {}
    for name, (low, high) in bounds.items():
        if not 0 <= low <= high < 1e30:
            raise InputError(f"the bounds of {name} must be finite, 0 <= lower <= upper")
        key = name.replace("ideality", "nNsVth")
        if key not in model.names:
            known = ", ".join(model.names)
            raise InputError(f"the {model.name} model has no {name}; it has ideality, {known}")
        if high == 0 and not key.startswith(("resistance_series", "saturation_current_")):
            raise InputError(f"{name} cannot be zero")
        if key != name:
            if volts_per_ideality is None:
                raise InputError(f"{name} needs the cells in series and the temperature")
            low, high = low * volts_per_ideality, high * volts_per_ideality
        given[key] = (low, high)
    lower, upper = box[0].copy(), box[1].copy()
    for k, name in enumerate(model.names):
        found = given.get(name) or given.get(name.rstrip("23").rstrip("_"))
        if found:
            lower[k], upper[k] = found
    return lower, upper
