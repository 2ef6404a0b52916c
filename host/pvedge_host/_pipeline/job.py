"""What the user asks of every sweep."""

from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..sweep import Sweep, _is_too_dim


@dataclass(frozen=True)
class Job:
    """The fields are options of `pvedge fit`. A condition given here outranks a file's."""

    objective: str = "current"
    seed: int = 1
    cells: int | None = None
    parallel: int = 1
    temperature: float | None = None
    irradiance: float | None = None
    alpha_sc: float | None = None
    beta_voc: float | None = None
    nameplate: float | None = None
    model: str = "single"
    algorithm: str | None = None
    evaluations: int | None = None
    population: int | None = None
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    reference: bool = False
    keep_all: bool = False

    @property
    def by_reference(self) -> bool:
        """Whether this is more than the core does."""
        asked = self.reference or self.keep_all or self.algorithm or self.bounds
        return bool(asked) or self.model != "single"

    @property
    def wants_standard(self) -> bool:
        """Whether the user has asked for what needs the values at standard conditions."""
        return bool(self.nameplate) or self.alpha_sc is not None or self.beta_voc is not None

    @property
    def sizes(self) -> dict[str, Any]:
        """The keywords for the algorithm."""
        given = {"evaluations": self.evaluations, "population": self.population}
        return {name: size for name, size in given.items() if size}

    def apply(self, sweep: Sweep) -> Sweep:
        """Put the given conditions on the sweep."""
        sweep.cells_in_series = self.cells or sweep.cells_in_series
        if self.irradiance and not sweep.fault and _is_too_dim(sweep, self.irradiance):
            raise InputError(
                f"--irradiance {self.irradiance:g} is too little light for the current in "
                f"{sweep.source}. It is in W/m²: "
                + (
                    f"{self.irradiance:g} kW/m² is {self.irradiance * 1000:g}"
                    if self.irradiance < 2
                    else "full sun is 1000"
                )
            )
        for name, given in (("irradiance", self.irradiance), ("temperature", self.temperature)):
            if given is not None:
                setattr(sweep, name, given)
                sweep.notes = [note for note in sweep.notes if not note.startswith(name)]
        return sweep

    def core_options(self, sweep: Sweep | None = None) -> dict[str, Any]:
        """The keywords of pvedge.fit, for a sweep that has been through `apply` or for any."""
        return {
            "objective": self.objective,
            "seed": self.seed,
            "cells_in_series": sweep.cells_in_series if sweep else self.cells,
            "temperature": sweep.temperature if sweep else self.temperature,
        }
