"""Is the panel sound, how much does it lose, and why?

    health = judge(fit, Reference(datasheet), irradiance, temperature)

A fit's status is about the sweep. This verdict is about the device.
"""

from math import exp, log

from .._portable import const
from ..conditions import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE
from ..expected import Reference as Reference
from ..model import key_points
from ..rating import COVERAGE, LEAST_IRRADIANCE, _translation_variance
from ..result import is_kinked, is_serious
from . import _causes

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .._tuples import KeyPoints, Parameters

# Records and registers hold places in these three, so they only grow at the end.
VERDICTS = ("inconclusive", "pass", "fail")
CAUSES = ("low_current", "low_voltage", "series_resistance", "shunt", "mismatch")
REASONS = (
    "near_threshold", "dim", "untrusted", "too_good", "unseen", "too_hot", "dead", "no_peers",
)  # fmt: skip

# Flags that put the parameters in doubt, but not the power: such a sweep can fail, but not pass.
_CAN_FAIL = ("misfit", "at_limit", "hum", "uncertain", "s_shape")
_CAN_PASS = ("step", "ideality")  # the first is a finding, and the second follows from one
_NO_SIGNAL = ("dark", "low_signal")
_LEAST_CAUSE = const(0.04)  # of the expected power: sensors and models differ by less
_LEAST_MISMATCH = const(0.01)  # a step needs no sensor to be seen
_DEAD = const(0.1)  # of the expected power
_TOO_GOOD = const(1.17)  # times the expected current or voltage: the reference is not its own
_LEAST_VOLTAGE = const(0.003)  # of the expected: under that of one cell in a module
_BRIGHTEST = const(2000)  # W/m2: more is believed only if the current bears it out
_SHAPE_ERROR = const(0.015)  # of the power: what an inferred weather leaves of the sensors' error
# With no sensor: how warm cells get in C, as (in the dark, more for each sun).
_USUAL_HEAT = (20, 25)
_MOST_HEAT = (50, 28)
_HEAT_DOUBT = const(6)  # K: an inferred temperature is this far off when beta_voc is
_LEAST_HEAT = const(-25)


class Health:
    """What `judge` gives. Numbers that could not be had are None.

    verdict      "pass", "fail" or "inconclusive"
    reason       one of REASONS, or None; pvedge.advice has a sentence for each
    performance  measured over expected power, and `uncertainty` half its 95 % interval
    causes       those of CAUSES that matter, the costliest first; `losses` has their watts
    p_mp, expected_p_mp      in W, and `expected` the five parameters of a sound device
    irradiance, temperature  as they were used, and `inferred` names those that no sensor gave
    missing_modules          how many modules' worth of voltage is lacking
    reference    the name of what it was held against
    """

    verdict = "inconclusive"
    performance: "float | None" = None
    uncertainty: "float | None" = None
    p_mp: "float | None" = None
    expected_p_mp: "float | None" = None
    expected: "Parameters | None" = None
    irradiance: "float | None" = None
    temperature: "float | None" = None
    missing_modules: "float | None" = None
    inferred: "tuple[str, ...]" = ()

    def __init__(self, reference: str, reason: "str | None" = None) -> None:
        self.reference, self.reason = reference, reason
        self.losses: dict[str, float] = {}

    @property
    def causes(self) -> "list[str]":
        return sorted(self.losses, key=lambda cause: -self.losses[cause])

    def __repr__(self) -> str:
        found = (self.verdict, self.performance and round(self.performance, 3), self.causes)
        return "Health(verdict=%r, performance=%r, causes=%r)" % found


