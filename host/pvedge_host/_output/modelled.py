"""One model for all conditions: as text, as JSON, and as a picture."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from pvedge.model import KeyPoints

from .._module.pvsyst import MATRIX, Model
from .._pipeline.modelling import Modelled
from .._pipeline.result import VERSION
from . import plot, text, words

_LISTED = 10  # left-out sweeps that the text names


def _rated(model: Model) -> KeyPoints:
    return KeyPoints(model.key_points(1000, 25).tolist())


def _matrix(model: Model) -> list[dict[str, float]]:
    return [
        {
            "irradiance": light,
            "temperature": heat,
            **KeyPoints(model.key_points(light, heat).tolist())._asdict(),
        }
        for light, heats in MATRIX.items()
        for heat in heats
    ]


def _ranges(found: Modelled) -> dict[str, list[float]]:
    columns = {
        name: [getattr(x.sweep, name) for x in found.used] for name in ("irradiance", "temperature")
    }
    return {name: [min(values), max(values)] for name, values in columns.items() if values}


def as_fields(found: Modelled) -> dict[str, Any]:
    return {
        "model": "pvsyst",
        "from": "sweeps" if found.used else "datasheet",
        "module": found.module and found.module.name,
        "pvlib": dataclasses.asdict(found.model),
        "key_points": _rated(found.model)._asdict(),
        "gamma_pmp": found.model.gamma_pmp,
        "sweeps": len(found.used),
        "ranges": _ranges(found),
        "p_mp_rms": found.p_mp_rms,
        "left_out": [
            {"source": result.sweep.source, "sweep": result.sweep.name, "reason": reason}
            for result, reason in found.left_out
        ],
        "undetermined": found.undetermined,
        "matrix": _matrix(found.model),
        "notes": list(found.module.notes) if found.module else [],
        "version": VERSION,
    }


def lines(found: Modelled, with_matrix: bool) -> Iterator[str]:
    model, ranges = found.model, _ranges(found)
    if found.used:
        (dim, bright), (cool, warm) = ranges.values()
        where = f"{dim:.0f} to {bright:.0f} W/m² and {cool:.0f} to {warm:.0f} °C"
        yield f"PVsyst model from {words.count(len(found.used), 'sweep')} at {where}"
        yield f"  It gives their power to {100 * (found.p_mp_rms or 0):.2f} % RMS."
    elif found.module:
        yield words.plain(f"PVsyst model from the datasheet of {found.module.name}")
        yield "  A datasheet says nothing of dim light: there the model is that of usual silicon."
    yield from (f"  Note: {note}" for note in (found.module.notes if found.module else ()))
    yield f"  At STC: {words.key_points(_rated(model)._asdict())}; {model.gamma_pmp:.3f} %/K\n"
    rows = [
        [
            name,
            f"{value:.6g}",
            f"assumed, as {found.undetermined[name]}" if name in found.undetermined else "",
        ]
        for name, value in dataclasses.asdict(model).items()
    ]
    yield from (f"  {line}" for line in text.aligned(rows, range(3)))
    if found.left_out:
        yield f"\nLeft out: {words.count(len(found.left_out), 'sweep')}"
        yield from (f"  {words.title(x.sweep)}: {reason}" for x, reason in found.left_out[:_LISTED])
        for reason, count in Counter(x for _, x in found.left_out[_LISTED:]).items():
            yield f"  and {count:,} more: {reason}"
    if with_matrix:
        heats = sorted({heat for row in MATRIX.values() for heat in row})
        table = [["W/m²", *(f"{heat} °C" for heat in heats)]]
        for light, own in MATRIX.items():
            table.append(
                [str(light), *(f"{model.key_points(light, x)[4]:.4g}" * (x in own) for x in heats)]
            )
        yield "\nPower in W, at the conditions of IEC 61853-1"
        yield from (f"  {line}" for line in text.aligned(table, ()))


def picture(found: Modelled, file: IO[bytes], kind: str) -> None:
    """Efficiency against light, over that at standard conditions. Colour is temperature."""
    model, rated = found.model, _rated(found.model).p_mp / 1000
    lights = np.linspace(50, max([1200, *_ranges(found).get("irradiance", [])]), 120)
    colours = {"cmap": "turbo", "vmin": 10, "vmax": 80}
    with plot.figure(file, kind, 8, 5) as page:
        axes = page.subplots()
        measured = [
            (x.sweep.irradiance, x.sweep.temperature, x.key_points.p_mp) for x in found.used
        ]
        light, heat, power = np.array(measured, float).reshape(-1, 3).T
        dots = axes.scatter(light, 100 * power / light / rated, 9, heat, **colours)
        for own in (15, 25, 50, 75):
            share = 100 * model.key_points(lights, own)[4] / lights / rated
            axes.plot(lights, share, color=dots.to_rgba(own), lw=1.5)
            axes.annotate(f" {own} °C", (lights[-1], share[-1]), va="center")
        page.colorbar(dots, label="Cell temperature (°C)")
        title = "Lines: the model" + ". Dots: the sweeps" * bool(found.used)
        axes.set(
            title=title,
            xlim=(0, 1.1 * lights[-1]),
            xlabel="Irradiance (W/m²)",
            ylabel="Efficiency (% of that at STC)",
        )
