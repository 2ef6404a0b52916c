"""Many sweeps as a table for a terminal: their health, worst first, or else their parameters."""

from collections import Counter
from collections.abc import Iterator, Sequence

import click

from .._pipeline.result import Result
from . import defects, text, verdicts, words
from .ranking import badness

_COLUMNS = "i_sc v_oc v_mp p_mp photocurrent saturation_current resistance_series "
_COLUMNS += "resistance_shunt nNsVth"
_OF_FITS = ["source", "sweep", "status"]
_OF_FITS += [f"{words.QUANTITIES[name][0]}/{words.unit(name)}" for name in _COLUMNS.split()]
_OF_FITS += ["RMSE/A", "STC/W", "short/%", "flags"]
_OF_HEALTH = ["source", "sweep", "serial", "verdict", "Pmp/W", "expected", "%", "at STC", "cause"]
_NOTE_LINES, _WORK_LINES, _LAST_SWEEPS = 200, 20, 10


def _of_fit(result: Result) -> list[str]:
    remarks, cells = [*result.flags, *["(per cm²)"] * result.sweep.density], [""] * 12
    if solved := result.solved:
        values = solved.key_points._asdict() | solved.parameters._asdict()
        cells[:10] = [*(f"{values[name]:.4g}" for name in _COLUMNS.split()), f"{solved.rmse:.2e}"]
        if standard := result.standard:
            cells[10] = words.rated_number(standard) if not standard.low_light else "too dim"
            cells[11] = "" if standard.shortfall is None else f"{standard.shortfall * 100:.1f}"
    else:
        remarks = [f"{' '.join(result.flags)}: {result.reason}"]
    return [result.sweep.source, result.sweep.name or "", result.status, *cells, " ".join(remarks)]


def _of_health(result: Result) -> list[str]:
    sweep, health, cells = result.sweep, result.health, [""] * 4
    if health and health.p_mp is not None:
        cells[0] = f"{health.p_mp:.4g}"
        if (share := verdicts.performance(health)) is not None:
            cells[1:3] = f"{health.expected_p_mp:.4g}", f"{100 * share:.0f}"
    if result.standard and not result.standard.low_light:
        cells[3] = words.rated_number(result.standard)
    remarks = [
        " ".join(health.causes) + " (defect)"
        if health and health.reason == "defect"
        else verdicts.brief(result)
    ]
    if result.status != "ok" and (not health or health.reason == "untrusted"):
        remarks.append(f"{result.status}: {' '.join(result.flags)}")
    verdict = health.verdict if health else "not judged"
    return [sweep.source, sweep.name or "", sweep.serial or "", verdict, *cells, " ".join(remarks)]


def _lines(head: Sequence[str], rows: Sequence[str], left: int) -> Iterator[str]:
    """Without empty columns. The first `left` are flush left, and the last of them coloured."""
    widths = [0] * len(head)
    for row in rows:
        widths = list(map(max, widths, map(len, row.split("\n"))))
    shown = [k for k, width in enumerate(widths[:-1]) if width]
    forms = [f"{{{k}:{'<' if k < left else '>'}{max(widths[k], len(head[k]))}}}" for k in shown]
    form = "  ".join([*forms, f"{{{len(head) - 1}}}"])
    yield form.format(*head)
    for row in rows:
        cells = row.split("\n")
        cells[left - 1] = text.coloured(
            cells[left - 1].ljust(max(widths[left - 1], len(head[left - 1])))
        )
        yield form.format(*cells).rstrip()


