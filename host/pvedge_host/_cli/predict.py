"""`pvedge predict`."""

import csv
import sys
from typing import Any

import click

from .._library.request import job_of
from .._output import fields, files, modelled, plot, text, words
from .._output.view import POINTS, POWER
from .._pipeline import modelling
from .._pipeline import predict as prediction
from .._pipeline.predict import Prediction
from ..errors import InputError
from . import options
from .options import CELSIUS, IRRADIANCE, option


@click.command(cls=options.Command, short_help="Give a saved fit's curve in other conditions.")
@click.argument("path", metavar="[FIT.json]", required=False)
@option(
    "--irradiance", "light", type=IRRADIANCE, default=1000, metavar="W/m²", help="To predict for."
)
@option("--temperature", "heat", type=CELSIUS, default=25, metavar="°C", help="Of the cells.")
@option(
    "--sweep",
    metavar="NAME",
    help="The fit to use: by its sweep, file or serial number, or #N for the Nth.",
)
@option("--fit-irradiance", "irradiance", type=IRRADIANCE, metavar="W/m²",
        help="That of the sweep, if the fit lacks it.")  # fmt: skip
@option("--fit-temperature", "temperature", type=CELSIUS, metavar="°C", help="Likewise.")
@options.panel()
@option("--points", type=click.IntRange(2, 100000), default=101, metavar="N", help="On the curve.")
@options.as_json()
@option("--csv", "table", metavar="FILE", help="Write the curve; - is standard output.")
@option("--plot", "picture", metavar="FILE", help="Draw it: .png, .svg, .pdf.")
@options.force()
def predict(path: str | None, light: float, heat: float, sweep: str | None, **given: Any) -> None:
    """Give the key points and the curve at any conditions: of a fit, a model or a datasheet.

    \b
      pvedge fit sweep.csv --irradiance 940 --temperature 48 --json > fit.json
      pvedge predict fit.json --irradiance 400 --temperature 20
    """
    job, results = job_of(given), 0
    if path:
        saved = prediction.choose(list(prediction.saved_fits(path)), sweep)
    elif job.module:
        path = job.module.name
        saved = [
            {
                "source": path,
                **modelled.as_fields(modelling.from_datasheet(job.module, job.modules or 1)),
            }
        ]
    else:
        raise InputError("give a saved fit or model, or --datasheet or --module")
    outputs = [given[name] for name in ("table", "picture") if given[name]]
    if outputs and len(saved) > 1:
        raise InputError(f"{path} has {len(saved)} fits; choose one, as with --sweep '#1'")
    files.protect(outputs, [path, *job.paths], given["force"])
    for fit in saved:
        try:
            result = prediction.predict(fit, job, light, heat, given["points"])
        except InputError:
            raise
        except ValueError as error:
            text.warn(f"{path}, sweep {fit.get('sweep')}: {error}")
            continue
        results += 1
        if given["table"]:
            _write(result, given["table"])
        if given["picture"]:
            _draw(result, given["picture"])
        if given["table"] == "-":
            continue
        if given["as_json"]:
            text.print_json(fields.of_prediction(result))
            continue
        doubt = f" (from a suspect fit: {' '.join(result.flags)})" * (result.status == "suspect")
        points = words.key_points(result.key_points._asdict(), result.sweep.density)
        click.echo(words.plain(f"{_heading(result)}: {points}{doubt}"))
    sys.exit(0 if results == len(saved) else 1 if results else 2)


def _heading(result: Prediction) -> str:
    sweep = result.sweep
    return f"{words.title(sweep)} at {sweep.irradiance:g} W/m² and {sweep.temperature:g} °C"


def _write(result: Prediction, path: str) -> None:
    with files.replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(["voltage_v", "current_a" + "_cm2" * result.sweep.density])
        writer.writerows(
            zip(result.sweep.voltage.tolist(), result.sweep.current.tolist(), strict=True)
        )


def _draw(result: Prediction, path: str) -> None:
    kind, v, i = plot.check(path), result.sweep.voltage, result.sweep.current
    with files.replacing(path, binary=True) as file, plot.figure(file, kind, 7, 4.5) as page:
        left = page.subplots()
        left.set(title=f"Predicted from {_heading(result)}", xlabel="Voltage (V)")
        key, right = result.key_points._asdict(), left.twinx()
        right.grid(False)
        for axes, y, name, label, colour in (
            (left, i, "i_mp", "Current", POINTS), (right, v * i, "p_mp", "Power", POWER),
        ):  # fmt: skip
            axes.plot(v, y, color=colour)
            axes.plot(key["v_mp"], key[name], "D", color=colour)
            axes.set_ylabel(f"{label} ({words.unit(name, result.sweep.density)})", color=colour)
            axes.set_ylim(0, y.max() * (1.05 if axes is left else 1.25))
