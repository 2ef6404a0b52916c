"""The named circuits and their switches. This imports nothing, so it can run first at boot."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from ._hardware import Output, PinClass

# The level that closes each switch of a capacitor tracer. A switch that is not listed is absent.
CLOSING = {
    "mcp3202": {"connect": 1, "bypass": 1, "bleed": 1},
    "adc": {"connect": 1, "bypass": 1, "bleed": 1},
    "ivs2-ssr": {"connect": 0, "bypass": 0, "bleed": 1},
    "ivs2-fet": {"connect": 0, "bypass": 1, "bleed": 1},
    "ivs2-relay": {"connect": 0},
    "ivs2-relay-high": {"connect": 1},
}
_AT_REST = (("connect", 0), ("bypass", 0), ("bleed", 1))  # in the order that is safe


class Switch:
    """An output on which value(1) closes the switch, whichever level does that."""

    def __init__(self, pin: "Output", closing: int = 1, circuit: str = "custom") -> None:
        self._pin, self._closing, self.circuit = pin, closing, circuit

    def value(self, closed: int) -> None:
        self._pin.value(self._closing if closed else 1 - self._closing)


def switches(
    pin_class: "PinClass", pins: "Mapping[str, int]", circuit: str
) -> "list[Switch | None]":
    """Connect, bypass and bleed. Each pin is at its safe level from the moment it is an output."""
    found: list[Switch | None] = []
    for name, closed in _AT_REST:
        closing = CLOSING[circuit].get(name)
        if closing is None:
            found.append(None)
        else:
            level = closing if closed else 1 - closing
            found.append(
                Switch(pin_class(pins[name], pin_class.OUT, value=level), closing, circuit)
            )
    return found


def esp32_variant(machine: str) -> str:
    """Such as "S3" or "C3", from sys.implementation._machine; "" for the first ESP32.

    Its packages and builds, such as ESP32-PICO-D4 or one with SPIRAM, are the first ESP32.
    """
    for rest in machine.upper().split("ESP32")[1:]:
        rest = rest.lstrip("-_ ")
        if len(rest) > 1 and rest[0] in "SCHP" and rest[1].isdigit():
            return rest[:2]
    return ""
