"""A result's health: against its datasheet, or against the other sweeps."""

import functools
from collections import defaultdict
from dataclasses import replace

import numpy as np

from pvedge import health, rating
from pvedge.conditions import STANDARD_IRRADIANCE
from pvedge.health import Health, Reference

from . import standard
from .job import Job
from .result import Result

PEERS = "other_sweeps"
_LEAST_PEERS = 3
_ALIKE, _LEAST_ALIKE = 0.12, 0.55  # this share of them must have Isc and Voc so near the median
_SCATTER = 0.03  # of one peer's rating, from its sensors and its making
_USUAL_CELSIUS = 45  # what peers with no sensor are taken to have, in the middle
_BRIGHT = 0.75  # and the quantile of their currents that is taken for full sun
_CELL_VOLTS = 0.63  # a silicon cell's Voc, by which cells are counted if no file says

_reference = functools.lru_cache(64)(Reference)


def p_mp_error(result: Result) -> float:
    """One standard error of the power, or 0 if the fit has none."""
    errors = result.solved and result.solved.standard_errors
    return errors["p_mp"] if errors else 0


def judge(result: Result, reference: Reference, unknown: frozenset[str] = frozenset()) -> Health:
    """`unknown` names the conditions that are to be inferred, whatever the sweep says."""
    sweep = result.sweep
    return health.judge(
        result,
        reference,
        None if "irradiance" in unknown else sweep.irradiance,
        None if "temperature" in unknown else sweep.temperature,
        p_mp_error(result),
        (sweep.voltage, sweep.current) if len(sweep.voltage) else None,  # type: ignore[arg-type]
    )


def _settings(job: Job) -> tuple[float, ...]:
    return job.threshold, job.leads, job.irradiance_error, job.temperature_error


def _can_be_judged(result: Result) -> bool:
    return result.model == "single" and "unreadable" not in result.flags and not result.refusal


def of_datasheet(job: Job, modules: int) -> Reference:
    """The job's datasheet, with the coefficients that the options give. Raises ValueError."""
    assert job.module
    sheet = job.module.sheet
    coefficients = (
        standard.of_one_module(given, rated, modules)
        for given, rated in zip(job.coefficients, (*sheet[:2], job.module.p_mp), strict=True)
    )
    return _reference((*sheet[:5], *coefficients), modules, *_settings(job))


def by_datasheet(result: Result, job: Job) -> Result:
    """With its health, if the job has a datasheet to hold it against."""
    if not job.module or job.compare or not _can_be_judged(result) or result.sweep.density:
        return result
    try:
        reference = of_datasheet(job, result.sweep.modules_in_series or 1)
    except ValueError as error:
        return replace(result, notes=(*result.notes, f"health was not judged: {error}"))
    return replace(result, health=judge(result, reference))


def by_each_other(results: list[Result], job: Job) -> list[Result]:
    """Each with its health, against the middling sweep of its kind of module."""
    kinds: dict[object, list[int]] = defaultdict(list)
    for place, result in enumerate(results):
        if _can_be_judged(result):
            kinds[result.sweep.module, result.sweep.density].append(place)
    judged = list(results)
    for places in kinds.values():
        for place, found in zip(places, _among([results[k] for k in places], job), strict=True):
            judged[place] = replace(results[place], health=found)
    return judged


def _is_peer(result: Result) -> bool:
    return bool(result.solved) and (result.status == "ok" or set(result.flags) <= {"ideality"})


def _among(results: list[Result], job: Job) -> list[Health]:
    peers = list(filter(_is_peer, results))
    unknown = frozenset(
        name
        for name in ("irradiance", "temperature")
        if 2 * sum(getattr(peer.sweep, name) is not None for peer in peers) <= len(peers)
    )
    sheets = _datasheets(peers, unknown)
    sheet = _middling(sheets)
    if not sheet:
        return [Health(PEERS, "no_peers") for _ in results]
    found = []
    for result in results:
        try:
            reference = _of_peers(
                sheet, len(sheets), result.sweep.modules_in_series or 1, *_settings(job)
            )
            found.append(judge(result, reference, unknown))
        except ValueError:  # the medians describe no diode
            found.append(Health(PEERS, "no_peers"))
    return found


@functools.lru_cache(64)
def _of_peers(sheet: tuple[float, ...], count: int, modules: int, *settings: float) -> Reference:
    reference = Reference(sheet, modules, *settings)
    reference.name, reference.own_error = PEERS, _SCATTER / count**0.5
    return reference


def _datasheets(peers: list[Result], unknown: frozenset[str]) -> np.ndarray:
    """A row for each peer in good light: the datasheet of one module, as that sweep has it."""
    full_sun = np.quantile([peer.key_points.i_sc for peer in peers] or [1], _BRIGHT)
    rows = []
    for peer in peers:
        sweep, modules = peer.sweep, peer.sweep.modules_in_series or 1
        light, heat = sweep.irradiance, sweep.temperature
        if "irradiance" in unknown:
            light = STANDARD_IRRADIANCE * peer.key_points.i_sc / full_sun
        if "temperature" in unknown:
            heat = _USUAL_CELSIUS
        if light is None or heat is None or light < rating.LEAST_IRRADIANCE or not peer.parameters:
            continue
        try:
            known = None if unknown else peer.standard
            rated = known or rating.rate(peer.parameters, light, heat)
        except (ValueError, ArithmeticError):
            continue
        i_sc, v_oc, i_mp, v_mp, _ = rated.key_points
        cells = max((sweep.cells_in_series or v_oc / _CELL_VOLTS) / modules, 1)
        volts = np.array([v_oc, v_mp, rated.beta_voc]) / modules
        rows.append(
            [i_sc, volts[0], i_mp, volts[1], cells, rated.alpha_sc, volts[2], rated.gamma_pmp]
        )
    return np.array(rows).reshape(-1, 8)


def _middling(sheets: np.ndarray) -> tuple[float, ...] | None:
    """The medians of the sheets that are not plainly weak; None if too few are alike."""
    if len(sheets) < _LEAST_PEERS:
        return None
    alike = (np.abs(sheets[:, :2] / np.median(sheets[:, :2], 0) - 1) < _ALIKE).all(1)
    if alike.mean() < _LEAST_ALIKE:
        return None
    power = sheets[:, 2] * sheets[:, 3]
    return tuple(np.median(sheets[power > (1 - _ALIKE) * np.median(power)], 0).tolist())
