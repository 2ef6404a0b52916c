"""Whether a fit suits the stated number of cells."""

from .._portable import BOLTZMANN, ZERO_CELSIUS, const
from ..result import Fit, is_kinked

_LEAST_IDEALITY = const(0.7)  # no solar cell is outside these
_MOST_IDEALITY = const(2.5)
_USUAL_CELSIUS = const(35)  # for checking the ideality where no temperature is given


def ideality(nNsVth: float, cells_in_series: int, temperature: "float | None") -> float:
    """Of one cell, at this temperature in C or else at a usual one."""
    kelvin = (_USUAL_CELSIUS if temperature is None else temperature) + ZERO_CELSIUS
    return nNsVth / cells_in_series / (BOLTZMANN * kelvin)


def is_plausible_ideality(factor: float) -> bool:
    """Whether any solar cell has it."""
    return _LEAST_IDEALITY < factor < _MOST_IDEALITY


def note_ideality(fit: Fit, cells_in_series: int, temperature: "float | None") -> None:
    """Put the factor on the fit if the temperature is known, and flag one that cannot be."""
    factor = ideality(fit.parameters.nNsVth, cells_in_series, temperature)
    if temperature is not None:
        fit.ideality = factor
    if not (is_plausible_ideality(factor) or is_kinked(fit.flags)):
        fit.flags.append("ideality")
