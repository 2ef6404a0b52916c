"""Stay with a board through unplugging and resets."""

import os
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

from serial.tools import list_ports

from ..errors import LinkError
from . import Device, connect

_Item = TypeVar("_Item")
_RETRY_S = 1.0


def _identity(port: Any) -> tuple[object, ...]:
    """A USB device's serial number, or the socket that it is in if it has none."""
    return port.vid, port.pid, port.serial_number or port.location


def _identity_of(name: str) -> tuple[object, ...] | None:
    for port in list_ports.comports():
        if port.device in (name, os.path.realpath(name)) and port.vid and _identity(port)[2]:
            return _identity(port)
    return None


def _name_now(name: str, identity: tuple[object, ...] | None) -> str:
    """A board that is plugged in again may get another name, and another device may get its own."""
    if not identity:
        return name
    found = [port.device for port in list_ports.comports() if _identity(port) == identity]
    if name in found or os.path.realpath(name) in found:
        return name
    if len(found) != 1:
        raise LinkError(f"the board that was on {name} is not plugged in.")
    return found[0]


def persist(
    port: str, baud: int, work: Callable[[Device], Iterator[_Item]], warn: Callable[[str], None]
) -> Generator[_Item, None, None]:
    """What `work` yields, over one connection after another, until it ends.

    Only a port that has never answered is an error: that is more likely a slip than an outage.
    """
    answered, lost, identity = False, "", _identity_of(port)
    while True:
        try:
            name = _name_now(port, identity)
            with connect(name, baud) as device:
                answered = True
                for item in work(device):
                    if lost:
                        warn(f"{port} is back" + f", as {name}" * (name != port))
                    lost = ""
                    yield item
                return
        except LinkError as error:
            if not answered:
                raise
            if not lost:
                warn(f"{error} Trying again until it answers.")
            lost = str(error)
            time.sleep(_RETRY_S)
