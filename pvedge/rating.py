"""A sweep's values at standard test conditions, 1,000 W/m2 and 25 C, and how far to trust them.

The fitted model goes to 1,000 W/m2 with both resistances held, and its power then goes to 25 C
by the power coefficient. De Soto's own laws for the shunt and for I0 do less well.
"""

from ._portable import ZERO_CELSIUS, const
from ._standard import COVERAGE as COVERAGE
from ._standard import IRRADIANCE_ERROR as IRRADIANCE_ERROR
from ._standard import LEAST_IRRADIANCE as LEAST_IRRADIANCE
from ._standard import (
    STANDARD_IRRADIANCE,
    STANDARD_TEMPERATURE,
    model_with,
    require_conditions,
    translation_variance,
)
from ._standard import TEMPERATURE_ERROR as TEMPERATURE_ERROR
from ._tuples import KeyPoints, Parameters
from .model import _peak, voltage

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence


# Crystalline silicon, for the coefficients that are not given. All are shares per kelvin.
_USUAL_ALPHA = const(5e-4)
GAMMA_OVER_BETA = const(1.27)
GAP_VOLTS = const(1.232)  # what a cell's Voc would reach at 0 K; IEC 60891 calls it epsilon
_SILICON_VOLTS = (0.55, 0.78)  # a cell's Voc at 25 C
# With no cell count: the power's fall where Voc/nNsVth is usual, how much each further unit of
# that takes off it, and its limits. A cell of higher voltage suffers less from heat.
_USUAL_FALL = const(0.0039)
_USUAL_STEEPNESS = const(22)
_FALL_PER_STEEPNESS = const(1e-4)
_FALLS = (0.0034, 0.0043)

# One standard deviation of the translation, as a share of the loss in Rs that was not measured.
_SERIES_ERROR = const(0.5)


class Rating:
    """What `rate` gives.

    parameters, key_points  at standard conditions
    p_mp_uncertainty        in W: half the width of a 95 % interval
    low_light               the light was too low for a rating
    alpha_sc, beta_voc, gamma_pmp  as they were used, in A/K, V/K and %/K
    """

    def __init__(self, parameters: Parameters, points: KeyPoints, low_light: bool) -> None:
        self.parameters, self.key_points, self.low_light = parameters, points, low_light
        self.p_mp_uncertainty = self.alpha_sc = self.beta_voc = self.gamma_pmp = 0.0


def rate(
    parameters: "Sequence[float]",
    irradiance: float,
    temperature: float,
    alpha_sc: "float | None" = None,
    beta_voc: "float | None" = None,
    gamma_pmp: "float | None" = None,
    cells_in_series: "int | None" = None,
    standard_errors: "Mapping[str, float] | None" = None,
    irradiance_error: float = IRRADIANCE_ERROR,
    temperature_error: float = TEMPERATURE_ERROR,
) -> Rating:
    """Rate the parameters fitted at this irradiance (W/m2) and cell temperature (C).

    alpha_sc, beta_voc, gamma_pmp  of the whole device, in A/K, V/K and %/K; else silicon's
    standard_errors                the fit's, from pvedge.uncertainty
    irradiance_error, temperature_error  one standard deviation of the sensors, in % and K

    Raises ValueError if no model results.
    """
    require_conditions(irradiance, temperature)
    iph, i0, rs, rsh, a = parameters
    suns, delta_t = irradiance / STANDARD_IRRADIANCE, temperature - STANDARD_TEMPERATURE
    bright = (iph / suns, i0, rs, rsh, a)
    v_oc = voltage(bright, 0)
    alpha = (
        _USUAL_ALPHA * bright[0] / (1 + _USUAL_ALPHA * delta_t) if alpha_sc is None else alpha_sc
    )
    if gamma_pmp is not None:
        gamma = gamma_pmp / 100
    elif beta_voc is not None:
        gamma = GAMMA_OVER_BETA * beta_voc / (v_oc - beta_voc * delta_t)
    else:
        gamma = _usual_gamma(v_oc, a, temperature, cells_in_series)
    beta = v_oc * gamma / (GAMMA_OVER_BETA + gamma * delta_t) if beta_voc is None else beta_voc
    i_mp, v_mp = _peak(bright, v_oc)
    p_mp = i_mp * v_mp / (1 + gamma * delta_t)
    cooling = (STANDARD_TEMPERATURE + ZERO_CELSIUS) / (temperature + ZERO_CELSIUS)
    found = model_with(
        bright[0] - alpha * delta_t, v_oc - beta * delta_t, p_mp, rs, rsh, a * cooling
    )
    rating = Rating(found[0], found[1], irradiance < LEAST_IRRADIANCE)
    rating.alpha_sc, rating.beta_voc, rating.gamma_pmp = alpha, beta, 100 * gamma

    of_sensors = (irradiance_error / 100) ** 2 + (gamma * temperature_error) ** 2
    variance = p_mp**2 * (of_sensors + translation_variance(suns, delta_t, gamma_pmp is None))
    variance += (_SERIES_ERROR * rs * (bright[0] - iph) ** 2) ** 2
    if standard_errors:
        variance += (standard_errors["p_mp"] / suns) ** 2
        variance += (standard_errors["resistance_series"] * i_mp * i_mp * (1 - suns)) ** 2
    rating.p_mp_uncertainty = COVERAGE * variance**0.5
    return rating


def _usual_gamma(v_oc: float, a: float, temperature: float, cells: "int | None") -> float:
    """The power coefficient, per K, that silicon with this Voc and nNsVth has."""
    kelvin, standard = temperature + ZERO_CELSIUS, STANDARD_TEMPERATURE + ZERO_CELSIUS
    if cells:
        # A cell's Voc falls along a straight line from GAP_VOLTS.
        slope = (v_oc / cells - GAP_VOLTS) / kelvin
        at_standard = GAP_VOLTS + slope * standard
        if _SILICON_VOLTS[0] < at_standard < _SILICON_VOLTS[1]:
            return GAMMA_OVER_BETA * slope / at_standard
    left = 1 - _USUAL_FALL / GAMMA_OVER_BETA * (temperature - STANDARD_TEMPERATURE)
    steepness = v_oc / left / a * kelvin / standard
    fall = _USUAL_FALL - _FALL_PER_STEEPNESS * (steepness - _USUAL_STEEPNESS)
    return -min(max(fall, _FALLS[0]), _FALLS[1])
