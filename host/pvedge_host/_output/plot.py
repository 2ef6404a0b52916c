"""Pictures by matplotlib: the I-V and P-V points, the fit, its maximum and the residuals."""

import contextlib
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from .._pipeline.outcome import Outcome
from ..errors import InputError, _need
from . import words
from .ranking import Worst
from .view import LEFT_OUT, MODEL, POINTS, POWER, view

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_MOST = 6


def check(path: str) -> str:
    """The format of a picture with this name. It fails now if the picture would fail later."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg, .pdf or .jpg")
    _need("matplotlib", "plot")
    return kind


@contextlib.contextmanager
def figure(file: IO[bytes], kind: str, width: float, height: float) -> Iterator[Any]:
    """A figure that is saved at the end. Its text is never read as mathematics."""
    style = {"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.25, "font.size": 9}
    with _need("matplotlib", "plot").rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        page = _need("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
        yield page
        page.savefig(file, format=kind, dpi=130)


class Plot:
    """Every sweep, or the six worst."""

    def __init__(self, file: IO[bytes], kind: str) -> None:
        self._file, self._kind, self._worst = file, kind, Worst(_MOST)

    def add(self, outcome: Outcome) -> None:
        if "unreadable" not in outcome.fields["flags"]:
            self._worst.add(outcome)

    def close(self) -> None:
        outcomes = self._worst.in_order()
        if not outcomes:
            return
        rows = 1 if len(outcomes) < 4 else 2
        columns = -(-len(outcomes) // rows)
        with figure(self._file, self._kind, 1.5 + 5.5 * columns, 5.2 * rows) as page:
            if self._worst.seen > len(outcomes):
                page.suptitle(f"The {_MOST} worst of {self._worst.seen:,} sweeps; --report has all")
            parts = page.subfigures(rows, columns, squeeze=False).flat
            for part, outcome in zip(parts, outcomes, strict=False):
                _draw(part, outcome)


def _draw(part: Any, outcome: Outcome) -> None:
    fields, shown = outcome.fields, view(outcome, 2000)
    amps, watts = (words.unit(name, fields["density"]) for name in ("i_sc", "p_mp"))
    verdict = f"{fields['status']}: {fields['reason'] or ', '.join(fields['flags'])}".rstrip(": ")
    top, bottom = part.subplots(2, 1, sharex=True, height_ratios=(3, 1))
    top.set_title(f"{words.title(fields)[-70:]}\n{textwrap.shorten(words.plain(verdict), 80)}")
    top.set(xlim=shown.volts, ylim=shown.amps, ylabel=f"Current ({amps})")
    bottom.set(xlabel="Voltage (V)", ylabel=f"Residual ({amps})")
    size = 4 if shown.points.shape[1] < 200 else 1.5
    top.plot(*shown.points, "o", ms=size, color=POINTS, label="current")
    if not outcome.fitted:
        bottom.set_yticks([])
        return
    key, power = fields["key_points"], top.twinx()
    power.set(ylim=shown.watts, ylabel=f"Power ({watts})")
    power.grid(False)
    top.plot(*shown.curve, lw=1, color=MODEL, label="fit")
    power.plot(shown.points[0], shown.points.prod(0), "o", ms=size, color=POWER, label="power")
    power.plot(shown.curve[0], shown.curve.prod(0), lw=1, color=MODEL)
    if shown.left_out.size:
        top.plot(*shown.left_out, "x", ms=5, color=LEFT_OUT, label="left out")
    peak = f"{words.amount('p_mp', key['p_mp'], fields['density'], 4)} at {key['v_mp']:.4g} V"
    top.set_title(f"{top.get_title()}\n{peak}")
    mark = {"marker": "D", "ms": 8, "mfc": "none", "mew": 1.5, "color": MODEL, "ls": ""}
    top.plot(key["v_mp"], key["i_mp"], **mark)
    power.plot(key["v_mp"], key["p_mp"], label="maximum", **mark)
    bottom.axhline(0, color=MODEL, lw=0.8)
    bottom.plot(*shown.residuals, "o", ms=size * 0.75, color=POINTS)
    part.legend(loc="outside lower center", ncols=5, frameon=False, handletextpad=0.3)
