"""What explains wavy residuals: a step, an S, hum or coarse readings."""

from .._portable import const
from . import MISFIT
from .artefacts import hum, resolution
from .steps import Bins

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .._solver import Workspace
    from . import Assessment

# How deep a dent coarse readings make, in their steps, and hum, in its amplitudes.
_COARSE_DENT = const(1.3)
_HUM_DENT = const(3.2)


def shape_of(work: "Workspace", fitted: "Assessment") -> "Generator[None, None, str]":
    """The flag, or "". It is worked out once, and kept as the assessment's `shape`."""
    if fitted.shape is None:
        points, bins = fitted.points, Bins()
        yield from bins.fill(points)
        residuals = yield from work.residuals(points, fitted.optimum.curve)
        step, ripple = resolution(points), (yield from hum(points, residuals, bins.swing))
        least = max(_COARSE_DENT * step, _HUM_DENT * ripple)
        dent = yield from bins.kink(points.volts, fitted.noise, least)
        # Rounding to a step adds step**2/12 to the squared error, and twice that on a level part.
        coarse = step and fitted.cost < (MISFIT + step * step / 6) * len(points.kept)
        fitted.shape = dent or ("coarse" if coarse else "hum" if ripple else "")
    return fitted.shape