def judge(
    fit: "Any",
    reference: Reference,
    irradiance: "float | None" = None,
    temperature: "float | None" = None,
    p_mp_error: float = 0.0,
    points: "tuple[Sequence[float], Sequence[float]] | None" = None,
) -> Health:
    """Hold a Fit, taken in this irradiance (W/m2) and cell temperature (C), against a reference.

    What is None is inferred from the sweep. Use pvedge.shade first, to see beneath a step.

    p_mp_error  the fit's standard error of the power, from pvedge.uncertainty
    points      the sweep's voltages and currents, by which a dead device is told from a dim one
    """
    health = Health(reference.name)
    health.irradiance, health.temperature = irradiance, temperature
    known = (("irradiance", irradiance), ("temperature", temperature))
    health.inferred = tuple([name for name, value in known if value is None])
    try:
        if points and irradiance and _is_dead(health, fit.flags, reference, irradiance, points):
            return health
        if fit.parameters is not None and fit.key_points.p_mp > 0:
            _weigh(health, fit, reference, p_mp_error)
            return health
    except (ValueError, ArithmeticError):  # numbers so wild that no model has them
        health = Health(reference.name)
    health.reason = "dim" if irradiance and irradiance < LEAST_IRRADIANCE else "untrusted"
    return health


def _heat(law: "tuple[float, float]", irradiance: float) -> float:
    return law[0] + law[1] * irradiance / STANDARD_IRRADIANCE


def _is_dead(
    health: Health,
    flags: "Sequence[str]",
    reference: Reference,
    irradiance: float,
    points: "tuple[Sequence[float], Sequence[float]]",
) -> bool:
    """Whether there is next to no signal in good light. If so, `health` is filled in."""
    if irradiance < LEAST_IRRADIANCE or not [flag for flag in flags if flag in _NO_SIGNAL]:
        return False
    heat = _heat(_USUAL_HEAT, irradiance) if health.temperature is None else health.temperature
    expected = reference.at(irradiance, heat)
    sound = key_points(expected)
    p_mp = most_current = 0.0
    for volts, amps in zip(*points):
        p_mp, most_current = max(p_mp, float(volts * amps)), max(most_current, amps)
    if p_mp > _DEAD * sound.p_mp:
        return False
    health.verdict, health.reason, health.performance = "fail", "dead", p_mp / sound.p_mp
    health.p_mp, health.expected_p_mp, health.expected = p_mp, sound.p_mp, expected
    cause = "low_voltage" if most_current > sound.i_sc / 2 else "low_current"
    health.temperature, health.losses = heat, {cause: sound.p_mp - p_mp}
    return True


def _weigh(health: Health, fit: "Any", reference: Reference, p_mp_error: float) -> None:
    """Fill in `health` for a sweep that has a curve."""
    measured = fit.key_points
    irradiance, temperature = _weather(health, _beneath(fit, reference), reference)
    health.expected = reference.at(irradiance, temperature)
    sound = key_points(health.expected)
    health.p_mp, health.expected_p_mp = measured.p_mp, sound.p_mp
    health.performance = performance = measured.p_mp / sound.p_mp
    error = _error(health, reference, irradiance, temperature)
    health.uncertainty = (
        COVERAGE * performance * (error**2 + (p_mp_error / measured.p_mp) ** 2) ** 0.5
    )
    gains = _gains(fit, health.expected, sound)
    if _is_implausible(gains, irradiance):
        health.reason = "too_good"
    health.missing_modules = reference.modules * (1 - exp(-gains["low_voltage"]))
    margin = performance - (1 - reference.threshold / 100)
    _decide(health, fit.flags, irradiance, margin, health.uncertainty)
    if health.reason not in ("dim", "too_good"):
        _name_causes(health, _causes.in_watts(gains, measured.p_mp, sound.p_mp), sound.p_mp)


def _is_implausible(gains: "dict[str, float]", irradiance: float) -> bool:
    """Whether a unit, a sensor or the reference must be wrong, as no fault does this."""
    current, voltage = exp(-gains["low_current"]), exp(-gains["low_voltage"])  # of the expected
    not_sunlight = irradiance > _BRIGHTEST and current < 1 / _TOO_GOOD
    return max(current, voltage) > _TOO_GOOD or voltage < _LEAST_VOLTAGE or not_sunlight


