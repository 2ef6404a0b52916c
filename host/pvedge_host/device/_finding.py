"""Which serial ports have a board, by their USB vendor. No port is opened."""

from serial.tools import list_ports

from ..errors import InputError

_ARDUINO = 0x2341
_LIKELY = {
    0x2E8A: "Raspberry Pi Pico", 0x303A: "ESP32", 0xF055: "MicroPython board",
    0x10C4: "serial bridge, as on an ESP32", 0x1A86: "serial bridge, as on an ESP32",
    _ARDUINO: "Arduino, as in an IV Swinger 2",
}  # fmt: skip


def ports() -> list[dict[str, str | None]]:
    """Each one's name, its description, and what it likely is."""
    return [
        {"port": port.device, "description": port.description, "likely": _LIKELY.get(port.vid or 0)}
        for port in sorted(list_ports.comports())
    ]


def only_board(arduino: bool = False) -> str:
    """The port of the one board that is plugged in. Raises InputError if there is not just one."""
    found = sorted(
        port.device
        for port in list_ports.comports()
        if port.vid in _LIKELY and (arduino or port.vid != _ARDUINO)
    )
    if len(found) == 1:
        return str(found[0])
    cause = f"there are several boards ({', '.join(found)})" if found else "no board is plugged in"
    raise InputError(f"{cause}: give --port. `pvedge ports` lists them, and sim is a simulated one")


def serial_number(port: str) -> str | None:
    """Of the USB device on a port, if it has one."""
    return next((x.serial_number for x in list_ports.comports() if x.device == port), None)


def port_of(number: str | None) -> str | None:
    """Where the one device with this serial number is now, as a port's name may change."""
    found = [x.device for x in list_ports.comports() if number and x.serial_number == number]
    return str(found[0]) if len(found) == 1 else None
