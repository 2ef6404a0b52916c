"""Explain a stepped curve as groups of like cells in series, each behind a bypass diode.

The groups share the parameters of the whole, unshaded device, and differ in light. At a current
I, with v(I) the voltage that the whole device would have in a group's light:

    V = sum of share * max(v(I), -BYPASS_DROP * Voc)
"""

from .._portable import const
from ..model import key_points
from ..model import voltage as _voltage
from ._outline import Outline, scaled_points
from ._refinement import descend
from ._stepped_model import BYPASS_DROP, Groups

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Generator, Sequence
    from typing import Protocol

    from .._tuples import KeyPoints, Parameters

    class SteppedFit(Protocol):
        """What is read of a pvedge.Fit, and where the answer is left."""

        shade: "Shade | None"
        flags: list[str]
        left_out: "dict[str, array[int]]"

        @property
        def key_points(self) -> KeyPoints: ...


MOST_ERROR = const(0.013)  # RMSE as a share of Isc: beyond it the model does not apply
# Nor does it if it misses the dim plateaus, which a lone cell in reverse bias tilts.
_MOST_LEVEL_ERROR = const(0.005)
_MOST_OVER_NOISE = const(1.7)  # a noisy sweep may be off by this many times its noise
_SCAN = const(24)  # currents at which each hill is looked at, in each of two rounds


class Shade:
    """What a stepped curve is made of.

    groups         (share of the cells, light over the brightest group's), the brightest first
    parameters     the five of the whole device, were it all in the brightest group's light
    unshaded_p_mp  its power then, in W
    rmse           of the stepped model, in A
    """

    def __init__(
        self, groups: "Sequence[tuple[float, float]]", parameters: "Parameters", rmse: float
    ) -> None:
        self.groups, self.parameters, self.rmse = groups, parameters, rmse
        self._unshaded = key_points(parameters)
        self.unshaded_p_mp = self._unshaded.p_mp
        self._peaks: list[tuple[float, float, float]] = []

    def voltage(self, current: float) -> float:
        """The stepped model's voltage in V at a current in A."""
        iph, total = self.parameters[0], 0.0
        for share, light in self.groups:
            own = _voltage((iph * light,) + tuple(self.parameters)[1:], current)
            total += share * max(own, -BYPASS_DROP * self._unshaded.v_oc)
        return total

    def peaks(self) -> "list[tuple[float, float, float]]":
        """(V, A, W) at the top of each hill of power, the highest first."""
        if not self._peaks:
            for _ in self._find_peaks():
                pass
        return self._peaks

    def _find_peaks(self) -> "Generator[None, None, None]":
        found, floor = [], 0.0
        for _, light in reversed(self.groups):
            low, high = floor, light * self.parameters[0]
            best = (0.0, low)
            for _ in range(2):
                stride = (high - low) / _SCAN
                for k in range(_SCAN + 1):
                    current = low + stride * k
                    best = max(best, (current * self.voltage(current), current))
                    yield
                low, high = max(best[1] - stride, floor), best[1] + stride
            if best[1] > floor + stride:  # else the power only falls from the hill before
                found.append((best[0] / best[1], best[1], best[0]))
            floor = light * self.parameters[0]
        self._peaks = sorted(found, key=lambda peak: -peak[2])

    def __repr__(self) -> str:
        groups = ", ".join(["(%.2f, %.2f)" % group for group in self.groups])
        return "Shade(groups=[%s], unshaded_p_mp=%.5g)" % (groups, self.unshaded_p_mp)


def explain(
    fit: "SteppedFit", voltage: "Sequence[float]", current: "Sequence[float]"
) -> "Shade | None":
    """Fit the groups to the sweep that `fit` came from. The answer is also left in `fit.shade`.

    It is None if the fit has no "step", or if such groups do not explain the curve.
    """
    for _ in in_steps(fit, voltage, current):
        pass
    return fit.shade


def in_steps(
    fit: "SteppedFit", voltage: "Sequence[float]", current: "Sequence[float]"
) -> "Generator[None, None, None]":
    """`explain` as a generator of short pieces of work, for a program that has other duties."""
    fit.shade = None
    if "step" not in fit.flags or "no_knee" in fit.flags:
        return
    i_sc, v_oc = fit.key_points[:2]
    left_out = {index for indices in fit.left_out.values() for index in indices}
    outline = Outline()
    yield from outline.fill(scaled_points(left_out, voltage, current, v_oc, i_sc))
    start = yield from outline.groups()
    if len(start) < 2:
        return
    model = yield from descend(Groups.starting_from(start), outline)
    groups = model.shares_and_lights()
    if len(groups) < 2 or min(groups)[0] <= 0:
        return
    squares = count = level_squares = level_count = 0.0
    for u, i in scaled_points(left_out, voltage, current, v_oc, i_sc):
        error = model.error(u, i)
        squares, count = squares + error * error, count + 1
        if i + error < groups[1][1] * model.curve.photocurrent and model.is_level(i + error):
            level_squares, level_count = level_squares + error * error, level_count + 1
        yield
    rmse, allowed = (squares / count) ** 0.5, _MOST_OVER_NOISE * outline.noise
    level = level_squares <= level_count * max(_MOST_LEVEL_ERROR, allowed) ** 2
    if level and rmse < max(MOST_ERROR, allowed):
        found = Shade(groups, model.curve.parameters(v_oc, i_sc), rmse * i_sc)
        yield from found._find_peaks()
        fit.shade = found
