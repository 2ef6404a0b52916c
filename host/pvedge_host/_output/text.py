"""Results for a terminal: one sweep in full or in a line, or JSON lines."""

import json
from collections.abc import Iterable, Iterator, Sequence

import click

from pvedge.health import Health
from pvedge.result import is_kinked

from .._pipeline.result import Result, Solved
from .._pipeline.standard import Standard
from . import fields, verdicts, words

_COLOURS = {"ok": "green", "suspect": "yellow", "rejected": "red"}
_COLOURS |= {"pass": "green", "inconclusive": "yellow", "fail": "red"}
WIDTH = 96  # characters in a line of prose
_JSON_LINES = 100
_JSON = json.JSONEncoder(allow_nan=False, check_circular=False)


def warn(message: str) -> None:
    click.echo(f"pvedge: {words.plain(message)}", err=True)


def print_json(value: object) -> None:
    click.echo(_JSON.encode(value))


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> Iterator[str]:
    """Rows as lines, with the columns in `left` flush left and the others flush right."""
    widths: dict[int, int] = {}
    for row in rows:
        for k, cell in enumerate(row):
            widths[k] = max(widths.get(k, 0), len(cell))
    sides = {k: "<" if k in left else ">" for k in widths}
    for row in rows:
        yield "  ".join(f"{cell:{sides[k]}{widths[k]}}" for k, cell in enumerate(row)).rstrip()


def coloured(word: str) -> str:
    """A status or a verdict, which may be padded."""
    return click.style(word, fg=_COLOURS.get(word.strip()), bold=True)


def _parameters(result: Result, solved: Solved) -> Iterator[str]:
    errors, cell, density = solved.standard_errors, result.cell, result.sweep.density
    many = cell and (result.sweep.cells_in_series or 1) * cell.in_parallel > 1
    rows = [["", "", "whole device", "", "per cell"]] if many else []
    for place, (name, value) in enumerate(solved.parameters._asdict().items()):
        symbol = words.QUANTITIES[name][0]
        unresolved = name == "resistance_shunt" and "shunt_unresolved" in result.flags
        row = [name, "" if symbol == name else symbol, words.amount(name, value, density, 6)]
        row.append("(unresolved)" if unresolved else f"± {errors[name]:.2g}" if errors else "")
        if cell and many:
            row.append(words.amount(name, cell.parameters[place], density, 6))
        rows.append(row)
    for name, value in cell.idealities.items() if cell else ():
        rows.append([name, name.replace("ideality", "n"), f"{value:.5g}"])
    return aligned(rows, range(5))


def device_line(python: str, float_bits: int, simulated: bool) -> str:
    kind = "simulated board" if simulated else "board"
    python = python.replace("micropython-", "MicroPython ").replace("cpython-", "CPython ")
    return words.plain(f"{kind} on {python}, {float_bits}-bit floats")


def _curve(result: Result, solved: Solved) -> Iterator[tuple[str, str]]:
    density, points = result.sweep.density, solved.key_points._asdict()
    power = words.key_points({"p_mp": points["p_mp"]}, density)
    if solved.standard_errors:
        power += f" ± {solved.standard_errors['p_mp']:.2g}"
    peak = words.key_points({key: points[key] for key in ("v_mp", "i_mp")}, density)
    ends = words.key_points({key: points[key] for key in ("i_sc", "v_oc")}, density)
    yield "Curve", f"{ends}, fill factor {words.fill_factor(solved.key_points):.3f}"
    yield "Maximum", f"{power} at {peak}" + " (as measured)" * is_kinked(result.flags)
    method = f"{result.model} diode, objective {result.objective}"
    method += f", by {solved.search.algorithm}" if solved.search else ""
    counts = f"{result.points:,} points, {result.evaluations:,} evaluations"
    yield "RMSE", f"{solved.rmse:.6e} {words.unit('rmse', density)} ({method}; {counts})"
    if solved.noise:
        yield (
            "Noise",
            f"{solved.noise[0]:.2g} V and {words.amount('rmse', solved.noise[1], density, 2)}",
        )


def _standard(standard: Standard, density: bool) -> Iterator[tuple[str, str]]:
    others = {name: x for name, x in standard.key_points._asdict().items() if name != "p_mp"}
    yield (
        "At STC",
        f"Pmp {words.rated_power(standard, density)} (95 %), {words.key_points(others, density)}",
    )
    if standard.nameplate and not standard.low_light:
        yield "", words.shortfall(standard)
    yield from (("", caveat) for caveat in words.rating_caveats(standard))


