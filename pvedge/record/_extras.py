"""The part of a record that follows its points: tagged runs of floats, any of which may be absent.

A reader skips the tags that it does not know, so more can be added without a new version.
"""

import struct

from .._portable import const
from .._tuples import Parameters

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol

    from ..health import Health
    from ..result import Fit

    class Record(Protocol):
        """The part of a record.Record that the extras hold."""

        fit: Fit
        irradiance: float | None
        temperature: float | None
        light_change: float | None
        health: Health | None
        past: Health | None
        reference: Sequence[float]


_V_OC = const(1)
_NOISE = const(2)
_STEEP = const(3)
_SHADE = const(4)  # its RMSE and five parameters, then each group's share and light
_WEATHER = const(5)  # irradiance, temperature and the light's change
_REFERENCE = const(6)
_HEALTH = const(7)  # the places of its verdict and reason, _FIGURES, and each cause's watts
_PAST = const(8)  # the same against its own past, then five numbers for each defect
_UNITS = ("share", "ohms", "substrings", "modules")
_FIGURES = ("performance", "uncertainty", "p_mp", "expected_p_mp")
MOST_SIZE = const(450)  # bytes, of them all
_UNKNOWN = -1e30  # stands for None
_LARGEST = const(1e29)


def _runs(record: "Record") -> "dict[int, Sequence[float | None]]":
    fit, weather = record.fit, (record.irradiance, record.temperature, record.light_change)
    runs: dict[int, Sequence[float | None]] = {_WEATHER: weather, _REFERENCE: record.reference}
    if fit.status != "rejected":
        solution = fit._solution
        runs.update({_V_OC: (solution.v_oc,), _NOISE: solution.noise, _STEEP: solution.steep})
    if fit.shade:
        groups = [number for group in fit.shade.groups for number in group]
        runs[_SHADE] = [fit.shade.rmse] + list(fit.shade.parameters) + groups
    if record.health:
        runs[_HEALTH] = _of_health(record.health)
    if record.past:
        runs[_PAST] = _of_health(record.past)
    return runs


def pack(record: "Record") -> bytes:
    """Each run is its tag and its count, in a byte each, and then its floats."""
    data = b""
    for tag, run in sorted(_runs(record).items()):
        if any([x is not None for x in run]):
            values = [_UNKNOWN if x is None else max(min(x, _LARGEST), -_LARGEST) for x in run]
            data += struct.pack("<BB%df" % len(run), tag, len(run), *values)
    return data


def unpack(record: "Record", data: bytes) -> None:
    """Put on a record what `pack` took from one."""
    runs: dict[int, Any] = {}
    at = 0
    while at < len(data):
        values = struct.unpack_from("<%df" % data[at + 1], data, at + 2)
        runs[data[at]] = [None if x < -2 * _LARGEST else x for x in values]
        at += 2 + 4 * len(values)
    record.irradiance, record.temperature, record.light_change = runs.get(_WEATHER, [None] * 3)[:3]
    record.reference, fit = runs.get(_REFERENCE, ()), record.fit
    if fit.status != "rejected":
        fit._solution.v_oc = runs.get(_V_OC, [None])[0]
        fit._solution.noise, fit._solution.steep = runs.get(_NOISE, ()), runs.get(_STEEP, ())
    if _SHADE in runs:
        from ..shade import Shade

        run = runs[_SHADE]
        groups = [(run[k], run[k + 1]) for k in range(6, len(run), 2)]
        fit.shade = Shade(groups, Parameters(run[1:6]), run[0])
    if _HEALTH in runs:
        record.health = _to_health(runs[_HEALTH], "datasheet")
    if _PAST in runs:
        record.past = _to_health(runs[_PAST], "own_past")


def _of_health(health: "Health") -> "list[float | None]":
    from ..health import CAUSES, REASONS, VERDICTS

    run: list[float | None] = [VERDICTS.index(health.verdict)]
    run.append(REASONS.index(health.reason) if health.reason else None)
    run += [getattr(health, x) for x in _FIGURES] + [health.losses.get(x) for x in CAUSES]
    for x in health.defects:
        run += [CAUSES.index(x.cause), x.size, _UNITS.index(x.unit), x.watts, x.lasted]
    return run


def _to_health(run: "list[Any]", reference: str) -> "Health":
    from ..health import CAUSES, REASONS, VERDICTS, Defect, Health

    known = run[1] is not None and run[1] < len(REASONS)
    health = Health(reference, REASONS[int(run[1])] if known else None)
    health.verdict = VERDICTS[int(run[0])]
    for name, value in zip(_FIGURES, run[2:]):
        setattr(health, name, value)
    health.losses = {
        cause: watts for cause, watts in zip(CAUSES, run[2 + len(_FIGURES) :]) if watts
    }
    defects = []
    for at in range(2 + len(_FIGURES) + len(CAUSES), len(run), 5):
        cause, size, unit, watts, lasted = run[at : at + 5]
        defects.append(Defect(CAUSES[int(cause)], size, _UNITS[int(unit)], watts, lasted))
    health.defects = defects
    return health
