"""`pvedge fit` and `pvedge demo`."""

import contextlib
import functools
import os
import sys
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from .._bundle import bundled
from .._output import files, plot, tables, text
from .._output.report import Report
from .._pipeline import remote, repeated, stream
from .._pipeline.job import Job
from .._pipeline.outcome import Outcome
from .._pipeline.stream import Remark
from ..device import connect
from ..errors import InputError, LinkError
from ..reading import Options, find_files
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
      pvedge fit roof/ --report roof.html
      pvedge fit sweep.csv --port /dev/ttyACM0
      pvedge fit --port COM3 --save sweep.csv --plot sweep.png
    """
    job = fit_options.job_of(given)
    if not paths and not given["port"]:
        raise InputError("give a file, a folder or - for standard input; or --port, to sweep")
    if paths and given["tracer"]:
        raise InputError("--tracer takes a sweep itself, so it goes with no file")
    outputs = [given[name] for name in ("csv", "plot", "report", "save") if given[name]]
    if outputs.count("-") + given["as_json"] > 1:
        raise InputError("only one output can go to standard output")
    inputs = _expand(paths)
    files.protect(outputs, inputs, given["force"])
    printers: list[Any] = (
        [] if "-" in outputs else [text.JsonLines() if given["as_json"] else text.Table()]
    )
    with contextlib.ExitStack() as stack:
        writers = _writers(stack, given)
        results = stack.enter_context(contextlib.closing(_results(inputs, job, given)))
        quiet = (given["as_json"] or "-" in outputs) and sys.stdout.isatty()
        code = _deliver(_shown(results, inputs, quiet), writers + printers, job, given["combine"])
        for writer in writers:
            writer.close()
    for printer in printers:  # only now, so that a closed pipe costs no file
        printer.close()
    sys.exit(code)


@click.command(cls=options.Command, context_settings={"ignore_unknown_options": True})
@click.argument("more", nargs=-1, type=click.UNPROCESSED, metavar="[OPTIONS OF FIT]...")
def demo(more: tuple[str, ...]) -> None:
    """Fit a bundled curve on a simulated board."""
    known = ["--port", "sim", "--cells", "1", "--temperature", "33"]
    with fit.make_context(
        "pvedge fit", [str(bundled("data/rtc_france.csv")), *known, *more]
    ) as ctx:
        fit.invoke(ctx)


def _expand(paths: Iterable[str]) -> list[str]:
    """Folders become their files, less pictures, documents and our own results."""
    found: list[str] = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        data, others = find_files(Path(path))
        sweeps = [str(file) for file in data if not tables.is_results(str(file))]
        if not sweeps:
            raise InputError(f"{path}: the folder has no data files")
        if skipped := [file.name for file in others]:
            text.warn(f"{path}: not data: {', '.join(skipped[:5])}" + ", ..." * (len(skipped) > 5))
        found += sweeps
    return found


def _writers(stack: contextlib.ExitStack, given: dict[str, Any]) -> list[Any]:
    """Opened before the work, so that a bad path costs no sweep."""

    def opened(name: str) -> Any:
        return stack.enter_context(files.replacing(given[name], binary=name == "plot"))

    writers: list[Any] = []
    if given["save"]:
        writers.append(tables.Points(opened("save")))
    if given["csv"]:
        writers.append(tables.Results(opened("csv"), given["model"]))
    if given["plot"]:
        kind = plot.check(given["plot"])
        writers.append(plot.Plot(opened("plot"), kind))
    if given["report"]:
        writers.append(Report(opened("report"), given["title"]))
    return writers


def _results(
    inputs: list[str], job: Job, given: dict[str, Any]
) -> Generator[Outcome | Remark, None, None]:
    reading = options.pick(Options, given)
    if given["tracer"]:
        yield remote.sweep_with_ivswinger(given["port"], job)
    elif not given["port"]:
        yield from stream.in_batches(inputs, reading, job, given["jobs"])
    else:
        with connect(given["port"], given["baud"]) as device:
            if not inputs:
                yield remote.sweep_on(device, job)
            yield from stream.one_by_one(
                inputs, reading, functools.partial(remote.fit_on, device, job)
            )


def _shown(
    results: Iterable[Outcome | Remark], inputs: list[str], quiet: bool
) -> Iterator[Outcome]:
    """The outcomes, under a progress bar. Complaints about files wait until it is gone."""
    complaints: list[str] = []
    count, done, source = 0, -1, None
    try:
        with progress(len(inputs) if len(inputs) > 1 else None, quiet) as report:
            for result in results:
                if isinstance(result, Remark):
                    complaints.append(result.text)
                    continue
                count, done = count + 1, done + (result.sweep.source != source)
                source = result.sweep.source
                if "unreadable" in result.fields["flags"]:
                    complaint = f"{source}: {result.fields['reason']}"
                    if count == 1 == len(inputs):
                        raise InputError(complaint)
                    complaints.append(complaint)
                yield result
                report(done if len(inputs) > 1 else count, f"{count:,} sweeps")
    finally:
        for complaint in complaints:
            text.warn(complaint)


def _deliver(outcomes: Iterator[Outcome], writers: list[Any], job: Job, combine: bool) -> int:
    """Give the exit code. What was fitted before a lost link or Ctrl-C is still written."""
    code, repeats = 0, []
    try:
        for outcome in outcomes:
            code = max(code, outcome.exit_code)
            if combine:
                repeats.append(outcome)
            for writer in writers:
                if not combine or isinstance(writer, tables.Points):
                    writer.add(outcome)
    except LinkError as error:
        text.warn(str(error))
        code = max(code, error.exit_code)
    except KeyboardInterrupt:
        text.warn("interrupted; the results are those so far")
        code = 130
    if repeats:
        combined = repeated.combine(repeats, job)
        for writer in writers:
            if not isinstance(writer, tables.Points):
                writer.add(combined)
    return code
