"""Wires the real firmware to a simulated circuit, as main.py wires it to a real one."""

import sys

from ..adc import MCP3202, OnChip
from ..capacitor import CapacitorTracer
from ..console import Console
from ..ina226 import INA226
from ..modbus import Modbus
from ..server import Server
from ..station import Station
from ..stepped import SteppedTracer
from ..store import Store
from ..wiring import CLOSING, Switch
from .capacitor_circuit import CapacitorCircuit
from .panel import LARGE, SMALL, Panel
from .roof import Roof
from .stepped_circuit import SteppedCircuit
from .weather import sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..tracer import Tracer


def wire(circuit: str, *weather: float, **flaws: "Any") -> "tuple[Tracer, Any]":
    """A driver on its circuit (one of main.py's), and that circuit.

    The flaw `board` puts the driver on another circuit than its own.
    """
    if circuit == "ina226":
        load = SteppedCircuit(Panel(SMALL, *weather), **flaws)
        return SteppedTracer(INA226(load, clock=load), load, clock=load), load
    flaws["board"] = flaws.get("board", circuit)
    bank = CapacitorCircuit(Panel(LARGE, *weather), **flaws)
    adc = OnChip(*bank.inputs) if circuit == "adc" else MCP3202(bank, bank)
    connect, bypass, bleed = [
        Switch(getattr(bank, name), CLOSING[circuit][name], circuit)
        if name in CLOSING[circuit]
        else None
        for name in ("connect", "bypass", "bleed")
    ]
    assert connect
    return CapacitorTracer(adc, connect, bypass, bleed, clock=bank), bank


def _uart(descriptor: int) -> Console:
    return Console(open(descriptor, "r+b", buffering=0))


class _Socket:
    """A loopback connection, for platforms without a pty."""

    def __init__(self, port: int) -> None:
        import socket

        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.write = self._socket.sendall

    def read(self) -> bytes:
        import select

        if not select.select([self._socket], [], [], 0)[0]:
            return b""
        data = self._socket.recv(256)
        if not data:
            raise EOFError
        return data


def run(
    circuit: str,
    weather: "tuple[float, ...]",
    folder: str,
    modbus: "int | None",
    socket: int,
    sensed: bool = True,
    many: bool = False,
) -> None:
    """Serve on standard input and output, or a loopback `socket`, until the other end closes."""
    port: Any
    if socket:
        port = _Socket(socket)
    else:
        port = Console() if sys.implementation.name == "micropython" else _uart(0)
    tracer, bench = wire(circuit, *weather)
    roof = Roof(bench, SMALL if circuit == "ina226" else LARGE, *weather) if many else None
    station = Station(
        tracer,
        Store(folder),
        on_fit=roof.move_on if roof else None,
        sensors=(roof or sensors(bench, *weather[:2])) if sensed else None,
    )
    try:
        port.write(b"pvedge simulated board\r\n")
        Server(station, port, modbus=Modbus(_uart(modbus)) if modbus else None).serve()
    except (EOFError, OSError, KeyboardInterrupt):
        pass
