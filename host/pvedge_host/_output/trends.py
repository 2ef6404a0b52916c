"""A report's charts of many sweeps: how power and parameters move from one to the next."""

from array import array
from datetime import datetime, timedelta

import numpy as np

from .._pipeline.result import Result
from ..sweep import Floats
from . import words
from .svg import Chart
from .view import span

_LEAST, _MOST_DOTS = 5, 2500
_SERIES = {
    "p_mp": "Maximum power",
    "stc": "Power at standard conditions",
    "fill": "Fill factor",
    "v_oc": "Open-circuit voltage",
    "resistance_series": "Series resistance",
    "resistance_shunt": "Shunt resistance",
}
_UNITS = [(86400, "Days"), (3600, "Hours"), (60, "Minutes"), (1, "Seconds")]
_COLUMNS = ("number", "time", "irradiance", "ok", "density", *_SERIES)


def _seconds(time: str | None) -> float:
    try:
        return (datetime.fromisoformat(str(time)[:19]) - datetime(1970, 1, 1)).total_seconds()
    except ValueError:
        return np.nan


class Trends:
    def __init__(self) -> None:
        self._values = array("d")
        self._count = 0

    def add(self, result: Result) -> None:
        self._count += 1
        if not result.solved:
            return
        sweep, points, ok = result.sweep, result.key_points, result.status == "ok"
        row: dict[str, float | None] = {"number": self._count, "time": _seconds(sweep.time)}
        row |= {"irradiance": sweep.irradiance, "ok": ok, "density": sweep.density}
        row |= points._asdict() | {"fill": words.fill_factor(points)}
        if ok:  # a suspect fit's parameters are not to be used, and so not to be drawn
            row |= {name: x for name, x in result.solved.parameters._asdict().items() if x}
            row["stc"] = result.standard.key_points.p_mp if result.standard else None
        if "shunt_unresolved" in result.flags:
            row["resistance_shunt"] = None
        self._values.extend(np.nan if (x := row.get(name)) is None else x for name in _COLUMNS)

    def charts(self) -> list[Chart]:
        table = np.array(self._values).reshape(-1, len(_COLUMNS))
        if len(table) < _LEAST:
            return []
        # Currents and current densities cannot share an axis; the commoner kind is drawn.
        density = table[:, 4].mean() > 0.5
        table = table[table[:, 4] == density]
        data = dict(zip(_COLUMNS, table[:: len(table) // _MOST_DOTS + 1].T, strict=True))
        ok, x, axis = data["ok"] == 1, data["number"], "Sweep, in the order read"
        if np.isfinite(data["time"]).all() and np.ptp(data["time"]):
            start, length = data["time"].min(), np.ptp(data["time"])
            size, name = next((x for x in _UNITS if length >= 3 * x[0]), _UNITS[-1])
            moment = datetime(1970, 1, 1) + timedelta(seconds=float(start))
            x, axis = (data["time"] - start) / size, f"{name} since {moment:%Y-%m-%d %H:%M} UTC"
        pairs = []
        for name, title in _SERIES.items():
            unit = "" if name == "fill" else words.unit(name.replace("stc", "p_mp"), density)
            pairs.append((x, data[name], f"{title} ({unit})" if unit else title, axis))
        if len(np.unique(data["irradiance"][np.isfinite(data["irradiance"])])) > 2:
            pairs.insert(1, (data["irradiance"], data["p_mp"], pairs[0][2], "Irradiance (W/m²)"))
        return [_chart(*pair, ok) for pair in pairs if np.isfinite(pair[0] + pair[1]).sum() > 2]


def _chart(x: Floats, y: Floats, title: str, axis: str, ok: np.ndarray) -> Chart:
    known = np.isfinite(x + y)
    x, y, ok = x[known], y[known], ok[known]
    low, high = np.quantile(y, [0.25, 0.75])
    most = high + max(6 * (high - low), high)
    if (y > most).any():
        title += f"; {(y > most).sum()} above the chart"
    # Unless the axis spans some per cent, steady values would look like a wild scatter.
    room = np.append(y[y <= most], [0.98 * low, 1.02 * high])
    chart = Chart(span(x, 0.03), span(room), title, height=220)
    chart.x_axis(axis)
    fine = " fine" * (len(x) > 200)
    chart.dots(x[ok], y[ok], "amps" + fine)
    chart.dots(x[~ok], y[~ok], "watts")
    return chart
