"""Check a fit's options. This module loads when any is given."""

from .._portable import HUGE, ZERO_CELSIUS, const

_HOTTEST = const(999)  # C: more is no temperature of a cell


def check_options(
    objectives: "tuple[str, ...]",
    objective: str,
    cells_in_series: "int | None",
    temperature: "float | None",
    noise: "tuple[float, float] | None" = None,
) -> None:
    if objective not in objectives:
        raise ValueError("objective must be one of " + ", ".join(objectives))
    if (cells_in_series or 1) < 1 or not -ZERO_CELSIUS < (temperature or 0) < _HOTTEST:
        raise ValueError("impossible cells_in_series or temperature")
    in_range = not noise or (0 <= noise[0] < HUGE and 1 / HUGE < noise[1] < HUGE)
    if not in_range or (noise and objective != "weighted"):
        raise ValueError("noise is (V, A), with A above 0, and needs the objective weighted")
