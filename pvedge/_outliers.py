"""After a fit: leave out spikes and fit the rest, or take them back if the evidence is weak."""

from array import array

from . import _evidence
from ._diagnosis import SPIKE, may_hide_spike
from ._optimum import from_nothing
from ._portable import TYPE_CHECKING, const
from ._spikes import drop, drop_off_curve
from .model import key_points

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ._problem import Problem

_ROUNDS = const(3)  # a large spike can hide a smaller one
_MATTERS = const(0.005)  # of Pmp: leaving out points may move it so far on any evidence
_CLEAR_GAIN = const(6)  # times that the squared error must fall, for clear evidence


class Mark:
    """The points in use and their fit at one moment, to come back to."""

    def __init__(self, problem: "Problem") -> None:
        self._kept, self.order = problem.kept, array(problem._index_type, problem.kept)
        self.cost, self.power = problem.cost, _power(problem)

    def gone(self, problem: "Problem") -> "list[int]":
        """The places in `order` of the points that have been left out since."""
        outliers = list(problem.fit.left_out.get("outliers", ()))
        return [place for place, index in enumerate(self.order) if index in outliers]

    def return_to(self, problem: "Problem") -> None:
        """Take those back. The curve is then to be fitted again."""
        back, left_out = self._kept[len(problem.kept) :], problem.fit.left_out
        earlier = left_out.pop("outliers")
        if len(earlier) > len(back):
            left_out["outliers"] = earlier[: len(earlier) - len(back)]
        problem.kept = self._kept
        for place, index in enumerate(self.order):
            problem.kept[place] = index


def _power(problem: "Problem") -> float:
    return key_points(problem.curve.parameters(1, 1)).p_mp


def _drop_rounds(problem: "Problem", bold: bool) -> "Iterator[None]":
    for _ in range(_ROUNDS):
        if not (problem.spiky and (yield from drop_off_curve(problem, SPIKE, bold))):
            break
        yield from from_nothing(problem)


def drop_rises(problem: "Problem") -> "Iterator[None]":
    """Points at which the current rises. No lit curve does that, whatever the model says."""
    yield from _drop_rounds(problem, False)


def drop_hidden(problem: "Problem") -> "Iterator[None]":
    """The one point of a short sweep that has pulled the curve to itself."""
    place = (yield from _evidence.hidden_spike(problem)) if may_hide_spike(problem) else None
    if place is not None:
        mark = Mark(problem)
        drop(problem, [place])
        yield from from_nothing(problem)
        yield from _review(problem, mark)


def drop_boldly(problem: "Problem") -> "Iterator[None]":
    """Points that stand off the model."""
    if "doubtful_point" not in problem.fit.flags:
        mark = Mark(problem)
        yield from _drop_rounds(problem, True)
        yield from _review(problem, mark)


def _review(problem: "Problem", mark: Mark) -> "Iterator[None]":
    """Only the model speaks against these points, so it must fit the rest well and closely."""
    gone = mark.gone(problem)
    if not gone or abs(_power(problem) - mark.power) <= _MATTERS * mark.power:
        return
    flanked = all([_evidence.is_flanked(problem, mark.order, place) for place in gone])
    if not flanked or problem.misfit or _CLEAR_GAIN * problem.cost > mark.cost:
        mark.return_to(problem)
        problem.fit.flags.append("doubtful_point")
        yield from from_nothing(problem)


def take_back_corners(problem: "Problem", mark: Mark) -> "Iterator[None]":
    """On a kinked curve the model is no judge, and a point is a spike only if it stands alone."""
    if "doubtful_point" in problem.fit.flags:
        problem.fit.flags.remove("doubtful_point")
    gone = mark.gone(problem)
    spikes = [place for place in gone if _evidence.stands_alone(problem, mark.order, place)]
    if spikes != gone:
        mark.return_to(problem)
        drop(problem, spikes)
        yield from from_nothing(problem)