def _board(result: Result) -> Iterator[tuple[str, str]]:
    if device := result.device:
        memory = "memory not measurable on CPython"
        if device.heap_used:
            memory = f"heap {device.heap_used:,} bytes used, {device.heap_free or 0:,} free"
        name = device_line(device.python, device.float_bits, device.simulated)
        yield "Device", f"{name}; fit in {device.seconds * 1000:.1f} ms, {memory}"
    if check := result.validation:
        verdict = "agrees" if check.agrees else "DISAGREES"
        if check.device_p_mp is not None and check.reference_p_mp:
            gap = abs(check.device_p_mp / check.reference_p_mp - 1) * 100
            verdict += f": RMSE {check.reference_rmse:.6e}, Pmp {gap:.4f} % from the device's"
        yield "Reference", verdict


def _labelled(rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    return (f"  {name:<11}{text}" for name, text in rows if text)


def _paragraphs(name: str, texts: Iterable[str]) -> Iterator[str]:
    for text in filter(None, texts):
        yield click.wrap_text(text, WIDTH, f"  {name:<11}", " " * 13)
        name = ""


def _health(result: Result, health: Health) -> Iterator[str]:
    yield f"{coloured(health.verdict)}: {verdicts.headline(health, result.sweep.density)}"
    yield from (f"{name}: {text}" for name, text in verdicts.findings(result))
    yield from (verdicts.inferred(health), verdicts.reason(health))


def in_full(result: Result) -> Iterator[str]:
    """Everything about one sweep."""
    reason = f" ({words.plain(result.reason)})" if result.reason else ""
    verdict = f"{coloured(result.health.verdict)}; the fit is " if result.health else ""
    yield f"{words.title(result.sweep)}: {verdict}{coloured(result.status)}{reason}"
    yield from _labelled([("Notes", words.inferences(result))])
    yield from _labelled([("Panel", words.identity(result.sweep))])
    yield from _labelled([("Conditions", words.conditions(result))])
    if result.health:
        yield from _paragraphs("Health", _health(result, result.health))
    if solved := result.solved:
        yield from ("", *(f"  {line}" for line in _parameters(result, solved)), "")
        yield from _labelled(_curve(result, solved))
    if shade := result.shade:
        peaks = "; ".join(
            f"{verdicts.watts(p, result.sweep.density)} at {v:.4g} V" for v, _, p in shade.peaks()
        )
        error = words.amount("rmse", shade.rmse, result.sweep.density, 2)
        told = result.health and "mismatch" in result.health.causes
        said = [] if told else [verdicts.shade(result, shade)]
        yield from _paragraphs(
            "Shade", [*said, f"Peaks: {peaks}. RMSE of the stepped model {error}."]
        )
    if result.standard:
        yield from _labelled(_standard(result.standard, result.sweep.density))
    if result.iec_60891:
        yield from _labelled([("IEC 60891", words.by_iec(result.iec_60891, result.sweep.density))])
    yield from _labelled(_board(result))
    if not result.health and result.solved:
        yield from _paragraphs(
            "Health", ["not judged; that takes a datasheet, or more sweeps and `pvedge check`"]
        )
    yield from legend(f"{flag}: {verdicts.flag_advice(result, flag)}" for flag in result.flags)


def legend(entries: Iterable[str]) -> Iterator[str]:
    for place, entry in enumerate(entries):
        yield "\n" * (place == 0) + click.wrap_text(words.plain(entry), WIDTH, "  ", "    ")


def live_line(result: Result) -> str:
    """One sweep in one line, for a monitor."""
    text = words.plain(result.reason)
    if result.solved:
        text = words.key_points(result.key_points._asdict())
    flags = words.plain(" ".join(result.flags))
    if health := result.health:
        text += f"  {coloured(health.verdict)} {verdicts.brief(result)}".rstrip()
    when = result.sweep.time or "time unknown"
    return f"{when:<20}  {coloured(result.status)}  {text}  {flags}".rstrip()


class JsonLines:
    """Many lines go out at once, unless a board makes them wait."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def add(self, result: Result) -> None:
        self._lines.append(_JSON.encode(fields.of_result(result)) + "\n")
        if result.device or len(self._lines) == _JSON_LINES:
            self.close()

    def close(self) -> None:
        click.echo("".join(self._lines), nl=False, color=True)  # with no search for colours
        self._lines = []
