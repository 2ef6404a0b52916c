"""The options of `pvedge fit`, and the checks between them."""

import functools
from typing import Any

import click

from .._pipeline.iec60891 import PROCEDURES
from .._pipeline.job import Job
from .._run import Request
from ..algorithms import ALGORITHMS
from ..errors import InputError
from ..reading import Options
from ..reference import MODELS
from ..reference._bounds import narrowed, physical
from . import options
from .options import CELSIUS, COUNT, IRRADIANCE, POSITIVE, SEED, Number, option

_board = functools.partial(option, section="Board")
_output = functools.partial(option, section="Output")
_panel = functools.partial(option, section="Panel")
_health = functools.partial(option, section="Health")
_method = functools.partial(option, section="Method")
_reading = functools.partial(option, section="Reading files (each overrides an inference)")

# fmt: off
reading = options.together(
    _reading("--columns", metavar="V,I", help="Voltage and current, by name or number from 1."),
    _reading("--id-column", metavar="NAME", help="The columns that name the sweeps, or none."),
    _reading("--irradiance-from", metavar="NAME", help="The column or line that has it, or none."),
    _reading("--temperature-from", metavar="NAME", help="Likewise."),
    _reading("--date-order", type=click.Choice(["dmy", "mdy"]), help="Of a date such as 6/2/25."),
    _reading("--voltage-unit", metavar="UNIT", help="V, mV, ..."),
    _reading("--current-unit", metavar="UNIT", help="A, mA, uA, mA/cm2, A/m2, ..."),
    _reading("--area", type=POSITIVE, metavar="cm²", help="Turns a density into a current."),
    _reading("--sign", type=click.Choice(["generator", "load"]),
             help="Whether a lit panel's current is positive or negative."),
    _reading("--polarity", type=click.Choice(["normal", "reversed"]), help="Of the leads."),
    _reading("--split/--no-split", default=None,
             help="Always part sweeps where the voltage turns, or never."),
    _reading("--keep-zeros", is_flag=True, help="Rows of (0, 0) are points, not padding."),
    _reading("--delimiter", metavar="MARK", help="comma, semicolon, tab, space, or a character."),
    _reading("--decimal", metavar="MARK", help="point or comma."),
    _reading("--encoding", metavar="NAME", help="Such as utf-16 or cp1251."),
    _reading("--sheet", metavar="NAME", help="The one sheet of a workbook to read."),
)
declare = options.together(
    options.port(required=False, section="Board"),
    _board("--tracer", type=click.Choice(["ivswinger2"]),
           help="The port has this tracer, not a pvedge board."),
    _board("--second-relay", is_flag=True, help="Have its second relay on for the sweep."),
    options.as_json("Output"),
    _output("--csv", metavar="FILE", help="Write a row for each sweep; - is standard output."),
    _output("--plot", metavar="FILE", help="Draw the sweep, or the six worst: .png, .svg, .pdf."),
    _output("--report", metavar="FILE", help="Write a self-contained HTML page."),
    _output("--title", default="I-V sweep report", help="The report's heading."),
    _output("--site", metavar="TEXT", help="Where the sweeps were taken, for the report."),
    _output("--save", metavar="FILE", help="Write the measured points as CSV."),
    options.force("Output"),
    options.panel("Panel"),
    _panel("--parallel", type=COUNT, default=1, metavar="N", help="Strings of cells in parallel."),
    _panel("--temperature", type=CELSIUS, metavar="°C", help="Of the cells."),
    _panel("--irradiance", type=IRRADIANCE, metavar="W/m²",
           help="With a temperature it gives the values at standard conditions."),
    _panel("--nameplate", type=POSITIVE, metavar="W", help="Rated power, for the shortfall."),
    _panel("--iec", type=click.Choice(PROCEDURES), metavar="1|2|4",
           help="Also move the points to standard conditions by this procedure of IEC 60891."),
    _panel("--iec-rs", type=Number(0, 1e6), metavar="Ω", help="Its Rs; else the fit's."),
    _panel("--iec-kappa", type=Number(-99, 99), default=0, metavar="Ω/K", help="Its κ; else 0."),
    _health("--compare", is_flag=True,
            help="Hold the sweeps against each other, and not against a datasheet."),
    options.verdict("Health"),
    _health("--fail-exit", is_flag=True, help="Exit with 5 if a panel fails."),
    options.objective("Method"),
    _method("--seed", type=SEED, default=1, metavar="N", help="Reproduces a run."),
    _method("--combine", is_flag=True,
            help="All the sweeps are repeats: give one parameter set for them."),
    _method("--reference", is_flag=True,
            help="Fit with the numpy reference, not the core. The next seven options imply it."),
    _method("--model", type=click.Choice(list(MODELS)), default="single", help="Diodes."),
    _method("--algorithm", type=click.Choice(list(ALGORITHMS)), metavar="NAME",
            help=f"A paper's method, unpolished: {', '.join(ALGORITHMS)}."),
    _method("--evaluations", type=COUNT, metavar="N", help="The algorithm's budget."),
    _method("--population", type=click.IntRange(3, 5000), metavar="N", help="Its population."),
    _method("--bound", multiple=True, metavar="NAME=LOW:HIGH",
            help="Bound a parameter of the whole device, or the ideality. Repeatable."),
    _method("--fix", multiple=True, metavar="NAME=VALUE", help="Fix one. Repeatable."),
    _method("--keep-all", is_flag=True, help="Leave no point out, clipped or stray."),
    options.jobs("Method"),
    reading,
)
# fmt: on


