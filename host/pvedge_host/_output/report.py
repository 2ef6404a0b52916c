"""One self-contained page for a customer: no script, and nothing to fetch."""

import html
import os
from collections import Counter
from collections.abc import Iterator
from datetime import date
from importlib.resources import files
from typing import IO

import numpy as np

import pvedge
from pvedge.result import is_serious

from .._pipeline.result import Result
from . import words
from .ranking import Worst
from .svg import Chart
from .trends import Trends
from .view import span, view

_LISTED, _OPENED = 2000, 3
_VERDICTS = {"ok": "sound", "suspect": "need a look", "rejected": "could not be fitted"}
_HEADINGS = ("Sweep", "Status", "Pmp", "Voc", "Isc", "Fill factor", "Findings")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def _text(value: object) -> str:
    return html.escape(words.plain(value))


class Report:
    def __init__(self, file: IO[str], title: str) -> None:
        self._file, self._title = file, _text(title)
        self._worst, self._trends = Worst(_LISTED), Trends()
        self._statuses: Counter[str] = Counter()
        self._flags: Counter[str] = Counter()

    def add(self, result: Result) -> None:
        self._worst.add(result)
        self._trends.add(result)
        self._statuses[result.status] += 1
        self._flags.update(result.flags)

    def close(self) -> None:
        if self._worst.seen:
            self._file.writelines(line + "\n" for line in self._page())

    def _page(self) -> Iterator[str]:
        total, results = self._worst.seen, self._worst.in_order()
        # The customer has no use for the folders on the technician's laptop.
        shared = os.path.commonprefix([result.sweep.source for result in results])
        cut = 0 if "://" in shared else max(shared.rfind("/"), shared.rfind(os.sep)) + 1
        style = files(__package__).joinpath("report.css").read_text("utf-8")
        yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        yield '<meta name="viewport" content="width=device-width,initial-scale=1">'
        yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        yield f"<title>{self._title}</title><style>{style}</style></head><body>"
        yield f"<h1>{self._title}</h1>"
        yield f'<p class="quiet">{total:,} sweep{"s" * (total > 1)}. Made on {date.today()} '
        yield f'by pvedge {pvedge.__version__}.</p><div class="counts">'
        for status, verdict in _VERDICTS.items():
            count = self._statuses[status]
            yield f'<div class="{status * bool(count)}"><b>{count:,}</b>{status}: {verdict}</div>'
        yield "</div>"
        if self._flags:
            yield "<h2>Findings</h2><table>"
            for flag in sorted(self._flags, key=lambda flag: (not is_serious(flag), flag)):
                yield f'<tr><th class="{"suspect" * is_serious(flag)}">{_text(_name(flag))}</th>'
                yield f"<td>{self._flags[flag]:,}</td><td>{_text(words.advice(flag))}</td></tr>"
            yield "</table>"
        yield "<h2>Sweeps, worst first</h2>" if total > 1 else "<h2>The sweep</h2>"
        head = f'<div class="row head">{"".join(f"<span>{x}</span>" for x in _HEADINGS)}</div>'
        charts = self._trends.charts()
        first = 12 if charts and total > 20 else total
        yield head
        for rank, result in enumerate(results[:first]):
            bad = result.status != "ok"
            yield from _entry(
                result, cut, total <= _OPENED or rank == 0 or (bad and rank < _OPENED)
            )
        if charts:
            yield '<h2>Trends</h2><p class="quiet">Orange marks a suspect sweep.</p>'
            yield f'<div class="charts">{"".join(map(str, charts))}</div>'
        if results[first:]:
            yield f"<h2>The other sweeps</h2>{head}"
            for result in results[first:]:
                yield from _entry(result, cut, False)
        if total > len(results):
            yield f'<p class="quiet">The best {total - len(results):,} sweeps are not listed.</p>'
        yield '<p class="quiet">Isc and Voc are the short-circuit current and the open-circuit '
        yield "voltage. Pmp is the maximum power, at Vmp and Imp. STC are "
        yield "standard test conditions: 1,000 W/m² and 25 °C. "
        yield "± is one standard error, from the sweep's noise alone."
        yield "</p></body></html>"


