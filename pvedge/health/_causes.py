"""Share out a loss of power among its causes, by mending the measured model one at a time.

Each cause gets the logarithm of the factor by which its mending raises the power.
"""

from math import log

from .._portable import const
from ..model import key_points, voltage

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .._tuples import KeyPoints


def of_model(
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
    gains = {
        "low_current": log(full_current / no_series),
        "low_voltage": -log(cells),
        "series_resistance": log(no_series / no_shunt),
        "shunt": log(no_shunt / as_it_is),
    }
    # What is left is the roundness of the knee, which a fit trades against both resistances.
    larger = "shunt" if gains["shunt"] > gains["series_resistance"] else "series_resistance"
    gains[larger] += log(expected_points.p_mp * cells / full_current)
    return gains


def of_points(measured: "KeyPoints", expected: "KeyPoints", shape: str) -> "dict[str, float]":
    """For a curve with no model. The cause `shape` gets what its two ends do not explain."""
    current, volts = log(expected.i_sc / measured.i_sc), log(expected.v_oc / measured.v_oc)
    rest = log(expected.p_mp / measured.p_mp) - current - volts
    return {"low_current": current, "low_voltage": volts, shape: rest}


def in_watts(gains: "dict[str, float]", p_mp: float, expected: float) -> "dict[str, float]":
    """The losses. They add up to the shortfall, unless something is better than expected."""
    total = sum([gain for gain in gains.values() if gain > 0])
    per_gain = (expected - p_mp) / log(expected / p_mp) if expected > p_mp else p_mp
    per_gain = min(per_gain, expected / total) if total else 0
    return {cause: per_gain * gain for cause, gain in gains.items() if gain > 0}
