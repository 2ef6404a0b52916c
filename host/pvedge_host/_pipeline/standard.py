"""A result's values at standard test conditions, under pvlib's keywords."""

import math
from typing import Any

from pvedge import Parameters, conditions
from pvedge.model import KeyPoints, key_points, voltage

from .job import Job

KEYWORDS = ("I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref")  # in the order of the parameters
_TYPICAL_ALPHA = 5e-4  # of Isc per kelvin, for crystalline silicon
# With silicon's gap, a fit of high ideality would lose Voc faster than real modules do.
_STEEPEST_BETA = -0.0045  # of Voc per kelvin
_GAPS = (0.2, 2.2)  # eV; outside these, the temperature coefficient cannot be this device's


def named(values: Parameters | KeyPoints) -> dict[str, float]:
    """One of the core's named tuples as JSON fields."""
    return dict(zip(values._names.split(), values, strict=True))


def add(fields: dict[str, Any], job: Job) -> None:
    """Give the fields a "standard" entry, or say why not if the user has asked for one."""
    try:
        fields["standard"] = translate(fields, job)
    except (ValueError, ArithmeticError) as error:
        if job.nameplate or job.alpha_sc is not None or job.beta_voc is not None:
            fields["notes"].append(f"no values at standard conditions: {error}")


def translate(fields: dict[str, Any], job: Job) -> dict[str, Any]:
    """Raises ValueError with the reason if that cannot be done."""
    light, heat = fields["irradiance"], fields["temperature"]
    if light is None or heat is None:
        raise ValueError("the sweep's irradiance and temperature are not known")
    if fields["model"] != "single" or "step" in fields["flags"]:
        raise ValueError("they need one diode and no step")
    fitted = tuple(fields["parameters"].values())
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
    points = named(key_points(found))
    keywords = dict(zip(KEYWORDS, found, strict=True))
    keywords |= {"alpha_sc": alpha, "EgRef": gap, "dEgdT": conditions._GAP_SLOPE}
    result = {"key_points": points, "pvlib": keywords, "beta_voc": job.beta_voc, "assumed": assumed}
    if job.nameplate and not fields["density"]:
        result |= {"nameplate": job.nameplate, "shortfall": 1 - points["p_mp"] / job.nameplate}
    return result
