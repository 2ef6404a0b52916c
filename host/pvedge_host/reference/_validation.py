"""Hold a device's answer against the reference. The curve is judged: I0 and Rsh are too loose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..sweep import Floats
from ._bounds import scales
from ._fitting import fit

_RMSE_MARGIN = 0.01
_RMSE_FLOOR = 2e-5  # of Isc: what five single-precision parameters can hold of an exact curve
_POWER_MARGIN = 0.001


@dataclass(frozen=True)
class Validation:
    """The device's figures are those of its parameters in double precision; None if no curve."""

    agrees: bool
    reference_rmse: float | None
    device_rmse: float | None
    reference_p_mp: float | None
    device_p_mp: float | None
    judged: str = "curve"  # or "peak"


def validate(
    voltage: Floats,
    current: Floats,
    parameters: Sequence[float],
    objective: str = "current",
    stepped_peak: float | None = None,
) -> Validation:
    """Whether five parameters give an RMSE within 1 % of the reference's, and Pmp within 0.1 %.

    A stepped curve has many poor optima, and its answer is the measured peak, in W. If the device
    gives one, it is held against the points, and the reference need only fit about as badly.
    """
    best = fit(voltage, current, "single", objective)
    power = best.key_points["p_mp"]
    x = np.array(parameters, float)
    if not (np.isfinite(x).all() and x.min() >= 0 and x[[0, 1, 3, 4]].min() > 0):
        return Validation(False, best.rmse, None, power, None)
    rmse = float(best.model.rmse(x, voltage, current, objective))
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
