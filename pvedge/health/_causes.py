"""Share out a loss of power among its causes, by undoing each in turn in the fitted model.

Each cause gets the logarithm of the factor by which undoing it raises the power.
"""

from math import log

from .._portable import const
from ..model import key_points, voltage
from ..result import is_kinked

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .._tuples import KeyPoints
    from ._verdict import Fitted

_NO_KNEE = const(0.3)  # a fill factor: a straight line has 0.25


def is_straight(measured: "KeyPoints") -> bool:
    """Whether a resistance hides the diode, so that the fitted parameters say nothing."""
    return measured.p_mp < _NO_KNEE * measured.i_sc * measured.v_oc


def gains(
    fit: "Fitted",
    fitted: "Sequence[float]",
    measured: "KeyPoints",
    expected: "Sequence[float]",
    sound: "KeyPoints",
) -> "dict[str, float]":
    """Those of all the causes that the curve shows."""
    if fit.shade:
        found = _of_model(fit.shade.parameters, expected, sound)
        found["mismatch"] = log(fit.shade.unshaded_p_mp / measured.p_mp)
        return found
    if is_kinked(fit.flags):
        return _of_points(
            measured, sound, "mismatch" if "step" in fit.flags else "series_resistance"
        )
    if is_straight(measured):
        # A series resistance cannot lower Voc, and a shunt hardly lowers Isc.
        in_series = measured.v_oc / sound.v_oc > measured.i_sc / sound.i_sc
        return {"series_resistance" if in_series else "shunt": log(sound.p_mp / measured.p_mp)}
    return _of_model(fitted, expected, sound)


def _of_model(
    measured: "Sequence[float]", expected: "Sequence[float]", expected_points: "KeyPoints"
) -> "dict[str, float]":
    """The gains of the four causes that one diode can show."""
    iph, i0, rs, rsh, a = measured
    # Cells that are missing take their share of both resistances with them.
    cells = voltage((expected[0], i0, rs, max(rsh, expected[3]), a), 0) / expected_points.v_oc
    sound_rs, sound_rsh = min(rs, cells * expected[2]), max(rsh, cells * expected[3])
    as_it_is = key_points(measured).p_mp
    no_shunt = key_points((iph, i0, rs, sound_rsh, a)).p_mp
    no_series = key_points((iph, i0, sound_rs, sound_rsh, a)).p_mp
    full_current = key_points((expected[0], i0, sound_rs, sound_rsh, a)).p_mp
    found = {
        "low_current": log(full_current / no_series),
        "low_voltage": -log(cells),
        "series_resistance": log(no_series / no_shunt),
        "shunt": log(no_shunt / as_it_is),
    }
    # What is left is the roundness of the knee, which a fit trades against both resistances.
    larger = "shunt" if found["shunt"] > found["series_resistance"] else "series_resistance"
    found[larger] += log(expected_points.p_mp * cells / full_current)
    return found


def _of_points(measured: "KeyPoints", expected: "KeyPoints", shape: str) -> "dict[str, float]":
    """For a curve with no model. The cause `shape` gets what its two ends do not explain."""
    current, volts = log(expected.i_sc / measured.i_sc), log(expected.v_oc / measured.v_oc)
    rest = log(expected.p_mp / measured.p_mp) - current - volts
    return {"low_current": current, "low_voltage": volts, shape: rest}


def in_watts(gains: "dict[str, float]", p_mp: float, expected: float) -> "dict[str, float]":
    """The losses, which add up to the shortfall at most."""
    if not expected > p_mp:
        return {}
    total = max(sum([gain for gain in gains.values() if gain > 0]), log(expected / p_mp))
    return {cause: (expected - p_mp) * gain / total for cause, gain in gains.items() if gain > 0}
