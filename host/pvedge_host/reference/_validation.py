"""Hold a device's answer against the reference. The curve is judged: I0 and Rsh are too loose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..sweep import Floats
from ._bounds import scales
from ._fitting import fit
from ._shade import Groups, best_rmse, stepped_current

_RMSE_MARGIN = 0.01
_RMSE_FLOOR = 2e-5  # of Isc: what five single-precision parameters can hold of an exact curve
_POWER_MARGIN = 0.001
# The stepped model has several optima, which on a sparse sweep differ by up to this share of Isc.
_SHADE_RATIO, _SHADE_FLOOR = 1.5, 0.008


@dataclass(frozen=True)
class Validation:
    """The device's figures are those of its parameters in double precision; None if no curve."""

    agrees: bool
    reference_rmse: float | None
    device_rmse: float | None
    reference_p_mp: float | None
    device_p_mp: float | None
    judged: str = "curve"  # or "peak"
    reference_shade_rmse: float | None = None
    device_shade_rmse: float | None = None


def validate(
    voltage: Floats,
    current: Floats,
    parameters: Sequence[float],
    objective: str = "current",
    stepped_peak: float | None = None,
    noise: tuple[float, float] | None = None,
) -> Validation:
    """Whether five parameters give an RMSE within 1 % of the reference's, and Pmp within 0.1 %.

    A stepped curve has many poor optima, and its answer is the measured peak, in W. If the device
    gives one, it is held against the points, and the reference need only fit about as badly.
    `noise` is what a weighted fit was weighted by, in V and A.
    """
    best = fit(voltage, current, "single", objective, noise=noise)
    power = best.key_points["p_mp"]
    x = np.array(parameters, float)
    if not (np.isfinite(x).all() and x.min() >= 0 and x[[0, 1, 3, 4]].min() > 0):
        return Validation(False, best.rmse, None, power, None)
    rmse = float(best.model.rmse(x, voltage, current, objective, best.weights))
    device_power = best.model.key_points(x)["p_mp"]
    if not np.isfinite(rmse + device_power):
        return Validation(False, best.rmse, None, power, None)
    if stepped_peak is not None:
        peak = float((voltage * current)[voltage > 0].max())
        agrees = rmse <= 2 * best.rmse and abs(stepped_peak - peak) <= _POWER_MARGIN * peak
        return Validation(agrees, best.rmse, rmse, peak, stepped_peak, "peak")
    limit = max(best.rmse * (1 + _RMSE_MARGIN), _RMSE_FLOOR * scales(voltage, current)[1])
    agrees = rmse <= limit and abs(device_power - power) <= _POWER_MARGIN * power
    return Validation(agrees, best.rmse, rmse, power, device_power)


def with_shade(
    verdict: Validation,
    voltage: Floats,
    current: Floats,
    parameters: Sequence[float],
    groups: Groups,
) -> Validation:
    """The verdict, once the device's stepped model has also been held against the reference's."""
    if not (np.isfinite([*parameters, *np.ravel(groups)]).all() and min(parameters) >= 0):
        return replace(verdict, agrees=False)
    lit = (voltage >= 0) & (current >= 0)
    v, i = voltage[lit], current[lit]
    own = float(np.sqrt(np.mean((stepped_current(parameters, groups, v) - i) ** 2)))
    best = best_rmse(v, i, parameters, groups)
    agrees = verdict.agrees and bool(own <= _SHADE_RATIO * best + _SHADE_FLOOR * i.max())
    return replace(verdict, agrees=agrees, reference_shade_rmse=best, device_shade_rmse=own)
