"""A result's values at standard test conditions, under pvlib's keywords."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pvedge import conditions
from pvedge.model import KeyPoints, key_points, voltage

from ..sweep import Sweep
from .job import Job

KEYWORDS = ("I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref")  # in the order of the parameters
_TYPICAL_ALPHA = 5e-4  # of Isc per kelvin, for crystalline silicon
# With silicon's gap, a fit of high ideality would lose Voc faster than real modules do.
_STEEPEST_BETA = -0.0045  # of Voc per kelvin
_GAPS = (0.2, 2.2)  # eV; outside these, the temperature coefficient cannot be this device's


@dataclass(frozen=True)
class Standard:
    """`pvlib` has the keywords of calcparams_desoto, and `assumed` names those not given."""

    key_points: KeyPoints
    pvlib: dict[str, float]
    beta_voc: float | None
    assumed: tuple[str, ...]
    nameplate: float | None

    @property
    def shortfall(self) -> float | None:
        """The share of the nameplate power that is missing."""
        return 1 - self.key_points.p_mp / self.nameplate if self.nameplate else None


def require_one_diode(model: str, flags: Sequence[str]) -> None:
    if model != "single" or "step" in flags:
        raise ValueError("they need one diode and no step")


def translate(fitted: Sequence[float], sweep: Sweep, job: Job) -> Standard:
    """Raises ValueError with the reason if that cannot be done."""
    light, heat = sweep.irradiance, sweep.temperature
    if light is None or heat is None:
        raise ValueError("the sweep's irradiance and temperature are not known")
    alpha, gap, assumed = job.alpha_sc, conditions.SILICON, []
    if alpha is None:
        alpha = _TYPICAL_ALPHA * fitted[0] * 1000 / light
        assumed.append("alpha_sc")
    elif abs(alpha) > 0.0025 * fitted[0] * 1000 / light:
        raise ValueError("--alpha-sc is over 0.25 % of Isc; give it in A/K")
    if job.beta_voc is None:
        assumed.append("EgRef")
        beta = _STEEPEST_BETA * voltage(fitted, 0) / (1 + _STEEPEST_BETA * (heat - 25))
        gap = min(gap, conditions.band_gap(fitted, heat, beta, alpha * light / 1000))
    else:
        gap = conditions.band_gap(fitted, heat, job.beta_voc, alpha * light / 1000)
        if not _GAPS[0] < gap < _GAPS[1]:
            raise ValueError("--beta-voc does not suit this curve; give it in V/K")
    found = conditions.to_standard(fitted, light, heat, alpha, gap)
    if not (found[0] > 0 and found[1] > 0 and math.isfinite(sum(found))):
        raise ValueError("the parameters leave the model's range")
    keywords = dict(zip(KEYWORDS, found, strict=True))
    keywords |= {"alpha_sc": alpha, "EgRef": gap, "dEgdT": conditions._GAP_SLOPE}
    nameplate = None if sweep.density else job.nameplate
    return Standard(key_points(found), keywords, job.beta_voc, tuple(assumed), nameplate)
