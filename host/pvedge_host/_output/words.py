"""The names, units and sentences that every output shares."""

import re
from datetime import datetime, timezone
from pathlib import Path

from pvedge.advice import ADVICE as _CORE_ADVICE
from pvedge.model import KeyPoints
from pvedge.rating import LEAST_IRRADIANCE

from .._pipeline.iec60891 import Translated
from .._pipeline.result import Result
from .._pipeline.standard import Standard
from ..sweep import Sweep

ADVICE = _CORE_ADVICE | {
    "unreadable": "The file could not be read. The reason says what to change.",
    "disagrees": "The device's answer is not the reference's. Do not use it: fit the sweep "
    "without --port, and run `pvedge deploy` again.",
    "diodes_unsupported": "The data do not support this many diodes: a simpler model fits as "
    "well, and the extra parameters mean nothing.",
    "not_converged": "The algorithm stopped short of the optimum. Raise --evaluations, narrow "
    "the bounds, or leave out --algorithm.",
    "at_bound": "A parameter ended on a bound, which therefore sets its value. Widen the bound "
    "unless you mean that.",
    "no_solution": "The reference found no curve. Check the bounds and the number of points.",
    "not_repeats": "These sweeps differ too much to be repeats. Combine only sweeps of one "
    "device in the same light and at the same temperature.",
}
# name -> (symbol, unit)
QUANTITIES = {
    "photocurrent": ("Iph", "A"),
    "saturation_current": ("I0", "A"),
    "resistance_series": ("Rs", "Ω"),
    "resistance_shunt": ("Rsh", "Ω"),
    "nNsVth": ("nNsVth", "V"),
    "saturation_current_2": ("I0_2", "A"),
    "nNsVth_2": ("nNsVth_2", "V"),
    "saturation_current_3": ("I0_3", "A"),
    "nNsVth_3": ("nNsVth_3", "V"),
    "i_sc": ("Isc", "A"),
    "v_oc": ("Voc", "V"),
    "i_mp": ("Imp", "A"),
    "v_mp": ("Vmp", "V"),
    "p_mp": ("Pmp", "W"),
    "rmse": ("RMSE", "A"),
}
_PER_AREA = {"A": "A/cm²", "W": "W/cm²", "Ω": "Ω·cm²"}
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: object) -> str:
    """Text from a file or a device, without anything that a terminal would obey."""
    return _CONTROLS.sub("?", str(text))


def advice(flag: str) -> str:
    return ADVICE.get(flag, "This flag is from a later pvedge; update this one.")


def unit(name: str, density: bool = False) -> str:
    base = QUANTITIES[name][1]
    return _PER_AREA.get(base, base) if density else base


def amount(name: str, value: float, density: bool = False, digits: int = 5) -> str:
    return f"{value:.{digits}g} {unit(name, density)}"


def key_points(points: dict[str, float], density: bool = False) -> str:
    return ", ".join(f"{QUANTITIES[k][0]} {amount(k, x, density)}" for k, x in points.items())


def title(sweep: Sweep) -> str:
    """The file and, unless it is plainly the first, the sweep."""
    return plain(sweep.source + ("" if sweep.name in (None, "1") else f", sweep {sweep.name}"))


def device_name(sweep: Sweep) -> str:
    """The sweep's own name, or else its file's."""
    counted = sweep.name in (None, "1") and not sweep._surveyed
    return plain(Path(sweep.source).stem if counted else sweep.name)


def moment(seconds: float | None) -> str | None:
    """A Unix time in ISO 8601, in the zone of the sweep's own time if that had none."""
    if seconds is None:
        return None
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%S}"


def fill_factor(points: KeyPoints) -> float:
    return points.p_mp / (points.i_sc * points.v_oc or 1)


def inferences(result: Result) -> str:
    """What was inferred, changed or left out, in one line."""
    return plain(", ".join(remarks(result)))


def remarks(result: Result) -> list[str]:
    parts = list(result.notes)
    for flag, noun in (("clipped", "clipped"), ("out_of_range", "far-out"), ("outliers", "stray")):
        volts = [point.voltage for point in result.left_out if point.flag == flag]
        if volts:
            where = f"{min(volts):.4g} to {max(volts):.4g}"
            if len(volts) <= (8 if flag == "outliers" else 1):
                where = ", ".join(f"{v:.4g}" for v in volts)
            parts.append(f"{count(len(volts), noun + ' point')} left out (at {where} V)")
    return parts


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def conditions(result: Result) -> str:
    sweep = result.sweep
    given = ((sweep.irradiance, "{:.5g} W/m²"), (sweep.temperature, "{:.4g} °C"))
    known = [form.format(value) for value, form in given if value is not None]
    if cells := sweep.cells_in_series:
        strings = result.cell.in_parallel if result.cell else 1
        known.append(
            f"{cells} cells in series" + (f" × {strings} in parallel" if strings > 1 else "")
        )
    if (sweep.modules_in_series or 1) > 1:
        known.append(f"{sweep.modules_in_series} modules")
    return ", ".join(known)


def identity(sweep: Sweep) -> str:
    """What the file says of the device, and when it was measured."""
    parts = (sweep.module, sweep.serial and f"serial {sweep.serial}", sweep.location, sweep.time)
    return plain(", ".join(filter(None, parts)))


def shortfall(standard: Standard) -> str:
    share, rated = standard.shortfall or 0, standard.nameplate
    return f"{abs(share) * 100:.1f} % {'below' if share >= 0 else 'above'} the rated {rated:g} W"


def rated_power(standard: Standard, density: bool) -> str:
    """The power at standard conditions, with its 95 % interval."""
    return f"{rated_number(standard)} {unit('p_mp', density)}"


def rated_number(standard: Standard) -> str:
    return f"{standard.key_points.p_mp:.4g} ± {_two_digits(standard.p_mp_uncertainty)}"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def rating_caveats(standard: Standard) -> list[str]:
    options = {"alpha_sc": "--alpha-sc", "EgRef": "--beta-voc", "gamma_pmp": "--gamma-pmp"}
    caveats = []
    if standard.low_light:
        caveats.append(
            f"the light was too low for a rating: sweep again in {LEAST_IRRADIANCE} W/m² or more"
        )
    if "gamma_pmp" in standard.assumed:
        lacking = ", ".join(options[name] for name in standard.assumed)
        caveats.append(
            f"silicon's {standard.gamma_pmp:.2f} %/K assumed; a datasheet or {lacking} do better"
        )
    return caveats


def by_iec(moved: Translated, density: bool) -> str:
    points = {name: value for name, value in moved.key_points.items() if value is not None}
    settings = f"Rs {moved.device.rs:.3g} Ω" + f", κ {moved.device.kappa:g} Ω/K" * (
        moved.procedure != 4
    )
    return f"procedure {moved.procedure} ({settings}): {key_points(points, density)}"
