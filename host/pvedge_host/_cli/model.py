"""`pvedge model`."""

import contextlib
import functools
from typing import Any

import click

from .._library.request import from_options, job_of
from .._library.run import Run
from .._output import files, modelled, plot, text
from .._pipeline import modelling
from .._pipeline.result import Result
from ..errors import InputError
from . import fit_options, options
from .fit import with_progress
from .options import option

_USUAL = "json matrix plot datasheet module modules cells columns current-unit area".split()


@click.command(
    cls=options.Command, usual=_USUAL, short_help="Make one model of a module for all conditions."
)
@click.argument("paths", nargs=-1, metavar="[FILE|FOLDER|-]...")
@options.as_json("Output")
@option("--matrix", is_flag=True, section="Output", help="Print IEC 61853-1's power matrix too.")
@option("--plot", "picture", metavar="FILE", section="Output",
        help="Draw efficiency against light: .png, .svg, .pdf.")  # fmt: skip
@options.force("Output")
@options.panel("Panel")
@options.jobs("Panel")
@fit_options.reading
def model(
    paths: tuple[str, ...], matrix: bool, picture: str | None, as_json: bool, **given: Any
) -> None:
    """Fit PVsyst's model to sweeps of one module at many conditions, or to its datasheet.

    \b
      pvedge model sweeps.csv --cells 36 --json > model.json
      pvedge model --datasheet module.toml --matrix
    """
    job = job_of(given)
    with contextlib.ExitStack() as stack:
        if picture:
            files.protect([picture], [*paths, *job.paths], given["force"])
            kind, file = plot.check(picture), stack.enter_context(files.replacing(picture, True))
        if paths:
            results: list[Result] = []
            run = Run(from_options(paths, given), text.warn)
            run.deliver(results.append, functools.partial(with_progress, run, False))
            if run.stop:
                raise run.stop
            found = modelling.from_sweeps(results, job)
        elif job.module:
            found = modelling.from_datasheet(job.module, job.modules or 1)
        else:
            raise InputError("give files of sweeps, or --datasheet or --module")
        if picture:
            modelled.picture(found, file, kind)
    if as_json:
        text.print_json(modelled.as_fields(found))
    else:
        click.echo("\n".join(modelled.lines(found, matrix)))
