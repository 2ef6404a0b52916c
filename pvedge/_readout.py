"""What a Fit works out only when it is asked. This module loads then."""

from ._portable import TYPE_CHECKING, const
from ._tuples import KeyPoints
from .model import key_points as of_model

if TYPE_CHECKING:
    from .result import Fit

_MISSED_PEAK = const(0.025)  # of the power: a misfit's peak that is further off is of no use


def key_points(fit: "Fit", kinked: bool) -> KeyPoints:
    modelled = of_model(fit.parameters)
    v_mp, i_mp, p_mp = fit.measured_peak
    missed = "misfit" in fit.flags and abs(modelled.p_mp - p_mp) > _MISSED_PEAK * p_mp
    if not (missed or kinked):
        return modelled
    return KeyPoints((fit._solution.amps, fit._solution.v_oc or modelled.v_oc, i_mp, v_mp, p_mp))


def noise(fit: "Fit") -> "tuple[float, float]":
    if fit.parameters is None or not fit._solution.noise:
        return 0.0, fit.rmse
    of_current, of_voltage, _ = fit._solution.noise
    return fit._solution.volts * of_voltage**0.5, fit._solution.amps * of_current**0.5


def text(fit: "Fit") -> str:
    head = "Fit(status=%r, flags=%r" % (fit.status, fit.flags)
    if fit.parameters is None:
        return "%s, reason=%r)" % (head, fit.reason)
    return "%s, rmse=%.4g, parameters=%r)" % (head, fit.rmse, fit.parameters)
