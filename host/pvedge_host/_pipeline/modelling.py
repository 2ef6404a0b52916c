"""`pvedge model`'s work: one model for all conditions, from results or from a datasheet."""

from dataclasses import dataclass, field

import numpy as np

from pvedge import Parameters

from .._module import pvsyst, training
from .._module.datasheets import Module
from ..errors import InputError
from .job import Job
from .result import Result

_LEAST_SWEEPS = 3
_LEAST_SERIES = 0.002  # of Voc/Isc: where Rs starts from, if the sweep shows none
_MOST_SHUNT = 500  # times Voc/Isc: likewise


@dataclass(frozen=True)
class Modelled:
    """`left_out` has each sweep that was not used, with the reason."""

    model: pvsyst.Model
    module: Module | None
    used: list[Result] = field(default_factory=list)
    left_out: list[tuple[Result, str]] = field(default_factory=list)
    undetermined: dict[str, str] = field(default_factory=dict)
    p_mp_rms: float | None = None


def from_datasheet(module: Module, modules: int) -> Modelled:
    sheet = module.sheet.in_series(modules)
    cells = int(sheet.cells_in_series)
    return Modelled(
        pvsyst.from_standard(sheet.model(), cells, sheet.alpha_sc, sheet.gamma_pmp), module
    )


def _why_not(result: Result) -> str:
    if result.status != "ok":
        return f"{result.status}: {' '.join(result.flags)}"
    if result.sweep.irradiance is None or result.sweep.temperature is None:
        return "its irradiance or temperature is not known"
    return "" if result.standard else "it cannot be brought to standard conditions"


def from_sweeps(results: list[Result], job: Job) -> Modelled:
    left_out = [(result, reason) for result in results if (reason := _why_not(result))]
    sound = [result for result in results if not _why_not(result)]
    if len(sound) < _LEAST_SWEEPS:
        why = f" (as {left_out[0][1]})" if left_out else ""
        raise InputError(
            f"a model needs {_LEAST_SWEEPS} sound sweeps with irradiance and temperature, and "
            f"{len(sound)} of these {len(results)} are such{why}. --datasheet alone gives one too"
        )
    counts = {result.sweep.cells_in_series for result in sound}
    if len(counts) > 1 or len({result.sweep.density for result in sound}) > 1:
        raise InputError("these sweeps are not of one device: their cells or units differ")
    if not (cells := counts.pop()):
        raise InputError("a model needs the cells in series: give --cells or a datasheet")
    light, heat = np.array([(x.sweep.irradiance, x.sweep.temperature) for x in sound], float).T
    fitted = np.array([result.parameters for result in sound])
    found = training.train(_start(sound, light, cells), fitted, light, heat)
    stray = "it disagrees with the others: another device, a fault, or a wrong sensor reading"
    left_out += [(x, stray) for x, kept in zip(sound, found.kept, strict=True) if not kept]
    used = [x for x, kept in zip(sound, found.kept, strict=True) if kept]
    return Modelled(found.model, job.module, used, left_out, found.undetermined, found.p_mp_rms)


def _start(sound: list[Result], light: np.ndarray, cells: int) -> pvsyst.Model:
    """From the middling rating among the brighter sweeps."""
    bright = [
        x.standard
        for x, own in zip(sound, light, strict=True)
        if x.standard and own >= np.median(light)
    ]
    rated = sorted(bright, key=lambda standard: standard.key_points.p_mp)[len(bright) // 2]
    iph, i0, rs, rsh, a = rated.parameters
    ohms = rated.key_points.v_oc / rated.key_points.i_sc
    start = Parameters((iph, i0, max(rs, _LEAST_SERIES * ohms), min(rsh, _MOST_SHUNT * ohms), a))
    return pvsyst.from_standard(start, cells, rated.alpha_sc, rated.gamma_pmp)