def _name(flag: str) -> str:
    return flag.replace("_", " ")


def _entry(result: Result, cut: int, opened: bool) -> Iterator[str]:
    status, figures = result.status, [""] * 4
    if result.solved:
        key = result.key_points._asdict()
        figures = [
            words.amount(k, key[k], result.sweep.density, 4) for k in ("p_mp", "v_oc", "i_sc")
        ]
        figures.append(f"{words.fill_factor(result.key_points):.3f}")
    findings = [_name(flag) for flag in result.flags]
    if result.standard and result.standard.nameplate:
        findings.append(f"at STC {words.shortfall(result.standard)}")
    yield f'<details{" open" * opened}><summary class="row">'
    yield f"<span>{_text(words.title(result.sweep)[cut:])}</span>"
    yield f'<span class="{status}">{status}</span>'
    yield "".join(f"<span>{_text(cell)}</span>" for cell in (*figures, ", ".join(findings)))
    yield '</summary><div class="entry">'
    if len(result.sweep.voltage):
        yield f"<div>{''.join(_charts(result))}</div>"
    yield "<div>"
    if result.reason:
        yield f"<p><b>Not fitted:</b> {_text(result.reason)}</p>"
    for flag in result.flags:
        kind = "warning" if is_serious(flag) else "quiet"
        yield f'<p class="{kind}">{_text(words.advice(flag))}</p>'
    rows = (f"<dt>{name}</dt><dd>{_text(value)}</dd>" for name, value in _facts(result) if value)
    yield f"<dl>{''.join(rows)}</dl></div></div></details>"


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    density = result.sweep.density
    yield "Panel", words.identity(result.sweep)
    yield "Conditions", words.conditions(result)
    if solved := result.solved:
        key, errors = solved.key_points._asdict(), solved.standard_errors
        yield "Maximum", words.key_points({k: key[k] for k in ("p_mp", "v_mp", "i_mp")}, density)
        if standard := result.standard:
            power = words.amount("p_mp", standard.key_points.p_mp, density, 4)
            yield "At STC", power + " (typical silicon assumed)" * bool(standard.assumed)
        for name, value in () if "step" in result.flags else solved.parameters._asdict().items():
            text = words.amount(name, value, density, 4)
            text += f" ± {errors[name]:.2g}" if errors else ""
            unresolved = name == "resistance_shunt" and "shunt_unresolved" in result.flags
            yield words.QUANTITIES[name][0], "very large" if unresolved else text
        if result.cell and result.cell.idealities:
            yield "Ideality", f"{result.cell.idealities['ideality']:.3f}"
        yield "RMSE", f"{words.amount('rmse', solved.rmse, density, 3)} ({result.objective})"
    if result.validation:
        yield "Reference", "agrees" if result.validation.agrees else "disagrees"
    yield "Notes", words.inferences(result)


def _charts(result: Result) -> Iterator[str]:
    shown = view(result, 100)
    amps, watts = (words.unit(name, result.sweep.density) for name in ("i_sc", "p_mp"))
    chart = Chart(shown.volts, shown.amps, f"Current ({amps})")
    chart.x_axis("Voltage (V)")
    chart.dots(shown.points[0], shown.points[1], "amps")
    if not result.solved:
        yield str(chart)
        return
    key = {name: np.array([value]) for name, value in result.key_points._asdict().items()}
    chart.right_axis(shown.watts, f"Power ({watts})")
    chart.dots(shown.points[0], shown.points.prod(0), "watts", shown.watts)
    chart.dots(shown.left_out[0], shown.left_out[1], "out")
    chart.line(shown.curve[0], shown.curve[1])
    chart.line(shown.curve[0], shown.curve.prod(0), shown.watts)
    chart.dots(key["v_mp"], key["p_mp"], "peak", shown.watts)
    v, error = shown.residuals
    below = Chart(
        shown.volts, span(np.append(error, -error)), f"Measured less fit ({amps})", height=130
    )
    below.dots(v, error, "amps fine")
    legend = "Line: the fit. Grey disc: the maximum." + " Red: left out." * bool(
        shown.left_out.size
    )
    below.x_axis(legend)
    yield from (str(chart), str(below))
