"""Small commands about boards: ports, info, config and sim."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import click
from serial.tools import list_ports

from .._board import simulator
from .._output import text, words
from ..device import connect
from ..errors import InputError, LinkError
from . import options
from .options import Number, option

# USB vendors of boards, and of the serial bridges on them
_LIKELY = {
    0x2E8A: "Raspberry Pi Pico", 0x303A: "ESP32", 0xF055: "MicroPython board",
    0x10C4: "serial bridge, as on an ESP32", 0x1A86: "serial bridge, as on an ESP32",
    0x2341: "Arduino, as in an IV Swinger 2",
}  # fmt: skip


@click.command(cls=options.Command)
@options.as_json()
def ports(as_json: bool) -> None:
    """List the serial ports, without opening any."""
    found = [
        {"port": port.device, "description": port.description, "likely": _LIKELY.get(port.vid or 0)}
        for port in sorted(list_ports.comports())
    ]
    found.append({"port": "sim", "description": "a simulated board", "likely": None})
    if as_json:
        for entry in found:
            text.print_json(entry)
        return
    rows = [[words.plain(value or "") for value in entry.values()] for entry in found]
    click.echo("\n".join(text.aligned(rows, range(3))))


@click.command(cls=options.Command)
@options.port()
@options.as_json()
def info(port: str, baud: int, as_json: bool) -> None:
    """Show a board's versions, memory, settings and stored results."""
    with connect(port, baud) as device:
        board = device.identity
        facts = dataclasses.asdict(board) | {"port": port, "simulated": device.simulated}
        settings, history = device.settings(), device.history()
    if as_json:
        text.print_json(facts | {"settings": settings, "history": dataclasses.asdict(history)})
        return
    stored = f"numbers {history.first} to {history.last}" if history.last else "none"
    rows: list[list[Any]] = [
        ["Device", text.device_line(board.python, board.float_bits, device.simulated)],
        ["Firmware", f"pvedge {facts['firmware']}, protocol {facts['protocol']}"],
        ["Capacity", f"{facts['capacity']} points"],
        ["Free heap", f"{facts['heap_free']:,} bytes" if facts["heap_free"] else "not measurable"],
        ["Tracer", facts["tracer"] or "none"],
        ["Settings", " ".join(f"{name}={value}" for name, value in settings.items())],
        ["Uptime", f"{history.uptime:,} s"],
        ["Stored results", stored + "; the last write to flash failed" * history.store_error],
    ]
    click.echo("\n".join(map(words.plain, text.aligned(rows, range(2)))))


@click.command(cls=options.Command, short_help="Show or change the settings that a board keeps.")
@click.argument("changes", nargs=-1, metavar="[NAME=VALUE]...")
@options.port()
def config(changes: tuple[str, ...], port: str, baud: int) -> None:
    """Show or change the settings that a board keeps in flash.

    \b
      interval  seconds between the sweeps that it takes by itself; 0 for none
      max_age   seconds until its refresh record is stale
      cells     cells in series, to check the ideality; 0 if unknown
    """
    pairs = [change.partition("=")[::2] for change in changes]
    for name, value in pairs:
        if not (value.isascii() and value.isdigit() and len(value) < 10):
            raise InputError(f"write {name}=NUMBER, with a whole number")
    with connect(port, baud) as device:
        for name, value in pairs:
            device.configure(name, int(value))
        for name, number in device.settings().items():
            click.echo(words.plain(f"{name}={number}"))


@click.command(cls=options.Command, short_help="Serve a simulated board until stopped.")
@option("--sun", type=Number(0, 3000), default=1000, metavar="W/m²", help="Irradiance.")
@option("--temperature", type=Number(-50, 120), default=25, metavar="°C", help="Of the cells.")
@option("--shade", type=Number(0, 1), default=0, help="Light that one substring loses, 0 to 1.")
@option("--circuit", type=click.Choice(simulator.CIRCUITS), default="mcp3202", help="The tracer.")
@option("--python", type=click.Choice(simulator.PYTHONS), default="auto", help="The interpreter.")
@option("--flash", type=click.Path(file_okay=False, path_type=Path), help="Keep its files here.")
@option("--modbus", is_flag=True, help="Also serve Modbus RTU, on the port of the second line.")
@option("--loopback", is_flag=True, help="Serve on a loopback socket, not a pty.")
def sim(flash: Path | None, modbus: bool, loopback: bool, **given: Any) -> None:
    """Run the real firmware on a simulated circuit, and print its port on the first line."""
    settings = options.pick(simulator.Settings, given)
    if flash:
        try:
            flash.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make {flash}: {error.strerror}") from None
    with contextlib.suppress(KeyboardInterrupt):
        with simulator.simulate(settings, flash, modbus, loopback) as board:
            click.echo("\n".join(filter(None, (board.port, board.modbus_port))))
            text.warn(f"the firmware is running on {board.python}; Ctrl-C stops it")
            board.process.wait()
            raise LinkError("the simulated board has stopped")
