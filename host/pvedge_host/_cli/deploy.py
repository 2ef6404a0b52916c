"""`pvedge deploy`."""

import tempfile
from pathlib import Path

import click

from .._output import words
from ..device import _deploy as deployment
from ..device._finding import only_board
from ..device._main_program import CIRCUITS, Plan, Setup
from ..errors import InputError, LinkError
from . import options
from .options import number, option

_KEPT = "Kept the main.py that was there; --replace-main replaces it and keeps a copy."


@click.command(cls=options.Command, short_help="Put the firmware on a board, or in a folder.")
@option("--port", metavar="PORT", help="Of a board with MicroPython 1.20+. Else the only one.")
@option("--folder", type=click.Path(path_type=Path), metavar="DIR", help="Write here instead.")
@option("--circuit", type=click.Choice(CIRCUITS),
        help="The tracer, or none. Else as before; on a new board, mcp3202.")  # fmt: skip
@option("--vref", type=number(1, 5.6), metavar="V",
        help="The converter's reference: an MCP3202's supply. Else as before.")  # fmt: skip
@option("--replace-main", is_flag=True, help="Replace a main.py that is there, and keep a copy.")
@option("--source", is_flag=True, help="Copy .py files, which take more memory, not .mpy.")
def deploy(
    port: str | None,
    folder: Path | None,
    circuit: str | None,
    vref: float | None,
    replace_main: bool,
    source: bool,
) -> None:
    """Compile the core and the firmware, copy them, reset the board and check that it answers.

    State the circuit and the reference once: later deploys keep them. Settings and stored results
    on the board are never touched.
    """
    asked = Setup(circuit, vref)
    if folder and not port:
        done = deployment.to_folder(folder, asked, replace_main, source)
        click.echo(f"Wrote the board's files to {words.plain(folder)}. {_of_main(done)}")
        return
    if folder:
        raise InputError("give either --port or --folder")
    port = port or only_board()
    if port.partition(":")[0] == "sim":
        raise InputError("the simulated board has the firmware already")
    click.echo("Copying the firmware...")
    with tempfile.TemporaryDirectory(prefix="pvedge-") as staging:
        done = deployment.to_board(port, Path(staging), asked, replace_main, source)
    click.echo(f"Copied, and reset the board. {_of_main(done)}")
    _confirm(port, asked, done)


def _of_main(done: Plan) -> str:
    named = f"main.py has {done.setup}." if done.setup.circuit else "main.py names no circuit."
    if "assumed" in named and done.setup.circuit != "adc":
        named += " If the MCP3202 is on 3.3 V, add --vref 3.3."
    return named + f" {_KEPT}" * (not done.program)


def _confirm(port: str, asked: Setup, done: Plan) -> None:
    try:
        board, circuit, trouble = deployment.confirm(port, 115200)
    except LinkError as error:
        cause = "`mpremote repl` shows why" if done.program else "its main.py must start the server"
        heard = str(error).partition(". ")[0]
        raise LinkError(f"the files are on the board, but {heard}; {cause}") from None
    live = f"circuit {circuit}" if circuit else "no tracer"
    click.echo(words.plain(f"It answers: pvedge {board.firmware} on {board.python}, {live}."))
    if trouble and board.tracer:
        raise LinkError(f"{trouble}. Disconnect the panel now.")
    if asked.circuit not in (None, circuit.name if circuit else "none") and done.program:
        raise LinkError(f"the board does not drive circuit {asked.circuit}: {trouble or live}")
    advice = f"Why: {trouble}." if trouble else "Run `pvedge selftest` before a first sweep."
    click.echo(words.plain(advice))
