"""`pvedge deploy`."""

import tempfile
from pathlib import Path

import click

from .._board import deploy as deployment
from .._output import words
from ..errors import InputError, LinkError
from . import options
from .options import option

_KEPT = "Kept the main.py that was there; --replace-main replaces it and keeps a copy."


@click.command(cls=options.Command, short_help="Put the firmware on a board, or in a folder.")
@option("--port", metavar="PORT", help="The board's serial port. It must have MicroPython 1.20+.")
@option("--folder", type=click.Path(path_type=Path), metavar="DIR", help="Write here instead.")
@option("--circuit", type=click.Choice(deployment.CIRCUITS), default="mcp3202",
        help="The tracer that main.py drives; none leaves every pin alone.")  # fmt: skip
@option("--replace-main", is_flag=True, help="Replace a main.py that is there, and keep a copy.")
@option("--source", is_flag=True, help="Copy .py files, which take more memory, not .mpy.")
def deploy(
    port: str | None, folder: Path | None, circuit: str, replace_main: bool, source: bool
) -> None:
    """Compile the core and the firmware, copy them, reset the board and check that it answers.

    Settings and stored results on the board are never touched.
    """
    if folder and not port:
        ours = deployment.to_folder(folder, circuit, replace_main, source)
        click.echo(f"Wrote the board's files to {words.plain(folder)}." + f" {_KEPT}" * (not ours))
        return
    if folder or not port:
        raise InputError("give either --port or --folder")
    if port.partition(":")[0] == "sim":
        raise InputError("the simulated board has the firmware already")
    click.echo("Copying the firmware...")
    with tempfile.TemporaryDirectory(prefix="pvedge-") as staging:
        ours = deployment.to_board(port, Path(staging), circuit, replace_main, source)
    click.echo("Copied, and reset the board." + f" {_KEPT}" * (not ours))
    try:
        board, trouble = deployment.confirm(port, 115200)
    except LinkError as error:
        cause = "`mpremote repl` shows why" if ours else "its main.py must start the server"
        heard = str(error).partition(". ")[0]
        raise LinkError(f"the files are on the board, but {heard}; {cause}") from None
    tracer = f"tracer {board.tracer}" if board.tracer else "no tracer"
    click.echo(words.plain(f"It answers: pvedge {board.firmware} on {board.python}, {tracer}."))
    if trouble and board.tracer:
        raise LinkError(f"{trouble}. Disconnect the panel now.")
    click.echo(
        words.plain(
            f"Why: {trouble}." if trouble else "Run `pvedge selftest` before a first sweep."
        )
    )