def _beneath(fit: "Any", reference: Reference) -> "Sequence[float]":
    """The model of the device without its shade; or, failing that, one with its Isc and Voc."""
    if not is_kinked(fit.flags):
        return fit.parameters  # type: ignore[no-any-return]
    if fit.shade:
        return fit.shade.parameters  # type: ignore[no-any-return]
    i_sc, v_oc = fit.key_points[:2]
    _, _, rs, rsh, a = reference.at(STANDARD_IRRADIANCE, STANDARD_TEMPERATURE)
    a *= v_oc / reference.whole.v_oc
    return i_sc, i_sc * exp(-v_oc / a), rs, rsh, a


def _weather(
    health: Health, model: "Sequence[float]", reference: Reference
) -> "tuple[float, float]":
    """As measured, or else as the sweep implies. A Voc that no heat explains is a fault."""
    irradiance, temperature = reference.implied(model, health.irradiance, health.temperature)
    if health.temperature is None:
        most = _heat(_MOST_HEAT, irradiance)
        if temperature > most + _HEAT_DOUBT:
            usual = _heat(_USUAL_HEAT, irradiance)
            irradiance, temperature = reference.implied(model, health.irradiance, usual)
        elif temperature > most:
            health.reason = "too_hot"
        temperature = max(temperature, _LEAST_HEAT)
    health.irradiance, health.temperature = irradiance, temperature
    return irradiance, temperature


def _error(health: Health, reference: Reference, irradiance: float, temperature: float) -> float:
    """One standard deviation of the expected power, as a share."""
    light, warmth = irradiance / STANDARD_IRRADIANCE, temperature - STANDARD_TEMPERATURE
    variance = _translation_variance(light, warmth, reference.name != Reference.name)
    of_sensors = {
        "irradiance": reference.irradiance_error / 100,
        "temperature": reference.temperature_error * reference.whole.gamma_pmp / 100,
    }
    for name, error in of_sensors.items():
        variance += (_SHAPE_ERROR if name in health.inferred else error) ** 2
    return float((variance + reference.own_error**2) ** 0.5)


def _gains(fit: "Any", expected: "Parameters", sound: "KeyPoints") -> "dict[str, float]":
    if not is_kinked(fit.flags):
        return _causes.of_model(fit.parameters, expected, sound)
    if not fit.shade:
        shape = "mismatch" if "step" in fit.flags else "series_resistance"
        return _causes.of_points(fit.key_points, sound, shape)
    gains = _causes.of_model(fit.shade.parameters, expected, sound)
    gains["mismatch"] = log(fit.shade.unshaded_p_mp / fit.key_points.p_mp)
    return gains


def _decide(
    health: Health, flags: "Sequence[str]", irradiance: float, margin: float, uncertainty: float
) -> None:
    """`margin` is how far the performance is above the threshold."""
    doubts = [flag for flag in flags if is_serious(flag) and flag not in _CAN_PASS]
    if [flag for flag in doubts if flag not in _CAN_FAIL]:
        health.reason = "dim" if irradiance < LEAST_IRRADIANCE else "untrusted"
    elif health.reason == "too_good":
        pass
    elif irradiance < LEAST_IRRADIANCE:
        health.reason = "dim"
    elif margin < -uncertainty:
        health.verdict, health.reason = "fail", None
    elif margin < uncertainty:
        health.reason = "near_threshold"
    elif doubts:
        health.reason = "untrusted"
    elif health.inferred:
        health.reason = health.reason or "unseen"
    else:
        health.verdict = "pass"


def _name_causes(health: Health, losses: "dict[str, float]", expected: float) -> None:
    """A device that passes is told only of a step, and one that fails of one cause at least."""
    least = _LEAST_CAUSE * expected
    if health.verdict == "fail":
        least = min(least, max(losses.values()))
    for cause, watts in losses.items():
        if cause == "mismatch" and watts >= _LEAST_MISMATCH * expected:
            health.losses[cause] = watts
        elif watts >= least and health.verdict != "pass":
            health.losses[cause] = watts