class Table:
    """Prints on closing, when the widths are known and the progress bar is out of the way."""

    def __init__(self, judged: bool, one_device: bool = False) -> None:
        self._judged, self._tally = judged, verdicts.Tally(one_device)
        self._one_device = one_device
        self._failed: list[Result] = []
        self._first: Result | None = None
        self._rows: list[tuple[tuple[float, float], str]] = []  # joined cells take far less memory
        self._sources: set[str] = set()
        self._notes: dict[tuple[str, str], list[str]] = {}
        self._checks: Counter[bool] = Counter()

    def add(self, result: Result) -> None:
        self._first = self._first or result
        self._tally.add(result)
        self._failed += [result] * bool(result.health and result.health.defects)
        self._sources.add(result.sweep.source)
        if result.validation:
            self._checks[result.validation.agrees] += 1
        row = _of_health(result) if self._judged else _of_fit(result)
        rank = badness(result) if self._judged else (0, 0)  # only verdicts are sorted
        self._rows.append((rank, "\n".join(map(words.plain, row))))
        for note in words.remarks(result):
            self._notes.setdefault((result.sweep.source, note), []).append(result.sweep.name or "")

    def close(self) -> None:
        if first := self._first:
            for line in text.in_full(first) if len(self._rows) == 1 else self._all(first):
                click.echo(line)

    def _all(self, first: Result) -> Iterator[str]:
        if self._judged and self._tally.verdicts:
            yield from (self._tally.answer(), "")
            yield from self._work_list()
        if self._judged:
            rows = [row for _, row in sorted(self._rows, key=lambda x: x[0], reverse=True)]
            if self._one_device:
                yield f"The last {min(len(rows), _LAST_SWEEPS)} that were read:"
                rows = [row for _, row in self._rows[-_LAST_SWEEPS:]]
            if len(self._sources) == 1:
                rows = [row[row.index("\n") :] for row in rows]
            yield from _lines(_OF_HEALTH, rows, 4)
        else:
            yield from _lines(_OF_FITS, [row for _, row in self._rows], 3)
        yield from text.legend(self._tally.limits.sentences())
        yield from text.legend(f"{x} ({n:,}): {advice}" for x, n, advice in self._tally.advice())
        yield ""
        yield from self._of_the_fits(first)
        flags = self._tally.flags.most_common()
        yield from text.legend(f"{flag} ({count:,}): {advice}" for (flag, advice), count in flags)

    def _work_list(self) -> Iterator[str]:
        """The devices that stand out, the most urgent first."""
        work = sorted(filter(self._tally.is_to_do, self._failed), key=badness, reverse=True)
        rows = [[words.device_name(x.sweep), defects.to_do(x)] for x in work[:_WORK_LINES]]
        yield from ["To do, the most urgent first:"] * bool(work)
        yield from (f"  {line}" for line in text.aligned(rows, range(2)))
        yield from [f"  and {len(work) - len(rows):,} more"] * (len(work) > len(rows))
        yield from [""] * bool(work)

    def _of_the_fits(self, first: Result) -> Iterator[str]:
        lines: dict[tuple[str, str], list[str]] = {}  # each note is said once for its file
        for (source, note), names in self._notes.items():
            which = f"sweep {names[0]}" if len(names) == 1 else f"{len(names):,} sweeps"
            lines.setdefault((source, which), []).append(note)
        for (source, which), notes in list(lines.items())[:_NOTE_LINES]:
            yield words.plain(f"{source}, {which}: {', '.join(notes)}")
        if len(lines) > _NOTE_LINES:
            yield "--json and --csv have the notes on the other sweeps"
        statuses = self._tally.statuses
        counts = ", ".join(f"{statuses[x]:,} {x}" for x in ("ok", "suspect", "rejected"))
        method = f"{first.model} diode, objective {first.objective}"
        yield f"{len(self._rows):,} sweeps ({method}): {counts}"
        if first.model != "single":
            yield "The table has the first diode; --json and --csv have the others."
        if self._checks:
            agreed, checked, where = self._checks[True], self._checks.total(), ""
            if board := first.device:
                where = f" by a {text.device_line(board.python, board.float_bits, board.simulated)}"
            yield f"The reference agrees with {agreed:,} of {checked:,} fits{where}"
        if not self._tally.verdicts:
            yield click.wrap_text(verdicts.NOT_JUDGED, text.WIDTH)
