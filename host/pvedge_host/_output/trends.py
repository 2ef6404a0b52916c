"""A report's charts of many sweeps: how power and parameters move from one to the next."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from pvedge.result import is_serious

from .._pipeline.result import Result
from ..sweep import Floats
from . import words
from .entry import spaced
from .svg import Chart
from .view import span

_LEAST, _MOST_DOTS, _PIXELS = 5, 2500, 120
_SERIES = {
    "performance": "Performance",
    "resistance_series": "Series resistance",
    "p_mp": "Maximum power",
    "stc": "Power at standard conditions",
    "fill": "Fill factor",
    "v_oc": "Open-circuit voltage",
    "resistance_shunt": "Shunt resistance",
}
_OWN_UNITS = {"fill": "", "performance": "%"}
_UNJUDGED = ("dim", "untrusted", "no_peers", "too_good", "conflict", "learning")
_WIDE = 30  # values that differ by a larger factor get a logarithmic axis
_UNITS = [(86400, "Days"), (3600, "Hours"), (60, "Minutes"), (1, "Seconds")]
_COLUMNS = ("number", "time", "irradiance", "ok", "density", *_SERIES)


def _seconds(time: str | None) -> float:
    try:
        return (datetime.fromisoformat(str(time)[:19]) - datetime(1970, 1, 1)).total_seconds()
    except ValueError:
        return np.nan


class _Moment(NamedTuple):
    time: str
    verdict: str
    causes: tuple[str, ...]


def _first_appearance(cause: str, seen: list[_Moment]) -> str:
    """When the spell of a cause began in which it first failed the device."""
    start = failed = next(
        k for k, moment in enumerate(seen) if moment.verdict == "fail" and cause in moment.causes
    )
    while start and cause in seen[start - 1].causes:
        start -= 1
    text = f"{spaced(cause).capitalize()} first appeared at {seen[start].time}"
    text += ", in the first sweep" * (start == 0)
    text += f", and first failed at {seen[failed].time}" * (failed > start)
    text += "; the latest sweep is free of it" * (cause not in seen[-1].causes)
    return text + "."


class Trends:
    def __init__(self) -> None:
        self._values = array("d")
        self._count = self._surveyed = 0
        self._serials: set[str | None] = set()
        self._seen: dict[str, list[_Moment]] = defaultdict(list)

    def add(self, result: Result) -> None:
        self._count += 1
        sweep, health = result.sweep, result.health
        self._serials.add(sweep.serial)
        # A survey's strings have names of their own; a log's sweeps have only their times.
        self._surveyed += result.group is not None and sweep.name != sweep.time and not sweep.serial
        of_one = sweep.serial or sweep.monitored or sweep.name == sweep.time
        if health and sweep.time and of_one and health.reason not in _UNJUDGED:
            moment = _Moment(sweep.time, health.verdict, tuple(health.causes))
            self._seen[sweep.serial or sweep.location or ""].append(moment)
        if not (result.solved or (health and health.p_mp is not None)):
            return
        ok = health.verdict != "fail" if health else result.status == "ok"
        row: dict[str, float | None] = {"number": self._count, "time": _seconds(sweep.time)}
        row |= {"irradiance": sweep.irradiance, "ok": ok, "density": sweep.density}
        if health and health.performance is not None and health.reason not in _UNJUDGED:
            row["performance"], row["p_mp"] = 100 * health.performance, health.p_mp
        if result.solved:
            row |= result.key_points._asdict() | {"fill": words.fill_factor(result.key_points)}
        # A suspect fit's parameters are not to be used, and so not to be drawn.
        if result.solved and not any(map(is_serious, set(result.flags) - {"ideality"})):
            row |= {name: x for name, x in result.solved.parameters._asdict().items() if x}
            row["stc"] = result.standard.key_points.p_mp if result.standard else None
        if "shunt_unresolved" in result.flags:
            row["resistance_shunt"] = None
        self._values.extend(np.nan if (x := row.get(name)) is None else x for name in _COLUMNS)

    def first_appearances(self) -> Iterator[str]:
        """For each device with a history, when each cause that has failed it began."""
        for device, seen in self._seen.items():
            if len(seen) < _LEAST:
                continue
            seen.sort(key=lambda moment: _seconds(moment.time))
            failures = [moment for moment in seen if moment.verdict == "fail"]
            for cause in dict.fromkeys(cause for moment in failures for cause in moment.causes):
                yield f"{device}: " * bool(device) + _first_appearance(cause, seen)

    def charts(self) -> list[Chart]:
        table = np.array(self._values).reshape(-1, len(_COLUMNS))
        if len(table) < _LEAST or len(self._serials) == self._count or self._surveyed:  # no history
            return []
        # Currents and current densities cannot share an axis; the commoner kind is drawn.
        density = table[:, 4].mean() > 0.5
        table = table[table[:, 4] == density]
        data = dict(zip(_COLUMNS, table.T, strict=True))
        ok, x, axis = data["ok"] == 1, data["number"], "Sweep, in the order read"
        if np.isfinite(data["time"]).all() and np.ptp(data["time"]):
            start, length = data["time"].min(), np.ptp(data["time"])
            size, name = next((x for x in _UNITS if length >= 3 * x[0]), _UNITS[-1])
            moment = datetime(1970, 1, 1) + timedelta(seconds=float(start))
            x, axis = (data["time"] - start) / size, f"{name} since {moment:%Y-%m-%d %H:%M}"
        pairs = []
        for name, title in _SERIES.items():
            unit = (
                _OWN_UNITS[name]
                if name in _OWN_UNITS
                else words.unit(name.replace("stc", "p_mp"), density)
            )
            pairs.append((x, data[name], f"{title} ({unit})" if unit else title, axis))
        if len(np.unique(data["irradiance"][np.isfinite(data["irradiance"])])) > 2:
            pairs.insert(3, (data["irradiance"], data["p_mp"], pairs[2][2], "Irradiance (W/m²)"))
        return [_chart(*pair, ok) for pair in pairs if np.isfinite(pair[0] + pair[1]).sum() > 2]


def _chart(x: Floats, y: Floats, title: str, axis: str, ok: np.ndarray) -> Chart:
    known = np.isfinite(x + y)
    x, y, ok = x[known], y[known], ok[known]
    label: Callable[[float], str] = "{:.5g}".format
    # Unless the axis spans some per cent, steady values would look like a wild scatter.
    room = np.append(y, np.median(y) * np.array([0.98, 1.02]))
    if y.min() > 0 and y.max() > _WIDE * np.median(y):
        y, room, title = np.log10(y), np.log10(room), f"{title}, logarithmic"
        label = _of_logarithm
    chart = Chart(span(x, 0.03), span(room), title, height=220, label=label)
    chart.x_axis(axis)
    # Of a long log, the dots that would hide behind others are left out.
    cells = np.round([_PIXELS * (z - z.min()) / (np.ptp(z) or 1) for z in (x, y, ok * 1.0)])
    drawn = np.unique(cells, axis=1, return_index=True)[1] if len(x) > _MOST_DOTS else slice(None)
    x, y, ok, fine = x[drawn], y[drawn], ok[drawn], " fine" * (len(x) > 200)
    chart.dots(x[ok], y[ok], "amps" + fine)
    chart.dots(x[~ok], y[~ok], "watts")
    return chart


def _of_logarithm(value: float) -> str:
    return f"{float(f'{10**value:.2g}'):g}"
