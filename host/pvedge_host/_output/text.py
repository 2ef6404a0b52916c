"""Results for a terminal: one sweep in full, many as a table, or JSON lines."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import click

from .._pipeline.result import Result, Solved
from .._pipeline.standard import Standard
from . import fields, words

_COLOURS = {"ok": "green", "suspect": "yellow", "rejected": "red"}
_COLUMNS = "i_sc v_oc v_mp p_mp photocurrent saturation_current resistance_series "
_COLUMNS += "resistance_shunt nNsVth"
_NOTE_LINES, _JSON_LINES = 200, 100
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


def _status(result: Result) -> str:
    return click.style(result.status, fg=_COLOURS[result.status], bold=True)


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
    yield "Maximum", f"{power} at {peak}" + " (as measured)" * ("step" in result.flags)
    method = f"{result.model} diode, objective {result.objective}"
    method += f", by {solved.search.algorithm}" if solved.search else ""
    counts = f"{result.points:,} points, {result.evaluations:,} evaluations"
    yield "RMSE", f"{solved.rmse:.6e} {words.unit('rmse', density)} ({method}; {counts})"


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


def in_full(result: Result) -> Iterator[str]:
    """Everything about one sweep."""
    reason = f" ({words.plain(result.reason)})" if result.reason else ""
    yield f"{words.title(result.sweep)}: {_status(result)}{reason}"
    yield from _labelled([("Notes", words.inferences(result))])
    yield from _labelled([("Panel", words.identity(result.sweep))])
    yield from _labelled([("Conditions", words.conditions(result))])
    if solved := result.solved:
        yield from ("", *(f"  {line}" for line in _parameters(result, solved)), "")
        yield from _labelled(_curve(result, solved))
    if result.standard:
        yield from _labelled(_standard(result.standard, result.sweep.density))
    if result.iec_60891:
        yield from _labelled([("IEC 60891", words.by_iec(result.iec_60891, result.sweep.density))])
    yield from _labelled(_board(result))
    yield from _legend(Counter(result.flags), counted=False)


def _legend(flags: Counter[str], counted: bool) -> Iterator[str]:
    if flags:
        yield ""
    for flag, count in flags.most_common():
        text = f"{words.plain(flag)}{f' ({count:,})' * counted}: {words.advice(flag)}"
        yield click.wrap_text(text, 96, "  ", "    ")


def live_line(result: Result) -> str:
    """One sweep in one line, for a monitor."""
    text = words.plain(result.reason)
    if result.solved:
        text = words.key_points(result.key_points._asdict())
    flags = words.plain(" ".join(result.flags))
    return f"{result.sweep.time or 'time unknown':<20}  {_status(result)}  {text}  {flags}".rstrip()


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


class Table:
    """Prints on closing, when the widths are known and the progress bar is out of the way."""

    def __init__(self) -> None:
        self._first: Result | None = None
        self._rows: list[str] = []  # with their cells joined, which takes a fifth of the memory
        self._notes: dict[tuple[str, str], list[str]] = {}
        self._statuses: Counter[str] = Counter()
        self._flags: Counter[str] = Counter()
        self._verdicts: Counter[bool] = Counter()

    def add(self, result: Result) -> None:
        self._first = self._first or result
        self._statuses[result.status] += 1
        self._flags.update(result.flags)
        if result.validation:
            self._verdicts[result.validation.agrees] += 1
        remarks = [*result.flags, *["(per cm²)"] * result.sweep.density]
        cells = [""] * 12
        if solved := result.solved:
            values = solved.key_points._asdict() | solved.parameters._asdict()
            cells[:10] = [
                *(f"{values[name]:.4g}" for name in _COLUMNS.split()),
                f"{solved.rmse:.2e}",
            ]
            if standard := result.standard:
                cells[10] = f"{standard.key_points.p_mp:.4g}"
                cells[11] = "" if standard.shortfall is None else f"{standard.shortfall * 100:.1f}"
        else:
            remarks = [f"{' '.join(result.flags)}: {result.reason}"]
        row = [
            result.sweep.source,
            result.sweep.name or "",
            result.status,
            *cells,
            " ".join(remarks),
        ]
        self._rows.append("\n".join(map(words.plain, row)))
        if note := words.inferences(result):
            self._notes.setdefault((result.sweep.source, note), []).append(result.sweep.name or "")

    def close(self) -> None:
        if self._first:
            for line in in_full(self._first) if len(self._rows) == 1 else self._lines(self._first):
                click.echo(line)

    def _lines(self, first: Result) -> Iterator[str]:
        head = ["source", "sweep", "status"]
        head += [f"{words.QUANTITIES[name][0]}/{words.unit(name)}" for name in _COLUMNS.split()]
        head += ["RMSE/A", "STC/W", "short/%", "flags"]
        widths = [0] * len(head)
        for row in self._rows:
            widths = list(map(max, widths, map(len, row.split("\n"))))
        forms = [
            f"{{{k}:{'<' if k < 3 else '>'}{max(width, len(head[k]))}}}"
            for k, width in enumerate(widths[:-1])
            if width
        ]
        form = "  ".join([*forms, f"{{{len(head) - 1}}}"])
        yield form.format(*head)
        yield from (form.format(*row.split("\n")).rstrip() for row in self._rows)
        yield ""
        for (source, note), names in list(self._notes.items())[:_NOTE_LINES]:
            which = f"sweep {names[0]}" if len(names) == 1 else f"{len(names):,} sweeps"
            yield words.plain(f"{source}, {which}: {note}")
        if len(self._notes) > _NOTE_LINES:
            yield "--json and --csv have the notes on the other sweeps"
        counts = ", ".join(f"{self._statuses[name]:,} {name}" for name in _COLOURS)
        method = f"{first.model} diode, objective {first.objective}"
        yield f"{len(self._rows):,} sweeps ({method}): {counts}"
        if first.model != "single":
            yield "The table has the first diode; --json and --csv have the others."
        if self._verdicts:
            agreed, checked = self._verdicts[True], self._verdicts.total()
            where = ""
            if device := first.device:
                where = f" by a {device_line(device.python, device.float_bits, device.simulated)}"
            yield f"The reference agrees with {agreed:,} of {checked:,} fits{where}"
        yield from _legend(self._flags, counted=True)
