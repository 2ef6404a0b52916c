"""Small inline charts. A report has thousands, which would take matplotlib minutes."""

import html
import math
from collections.abc import Callable

import numpy as np

from ..sweep import Floats
from .view import Span

_LEFT, _RIGHT, _TOP = 58, 52, 22


def _ticks(span: Span, count: int) -> list[float]:
    rough = (span[1] - span[0]) / count
    decade = 10 ** math.floor(math.log10(rough))
    step = decade * next(x for x in (1, 2, 5, 10) if x * decade >= rough * 0.7)
    return [k * step for k in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


class Chart:
    """One pair of axes. The style sheet gives each `kind` of mark its look."""

    def __init__(
        self,
        x: Span,
        y: Span,
        title: str,
        width: int = 520,
        height: int = 260,
        label: Callable[[float], str] = "{:.5g}".format,
    ) -> None:
        self._x, self._y, self._title = x, y, html.escape(title)
        self._size = (width, height)
        self._box = (width - _LEFT - _RIGHT, height - _TOP - 38)
        self._marks: list[str] = []
        self._labels = [f'<text x="4" y="12">{self._title}</text>']
        self._grid = ""
        for value in _ticks(y, max(self._box[1] // 40, 4)):
            row = self._row(value, y)
            self._grid += f"M0 {row:.0f}H{self._box[0]}"
            self._text(_LEFT - 6, _TOP + row + 4, label(value), "e")

    def _row(self, value: float, span: Span) -> float:
        return (span[1] - value) / (span[1] - span[0]) * self._box[1]

    def _text(self, x: float, y: float, text: str, anchor: str) -> None:
        self._labels.append(
            f'<text class="{anchor}" x="{x:.0f}" y="{y:.0f}">{html.escape(text)}</text>'
        )

    def x_axis(self, title: str, label: Callable[[float], str] = "{:.6g}".format) -> None:
        for value in _ticks(self._x, self._box[0] // 70):
            column = (value - self._x[0]) / (self._x[1] - self._x[0]) * self._box[0]
            self._grid += f"M{column:.0f} 0V{self._box[1]}"
            self._text(_LEFT + column, _TOP + self._box[1] + 15, label(value), "m")
        self._text(_LEFT + self._box[0] / 2, self._size[1] - 5, title, "m")

    def right_axis(self, span: Span, title: str) -> None:
        self._text(self._size[0] - 4, 12, title, "e w")
        for value in _ticks(span, 5):
            self._text(
                _LEFT + self._box[0] + 6, _TOP + self._row(value, span) + 4, f"{value:.4g}", "w"
            )

    def _places(self, x: Floats, y: Floats, span: Span | None) -> list[str]:
        low, high = span or self._y
        columns = (x - self._x[0]) / (self._x[1] - self._x[0]) * self._box[0]
        rows = np.nan_to_num((high - y) / (high - low) * self._box[1]).clip(-9999, 9999)
        return [f"{a:.1f} {b:.1f}" for a, b in zip(columns.tolist(), rows.tolist(), strict=True)]

    def dots(self, x: Floats, y: Floats, kind: str, span: Span | None = None) -> None:
        if len(x):
            path = "".join(f"M{place}h0" for place in self._places(x, y, span))
            self._marks.append(f'<path class="dots {kind}" d="{path}"/>')

    def line(self, x: Floats, y: Floats, span: Span | None = None, kind: str = "fit") -> None:
        if len(x):
            path = " ".join(self._places(x, y, span))
            self._marks.append(f'<path class="{kind}" d="M{path}"/>')

    def mark(self, x: float, text: str) -> None:
        """An upright line, with a word beside it."""
        self.line(np.array([x, x]), np.array(self._y), kind="mark")
        column = (x - self._x[0]) / (self._x[1] - self._x[0]) * self._box[0]
        self._text(_LEFT + column - 4, _TOP + 14, text, "e")

    def __str__(self) -> str:
        (width, height), (wide, high) = self._size, self._box
        return (
            f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{self._title}">'
            f'<svg x="{_LEFT}" y="{_TOP}" width="{wide}" height="{high}">'
            f'<path class="grid" d="{self._grid}M0 0H{wide}V{high}H0Z"/>'
            f"{''.join(self._marks)}</svg>{''.join(self._labels)}</svg>"
        )
