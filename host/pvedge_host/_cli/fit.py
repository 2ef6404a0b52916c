"""`pvedge fit` and `pvedge demo`."""

import functools
import sys
from collections.abc import Iterator
from typing import Any

import click

from .._bundle import bundled
from .._output import text
from .._output.listing import Table
from .._pipeline.result import Result
from .._run import Run, Writer
from ..errors import InputError
from . import fit_options, options
from .progress import progress


@click.command(cls=options.Command, short_help="Fit sweeps from files, or from a board's tracer.")
@click.argument("paths", nargs=-1, metavar="[FILE|FOLDER|-]...")
@fit_options.declare
def fit(paths: tuple[str, ...], **given: Any) -> None:
    """Fit the sweeps in files and folders, or on standard input.

    With --port a board does the fit and the numpy reference checks it. With --port and no file,
    the board also takes the sweep.

    \b
      pvedge fit roof/ --datasheet module.toml --report roof.html
      pvedge fit roof/ --compare
      pvedge fit sweep.csv --port /dev/ttyACM0
      pvedge fit --port COM3 --save sweep.csv --plot sweep.png
    """
    request = fit_options.request(paths, given)
    taken = request.outputs.count("-")
    if taken + given["as_json"] > 1:
        raise InputError("only one output can go to standard output")
    run = Run(request, text.warn)
    judged = bool(request.job.module or request.job.compare)
    printer: Writer = text.JsonLines() if given["as_json"] else Table(judged)
    quiet = bool(given["as_json"] or taken) and sys.stdout.isatty()
    watched = functools.partial(with_progress, len(run.inputs), quiet)
    run.deliver((lambda result: None) if taken else printer.add, watched)
    printer.close()  # only now, so that a closed pipe costs no file
    sys.exit(run.code)


def with_progress(files: int, quiet: bool, results: Iterator[Result]) -> Iterator[Result]:
    done, source = -1, None
    with progress(files if files > 1 else None, quiet) as report:
        for count, result in enumerate(results, 1):
            done, source = done + (result.sweep.source != source), result.sweep.source
            yield result
            report(done if files > 1 else count, f"{count:,} sweeps")


@click.command(cls=options.Command, context_settings={"ignore_unknown_options": True})
@click.argument("more", nargs=-1, type=click.UNPROCESSED, metavar="[OPTIONS OF FIT]...")
def demo(more: tuple[str, ...]) -> None:
    """Judge a made-up roof of twelve modules, on a simulated board."""
    known = [str(bundled("data/roof.csv")), "--port", "sim"]
    if not {"--module", "--compare"} & {word.partition("=")[0] for word in more}:
        known += ["--datasheet", str(bundled("data/roof.toml"))]
    with fit.make_context("pvedge fit", [*known, *more]) as ctx:
        fit.invoke(ctx)
