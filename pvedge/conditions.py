"""Translate parameters to other light and temperature (De Soto, Klein and Beckman 2006).

Irradiance is in W/m2 and cell temperature in degrees C. The keywords are pvlib's.
"""

from math import exp

from ._portable import BOLTZMANN, ZERO_CELSIUS, const
from ._standard import STANDARD_IRRADIANCE as STANDARD_IRRADIANCE
from ._standard import STANDARD_TEMPERATURE as STANDARD_TEMPERATURE
from ._standard import require_conditions
from .model import voltage
from .result import Parameters

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

SILICON = 1.121  # band gap at 25 C, in eV
_GAP_SLOPE = -0.0002677  # its share per K
_STANDARD_KELVIN = const(298.15)


def _factors(
    irradiance: float, temperature: float, EgRef: float, dEgdT: float
) -> "tuple[float, float, float]":
    """What Iph, I0 and nNsVth are multiplied by, from standard conditions to these."""
    require_conditions(irradiance, temperature)
    kelvin = temperature + ZERO_CELSIUS
    warming = kelvin / _STANDARD_KELVIN
    # EgRef/Tref - Eg/T, arranged so that nothing cancels in single precision.
    exponent = (
        EgRef
        * (temperature - STANDARD_TEMPERATURE)
        * (1 / _STANDARD_KELVIN - dEgdT)
        / (BOLTZMANN * kelvin)
    )
    return irradiance / STANDARD_IRRADIANCE, warming**3 * exp(exponent), warming


def from_standard(
    parameters: "Sequence[float]",
    irradiance: float,
    temperature: float,
    alpha_sc: float = 0.0,
    EgRef: float = SILICON,
    dEgdT: float = _GAP_SLOPE,
) -> Parameters:
    """Returns the Parameters at these conditions, from those at 1,000 W/m2 and 25 C.

    irradiance, temperature  in W/m2, and of the cells in C
    alpha_sc      the temperature coefficient of Isc, in A/K
    EgRef, dEgdT  the band gap at 25 C in eV, and its share per K

    Raises ValueError with no light, or outside -150 to 300 C.
    """
    iph, i0, rs, rsh, a = parameters
    suns, leak, warming = _factors(irradiance, temperature, EgRef, dEgdT)
    iph += alpha_sc * (temperature - STANDARD_TEMPERATURE)
    return Parameters((iph * suns, i0 * leak, rs, rsh / suns, a * warming))


def to_standard(
    parameters: "Sequence[float]",
    irradiance: float,
    temperature: float,
    alpha_sc: float = 0.0,
    EgRef: float = SILICON,
    dEgdT: float = _GAP_SLOPE,
) -> Parameters:
    """Returns the Parameters at 1,000 W/m2 and 25 C, from those fitted at these conditions.

    It is the inverse of `from_standard`, and has its units and its ValueError.
    """
    iph, i0, rs, rsh, a = parameters
    suns, leak, warming = _factors(irradiance, temperature, EgRef, dEgdT)
    iph = iph / suns - alpha_sc * (temperature - STANDARD_TEMPERATURE)
    return Parameters((iph, i0 / leak, rs, rsh * suns, a / warming))


def band_gap(
    parameters: "Sequence[float]", temperature: float, beta_voc: float, alpha_sc: float = 0.0
) -> float:
    """The EgRef that makes Voc move by beta_voc, in V/K, for a fit at this temperature.

    De Soto's I0 assumes an ideality of 1, so with silicon's true gap a fit of higher ideality
    loses voltage too fast as it warms. This solves the derivative of Voc = nNsVth * ln(Iph/I0).
    """
    iph, _, _, _, a = parameters
    kelvin = temperature + ZERO_CELSIUS
    growth = (voltage(parameters, 0) / kelvin - beta_voc) / a + alpha_sc / iph - 3 / kelvin
    return growth * BOLTZMANN * kelvin * kelvin / (1 - _GAP_SLOPE * _STANDARD_KELVIN)
