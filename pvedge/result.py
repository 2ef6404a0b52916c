"""What a fit gives back: a Fit, or a SweepError."""

const = int
TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from .model import KeyPoints


class SweepError(ValueError):
    """A sweep cannot be fitted. The message says why, and `flag` names the kind of fault."""

    flag = "bad_points"


def _refuse(flag: str, reason: str) -> SweepError:
    error = SweepError(reason)
    error.flag = flag
    return error


class Parameters(tuple):  # type: ignore[type-arg]
    """The five parameters of the whole device, under pvlib's names and in its order.

    A tuple whose items have names; small boards lack collections.namedtuple.
    """

    _names = "photocurrent saturation_current resistance_series resistance_shunt nNsVth"

    def __getattr__(self, name: str) -> float:
        names = self._names.split()
        if name not in names:
            raise AttributeError(name)
        return self[names.index(name)]  # type: ignore[no-any-return]


class Fit:
    """The outcome for one sweep.

    parameters     the five parameters; None if the sweep was rejected
    rmse           in A, under `objective`, over the `points` that were fitted
    evaluations    curve evaluations spent, search and polish together
    flags          what the diagnosis found; pvedge.advice has a sentence for each
    left_out       flag -> array of indices, in the caller's order, of points that were not fitted
    measured_peak  (V, A, W) of the fitted point with the most power
    ideality       per cell, if the cell count and temperature were given
    warm           whether the previous fit was a good enough start to skip the search
    reason         why the sweep was rejected
    """

    parameters: Parameters = None  # type: ignore[assignment]
    ideality: "float | None" = None
    reason: "str | None" = None
    warm = False
    rmse: float = 0
    points = evaluations = 0
    measured_peak: "tuple[float, float, float]"
    # The scaled problem's 20 sums, then its volts, amps, q, c, b, g and r: see _polish.
    _scaled: "Sequence[float]"

    def __init__(self, objective: str = "current") -> None:
        self.objective = objective
        self.flags: list[str] = []
        self.left_out: dict[str, array[int]] = {}

    @property
    def status(self) -> str:
        """One of "ok", "suspect" (do not trust the parameters) and "rejected" (it has none)."""
        if self.parameters is None:
            return "rejected"
        for flag in self.flags:
            # These flags inform. Any other makes a fit suspect.
            if flag not in "shunt_unresolved series_unresolved outliers clipped out_of_range":
                return "suspect"
        return "ok"

    @property
    def key_points(self) -> "KeyPoints":
        """The model's key points; on a stepped curve, Isc and the power peak as measured."""
        from .model import _of_fit

        return _of_fit(self)
