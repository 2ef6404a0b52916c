"""Run the real firmware as a child process, on a simulated circuit, behind a real port."""

import contextlib
import importlib.util
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from .._bundle import board_sources
from ..errors import InputError, LinkError

CIRCUITS = ("mcp3202", "adc", "ina226", "ivs2-ssr", "ivs2-fet", "ivs2-relay", "ivs2-relay-high")
PYTHONS = ("auto", "micropython", "cpython")


@dataclass(frozen=True)
class Settings:
    """The simulated board and its weather: W/m², °C, and the light that one substring loses."""

    sun: float = 1000.0
    temperature: float = 25.0
    shade: float = 0.0
    circuit: str = "mcp3202"
    python: str = "auto"
    sensors: str = "on"
    panels: str = "one"  # or "many": another for each sweep, and a few with faults

    def __post_init__(self) -> None:
        if not (0 <= self.sun <= 3000 and -50 <= self.temperature <= 120 and 0 <= self.shade <= 1):
            raise InputError("sim takes sun 0 to 3000, temperature -50 to 120 and shade 0 to 1")
        if self.sensors not in ("on", "off") or self.panels not in ("one", "many"):
            raise InputError("sim takes sensors on|off, panels one|many")
        if self.circuit not in CIRCUITS or self.python not in PYTHONS:
            raise InputError(f"sim takes circuit {'|'.join(CIRCUITS)}, python {'|'.join(PYTHONS)}")

    @classmethod
    def parse(cls, port: str) -> "Settings":
        """From "sim" or "sim:name=value,name=value"."""
        kinds: dict[str, Any] = {field.name: type(field.default) for field in fields(cls)}
        values: dict[str, Any] = {}
        for pair in filter(None, port.partition(":")[2].split(",")):
            name, _, value = pair.partition("=")
            try:
                values[name] = kinds[name](value)
            except (KeyError, ValueError):
                names = ", ".join(kinds)
                raise InputError(f"{pair!r}: sim takes name=value for {names}") from None
        return cls(**values)


@dataclass(frozen=True)
class Board:
    port: str
    modbus_port: str | None
    python: str
    process: "subprocess.Popen[bytes]"


def micropython() -> list[str] | None:
    """The command that starts the unix MicroPython, if there is one."""
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-c", "import micropython_unix as m; raise SystemExit(m.main())"]
    found = shutil.which("micropython")
    return [found] if found else None


@contextlib.contextmanager
def simulate(
    settings: Settings, flash: Path | None = None, modbus: bool = False, loopback: bool = False
) -> Iterator[Board]:
    """Start a board. Its files go to the folder `flash`, or are dropped with it."""
    loopback = loopback or not hasattr(os, "openpty")
    command = None if loopback or settings.python == "cpython" else micropython()
    if settings.python == "micropython" and not command:
        raise InputError('this needs a pty and MicroPython: run pip install ".[sim]"')
    if modbus and loopback:
        raise InputError("the simulated Modbus port needs a pty")
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pvedge-")))
        for name, source in board_sources(simulation=True).items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, home / name)
        modbus_end, modbus_port = _pty(stack) if modbus else (None, None)
        if loopback:
            inner, outer = (
                stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in "io"
            )
            end, port = subprocess.DEVNULL, f"socket://127.0.0.1:{outer.getsockname()[1]}"
            threading.Thread(target=_relay, args=(inner, outer), daemon=True).start()
        else:
            end, port = _pty(stack)
        arguments = (
            settings.circuit,
            (settings.sun, settings.temperature, settings.shade),
            str((flash or home / "flash").resolve()),
            modbus_end,
            inner.getsockname()[1] if loopback else 0,
            settings.sensors == "on",
            settings.panels == "many",
        )
        program = f"from pvedge_firmware.simulation.board import run\nrun(*{arguments!a})"
        try:
            process = subprocess.Popen(
                [*(command or [sys.executable, "-S"]), "-c", program],
                stdin=end, stdout=end, cwd=home, start_new_session=True,
                pass_fds=[modbus_end] if modbus_end else [],
                env={**os.environ, "MICROPYPATH": f"{home}:.frozen", "PYTHONPATH": str(home)},
            )  # fmt: skip
        except OSError as error:
            raise LinkError(f"cannot start the simulated board: {error}") from None
        stack.callback(process.wait)
        stack.callback(process.kill)
        yield Board(port, modbus_port, "MicroPython" if command else "CPython", process)


def _pty(stack: contextlib.ExitStack) -> tuple[int, str]:
    """The board's end, and the path of the host's. Ours stays open, so clients can come and go."""
    import tty

    board, host = os.openpty()
    stack.callback(os.close, board)
    stack.callback(os.close, host)
    tty.setraw(host)
    return board, os.ttyname(host)


def _relay(inner: socket.socket, outer: socket.socket) -> None:
    """Join the board's connection to one client after another, until either listener closes."""
    with contextlib.suppress(OSError), inner.accept()[0] as board:
        while True:
            with outer.accept()[0] as client, contextlib.suppress(ConnectionError):
                for end in (board, client):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while True:
                    source = select.select([board, client], [], [])[0][0]
                    data = source.recv(4096)
                    if not data:
                        break
                    (client if source is board else board).sendall(data)
