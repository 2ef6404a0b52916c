"""Outcomes for a terminal: one sweep in full, many as a table, or JSON lines."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import click

from .._pipeline.outcome import Outcome
from . import words

_COLOURS = {"ok": "green", "suspect": "yellow", "rejected": "red"}
_COLUMNS = "i_sc v_oc v_mp p_mp photocurrent saturation_current resistance_series "
_COLUMNS += "resistance_shunt nNsVth"
_NOTE_LINES = 200


def warn(message: str) -> None:
    click.echo(f"pvedge: {words.plain(message)}", err=True)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, allow_nan=False))


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> Iterator[str]:
    """Rows as lines, with the columns in `left` flush left and the others flush right."""
    widths: dict[int, int] = {}
    for row in rows:
        for k, cell in enumerate(row):
            widths[k] = max(widths.get(k, 0), len(cell))
    sides = {k: "<" if k in left else ">" for k in widths}
    for row in rows:
        yield "  ".join(f"{cell:{sides[k]}{widths[k]}}" for k, cell in enumerate(row)).rstrip()


def _status(fields: dict[str, Any]) -> str:
    return click.style(fields["status"], fg=_COLOURS[fields["status"]], bold=True)


def _parameters(fields: dict[str, Any]) -> Iterator[str]:
    errors, cell = fields.get("standard_errors") or {}, fields.get("per_cell", {})
    many = cell and fields["cells_in_series"] * fields["cells_in_parallel"] > 1
    rows = [["", "", "whole device", "", "per cell"]] if many else []
    for name, value in fields["parameters"].items():
        symbol = words.QUANTITIES[name][0]
        unresolved = name == "resistance_shunt" and "shunt_unresolved" in fields["flags"]
        row = [
            name,
            "" if symbol == name else symbol,
            words.amount(name, value, fields["density"], 6),
        ]
        row.append("(unresolved)" if unresolved else f"± {errors[name]:.2g}" if errors else "")
        rows.append(row + ([words.amount(name, cell[name], fields["density"], 6)] if many else []))
    rows += [[key, "n" + key[8:], f"{fields[key]:.5g}"] for key in fields if key[:8] == "ideality"]
    return aligned(rows, range(5))


def device_line(device: dict[str, Any]) -> str:
    kind = "simulated board" if device["simulated"] else "board"
    python = (
        device["python"].replace("micropython-", "MicroPython ").replace("cpython-", "CPython ")
    )
    return words.plain(f"{kind} on {python}, {device['float_bits']}-bit floats")


def _summary(fields: dict[str, Any]) -> Iterator[tuple[str, str]]:
    density, points = fields["density"], fields["key_points"]
    if points:
        power = words.key_points({"p_mp": points["p_mp"]}, density)
        if errors := fields.get("standard_errors"):
            power += f" ± {errors['p_mp']:.2g}"
        peak = words.key_points({key: points[key] for key in ("v_mp", "i_mp")}, density)
        ends = words.key_points({key: points[key] for key in ("i_sc", "v_oc")}, density)
        yield "Curve", f"{ends}, fill factor {words.fill_factor(points):.3f}"
        yield "Maximum", f"{power} at {peak}" + " (as measured)" * ("step" in fields["flags"])
        method = f"{fields['model']} diode, objective {fields['objective']}"
        method += f", by {fields['algorithm']}" if "algorithm" in fields else ""
        counts = f"{fields['points']:,} points, {fields['evaluations']:,} evaluations"
        yield "RMSE", f"{fields['rmse']:.6e} {words.unit('rmse', density)} ({method}; {counts})"
    if standard := fields.get("standard"):
        yield "At STC", words.key_points(standard["key_points"], density)
        if "shortfall" in standard:
            yield "", words.shortfall(standard)
        options = [
            {"alpha_sc": "--alpha-sc", "EgRef": "--beta-voc"}[x] for x in standard["assumed"]
        ]
        if options:
            yield "", f"typical silicon assumed; the datasheet's {' and '.join(options)} do better"
    if device := fields.get("device"):
        memory = "memory not measurable on CPython"
        if device["heap_used"]:
            memory = f"heap {device['heap_used']:,} bytes used, {device['heap_free'] or 0:,} free"
        yield "Device", f"{device_line(device)}; fit in {device['seconds'] * 1000:.1f} ms, {memory}"
    if check := fields.get("validation"):
        verdict = "agrees" if check["agrees"] else "DISAGREES"
        if check.get("device_rmse") is not None:
            gap = abs(check["device_p_mp"] / check["reference_p_mp"] - 1) * 100
            verdict += f": RMSE {check['reference_rmse']:.6e}, Pmp {gap:.4f} % from the device's"
        yield "Reference", verdict


def in_full(fields: dict[str, Any]) -> Iterator[str]:
    """Everything about one sweep."""
    reason = f" ({words.plain(fields['reason'])})" if fields["reason"] else ""
    yield f"{words.title(fields)}: {_status(fields)}{reason}"
    about = [("Notes", words.inferences(fields)), ("Conditions", words.conditions(fields))]
    yield from (f"  {name:<11}{text}" for name, text in about if text)
    if fields["parameters"]:
        yield from ("", *(f"  {line}" for line in _parameters(fields)), "")
    yield from (f"  {name:<11}{text}" for name, text in _summary(fields))
    yield from _legend(Counter(fields["flags"]), counted=False)


def _legend(flags: Counter[str], counted: bool) -> Iterator[str]:
    if flags:
        yield ""
    for flag, count in flags.most_common():
        text = f"{words.plain(flag)}{f' ({count:,})' * counted}: {words.advice(flag)}"
        yield click.wrap_text(text, 96, "  ", "    ")


def live_line(fields: dict[str, Any]) -> str:
    """One sweep in one line, for a monitor."""
    text = words.plain(fields["reason"])
    if fields["key_points"]:
        text = words.key_points(fields["key_points"])
    flags = words.plain(" ".join(fields["flags"]))
    return f"{fields['time'] or 'time unknown':<20}  {_status(fields)}  {text}  {flags}".rstrip()


class JsonLines:
    def add(self, outcome: Outcome) -> None:
        print_json(outcome.fields)

    def close(self) -> None:
        pass


class Table:
    """Prints on closing, when the widths are known and the progress bar is out of the way."""

    def __init__(self) -> None:
        self._first: dict[str, Any] | None = None
        self._rows: list[str] = []  # with their cells joined, which takes a fifth of the memory
        self._notes: dict[tuple[str, str], list[str]] = {}
        self._statuses: Counter[str] = Counter()
        self._flags: Counter[str] = Counter()
        self._verdicts: Counter[bool] = Counter()

    def add(self, outcome: Outcome) -> None:
        fields = outcome.fields
        self._first = self._first or fields
        self._statuses[fields["status"]] += 1
        self._flags.update(fields["flags"])
        if "validation" in fields:
            self._verdicts[fields["validation"]["agrees"]] += 1
        remarks = fields["flags"] + ["(per cm²)"] * fields["density"]
        cells = [""] * 12
        if outcome.fitted:
            values, standard = fields["key_points"] | fields["parameters"], fields.get("standard")
            cells[:10] = [
                *(f"{values[name]:.4g}" for name in _COLUMNS.split()),
                f"{fields['rmse']:.2e}",
            ]
            if standard:
                cells[10] = f"{standard['key_points']['p_mp']:.4g}"
                cells[11] = f"{standard['shortfall'] * 100:.1f}" if "shortfall" in standard else ""
        else:
            remarks = [f"{' '.join(fields['flags'])}: {fields['reason']}"]
        row = [fields["source"], fields["sweep"] or "", fields["status"], *cells, " ".join(remarks)]
        self._rows.append("\n".join(map(words.plain, row)))
        if note := words.inferences(fields):
            self._notes.setdefault((fields["source"], note), []).append(fields["sweep"])

    def close(self) -> None:
        if self._first:
            for line in in_full(self._first) if len(self._rows) == 1 else self._lines(self._first):
                click.echo(line)

    def _lines(self, first: dict[str, Any]) -> Iterator[str]:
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
        method = f"{first['model']} diode, objective {first['objective']}"
        yield f"{len(self._rows):,} sweeps ({method}): {counts}"
        if first["model"] != "single":
            yield "The table has the first diode; --json and --csv have the others."
        if self._verdicts:
            agreed, checked = self._verdicts[True], self._verdicts.total()
            where = f" by a {device_line(first['device'])}" if "device" in first else ""
            yield f"The reference agrees with {agreed:,} of {checked:,} fits{where}"
        yield from _legend(self._flags, counted=True)
