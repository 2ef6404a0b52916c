"""One sweep's part of the report: its curves, its verdict and its figures."""

import html
from collections.abc import Iterator

import numpy as np

from pvedge.result import is_kinked, is_serious

from .._pipeline.result import Result
from . import verdicts, words
from .svg import Chart
from .view import span, view


def escaped(value: object) -> str:
    return html.escape(words.plain(value))


def spaced(name: str) -> str:
    return name.replace("_", " ")


def entry(result: Result, name: str, opened: bool) -> Iterator[str]:
    state = result.health.verdict if result.health else result.status
    yield f"<details{' open' * opened}><summary><b>{escaped(name)}</b> "
    yield f'<span class="{state}">{state}</span></summary><div class="entry">'
    if len(result.sweep.voltage):
        yield f"<div>{''.join(_charts(result))}</div>"
    yield "<div>"
    yield from (
        f'<p class="{kind}">{escaped(text)}</p>' for kind, text in paragraphs(result) if text
    )
    rows = (f"<dt>{name}</dt><dd>{escaped(value)}</dd>" for name, value in _facts(result) if value)
    yield f"<dl>{''.join(rows)}</dl></div></div></details>"


def paragraphs(result: Result, said: str = "") -> Iterator[tuple[str, str]]:
    """Each paragraph's style and text, less any finding that was `said` already."""
    health, density = result.health, result.sweep.density
    if health:
        yield "lead", f"{health.verdict.capitalize()}: {verdicts.headline(health, density)}."
        for name, text in verdicts.findings(result):
            if text[1:-1] not in said:
                yield "warning", f"{verdicts.sentence(spaced(name))} {text}"
        yield "quiet", f"{verdicts.inferred(health)} {verdicts.reason(health)}".strip()
    told = health and ("mismatch" in health.causes or health.reason == "dead")
    if result.shade and not told:
        yield "warning", verdicts.shade(result, result.shade)
    if result.reason:
        yield "quiet", f"Not fitted: {result.reason}"
    for flag in result.flags:
        if not (told and flag in ("step", "low_signal", "dark")):
            style = "warning" if is_serious(flag) and flag != "ideality" else "quiet"
            yield style, verdicts.flag_advice(result, flag)


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    density = result.sweep.density
    yield "Panel", words.identity(result.sweep)
    yield "Conditions", words.conditions(result)
    if solved := result.solved:
        key, errors = solved.key_points._asdict(), solved.standard_errors
        yield "Curve", words.key_points({k: key[k] for k in ("i_sc", "v_oc")}, density)
        yield "Maximum", words.key_points({k: key[k] for k in ("p_mp", "v_mp", "i_mp")}, density)
        if standard := result.standard:
            parts = [f"{words.rated_power(standard, density)} (95 %)"]
            parts += (
                [words.shortfall(standard)] if standard.nameplate and not standard.low_light else []
            )
            yield "At STC", "; ".join(parts + words.rating_caveats(standard))
        if result.iec_60891:
            yield "IEC 60891", words.by_iec(result.iec_60891, density)
        for name, value in () if is_kinked(result.flags) else solved.parameters._asdict().items():
            text = words.amount(name, value, density, 4)
            text += f" ± {errors[name]:.2g}" if errors else ""
            unresolved = name == "resistance_shunt" and "shunt_unresolved" in result.flags
            yield words.QUANTITIES[name][0], "very large" if unresolved else text
        if result.cell and result.cell.idealities and not is_kinked(result.flags):
            yield "Ideality", f"{result.cell.idealities['ideality']:.3f}"
        rmse, of = (
            (result.shade.rmse, "stepped model")
            if result.shade
            else (solved.rmse, result.objective)
        )
        yield "Fit", f"{result.status}, RMSE {words.amount('rmse', rmse, density, 3)} ({of})"
    if result.validation:
        yield "Reference", "agrees" if result.validation.agrees else "disagrees"
    yield "Notes", words.inferences(result)


def _charts(result: Result) -> Iterator[str]:
    shown = view(result, 100)
    amps, watts = (words.unit(name, result.sweep.density) for name in ("i_sc", "p_mp"))
    chart = Chart(shown.volts, shown.amps, f"Current ({amps})")
    chart.x_axis("Voltage (V)")
    chart.line(shown.expected[0], shown.expected[1], kind="expected")
    chart.dots(shown.points[0], shown.points[1], "amps")
    if not result.solved:
        yield str(chart)
        return
    chart.right_axis(shown.watts, f"Power ({watts})")
    chart.dots(shown.points[0], shown.points.prod(0), "watts", shown.watts)
    chart.dots(shown.left_out[0], shown.left_out[1], "out")
    chart.line(shown.curve[0], shown.curve[1])
    chart.line(shown.curve[0], shown.curve.prod(0), shown.watts)
    chart.dots(shown.peaks[0], shown.peaks.prod(0), "peak", shown.watts)
    v, error = shown.residuals
    below = Chart(
        shown.volts, span(np.append(error, -error)), f"Measured less fit ({amps})", height=120
    )
    below.dots(v, error, "amps fine")
    legend = "Green: expected. " * bool(shown.expected.size) + "Line: the fit. Grey disc: a peak."
    below.x_axis(legend + " Red: left out." * bool(shown.left_out.size))
    yield from (str(chart), str(below))