def _bounds(ranges: tuple[str, ...], values: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    found = {}
    for texts, count, form in (
        (ranges, 2, "--bound NAME=LOW:HIGH"),
        (values, 1, "--fix NAME=VALUE"),
    ):
        for text in texts:
            name, _, rest = text.partition("=")
            try:
                ends = [float(word) for word in rest.split(":")]
            except ValueError:
                ends = []
            if len(ends) != count:
                raise InputError(f"{text!r} is not of the form {form}")
            found[name.strip()] = (ends[0], ends[-1])
    return found


def request(paths: tuple[str, ...], given: dict[str, Any]) -> Request:
    """Raises InputError for options that cannot go together."""
    parts = {"paths": paths, "job": _job(given), "reading": options.pick(Options, given)}
    if not paths and not given["port"]:
        raise InputError("give a file, a folder or - for standard input; or --port, to sweep")
    if paths and given["tracer"]:
        raise InputError("--tracer takes a sweep itself, so it goes with no file")
    return options.pick(Request, given | parts)


def _job(given: dict[str, Any]) -> Job:
    job = options.job(given | {"bounds": _bounds(given["bound"], given["fix"])})
    model = MODELS[job.model]
    narrowed(model, physical(model, 1, 1), job.bounds, 1)
    if (job.evaluations or job.population) and not job.algorithm:
        raise InputError("--evaluations and --population need --algorithm")
    if job.algorithm:  # a budget or a population that it cannot take fails at once
        ALGORITHMS[job.algorithm](lambda x: 0, [0], [1], target=0, **job.sizes)
    if given["port"] and not given["tracer"] and job.by_reference:
        raise InputError(
            "the device fits one diode, by its own method. Leave out --port to use "
            + (f"--model {job.model}" if job.model != "single" else "the reference's options")
        )
    if given["combine"] and job.model != "single":
        raise InputError("--combine is for the single-diode model")
    if job.compare and (given["combine"] or job.model != "single"):
        raise InputError("--compare needs each sweep's own single-diode fit")
    if given["fail_exit"] and not (job.module or job.compare or given["port"]):
        raise InputError("--fail-exit needs --datasheet, --module or --compare, to judge by")
    if given["second_relay"] and not given["tracer"]:
        raise InputError("--second-relay needs --tracer ivswinger2")
    if given["tracer"] and not given["port"]:
        raise InputError("--tracer needs --port")
    return job
