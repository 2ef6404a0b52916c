"""What a Fit works out only when it is asked. This module loads then."""

from ._portable import const
from ._tuples import KeyPoints
from .model import key_points as of_model

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    class Solution(Protocol):
        """What is read of a _scaled.Solution."""

        volts: float
        amps: float
        v_oc: float | None
        noise: Sequence[float]


_MISSED_PEAK = const(0.025)  # of the power: a misfit's peak that is further off is of no use


def key_points(
    parameters: "Sequence[float]",
    peak: "Sequence[float]",
    solution: "Solution",
    misfit: bool,
    kinked: bool,
) -> KeyPoints:
    modelled = of_model(parameters)
    v_mp, i_mp, p_mp = peak
    if not (kinked or (misfit and abs(modelled.p_mp - p_mp) > _MISSED_PEAK * p_mp)):
        return modelled
    return KeyPoints((solution.amps, solution.v_oc or modelled.v_oc, i_mp, v_mp, p_mp))


def noise(solution: "Solution") -> "tuple[float, float]":
    of_current, of_voltage, _ = solution.noise
    return solution.volts * of_voltage**0.5, solution.amps * of_current**0.5


def text(
    status: str, flags: "list[str]", reason: "str | None", rmse: float, parameters: object
) -> str:
    head = "Fit(status=%r, flags=%r" % (status, flags)
    if parameters is None:
        return "%s, reason=%r)" % (head, reason)
    return "%s, rmse=%.4g, parameters=%r)" % (head, rmse, parameters)
