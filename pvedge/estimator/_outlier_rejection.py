"""After a fit: leave out spikes and fit the rest, or take them back if the evidence is weak.

Each function gives the fit that then stands; two also say whether a point is in doubt.
"""

from .._portable import const
from .._quality import SPIKE
from .._quality.spikes import off_curve, without
from ._cold_start import from_nothing

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._quality import Assessment
    from .._solver import Points, Workspace

_ROUNDS = const(3)  # a large spike can hide a smaller one
_MATTERS = const(0.005)  # of Pmp: leaving out points may move it so far on any evidence
_CLEAR_GAIN = const(6)  # times that the squared error must fall, for clear evidence


def _power(fitted: "Assessment") -> float:
    from ..model import key_points

    return key_points(fitted.optimum.curve.parameters(1, 1)).p_mp


def _gone(before: "Points", after: "Points") -> "list[int]":
    """The places in the one's `kept` of the points that the other has left out since."""
    since = [index for _, indices in after.left_out[len(before.left_out) :] for index in indices]
    return [place for place, index in enumerate(before.kept) if index in since]


def without_spikes(
    work: "Workspace", fitted: "Assessment", bold: bool
) -> "Generator[None, None, tuple[Assessment, bool]]":
    """Less the points at which the current rises; or if `bold`, all that stand off the model.

    Also says whether any that stand off it may be left.
    """
    for _ in range(_ROUNDS):
        if not fitted.spiky:
            return fitted, False
        rises, stray = yield from off_curve(work, fitted.points, fitted.optimum.curve, SPIKE)
        if not (stray if bold else rises):
            return fitted, bool(stray)
        fitted = yield from from_nothing(work, without(fitted.points, stray if bold else rises))
    return fitted, True


def without_hidden(
    work: "Workspace", fitted: "Assessment"
) -> "Generator[None, None, tuple[Assessment, bool]]":
    """Less the one point of a short sweep that has pulled the curve to itself."""
    from .._quality.leverage import hidden_spike

    place = yield from hidden_spike(fitted.optimum)
    if place is None:
        return fitted, False
    rest = yield from from_nothing(work, without(fitted.points, [place]))
    return (yield from reviewed(work, fitted, rest))


def reviewed(
    work: "Workspace", before: "Assessment", after: "Assessment"
) -> "Generator[None, None, tuple[Assessment, bool]]":
    """Only the model speaks against the points that went, so it must fit the rest closely."""
    from .._quality.leverage import is_flanked

    gone, power = _gone(before.points, after.points), _power(before)
    if gone and abs(_power(after) - power) > _MATTERS * power:
        flanked = all([is_flanked(before.points, place) for place in gone])
        if not flanked or after.misfit or _CLEAR_GAIN * after.cost > before.cost:
            return (yield from from_nothing(work, before.points)), True
    return after, False


def with_corners(
    work: "Workspace", before: "Points", after: "Assessment"
) -> "Generator[None, None, Assessment]":
    """On a kinked curve the model is no judge, and a point is a spike only if it stands alone."""
    from .._quality.leverage import stands_alone

    gone = _gone(before, after.points)
    spikes = [place for place in gone if stands_alone(before, place)]
    return after if spikes == gone else (yield from from_nothing(work, without(before, spikes)))
