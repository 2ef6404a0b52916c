"""The board's main.py: what it says of the circuit, and whether a deploy may rewrite it."""

import re
from dataclasses import dataclass

from .._bundle import bundled
from ..errors import InputError
from . import _simulator as simulator

CIRCUITS = (*simulator.CIRCUITS, "none")
_USUAL_CIRCUIT = "mcp3202"
_CIRCUIT = re.compile(r"""^CIRCUIT *= *["']([\w-]+)["']""", re.M)
_VREF = re.compile(r"^VREF *= *([\d.]+|None)", re.M)
# Where a main.py of the user's own, or of an earlier release, says the same.
_WIRED = re.compile(r"""^[^#\n]*switches\(.*["']([\w-]+)["']\)""", re.M)
_OLD_VREF = re.compile(r"adc, reference = MCP3202\(.*\), (\d+\.?\d*)")


@dataclass(frozen=True)
class Setup:
    """None is what has not been stated. `vref` is the converter's reference, in V."""

    circuit: str | None = None
    vref: float | None = None

    @property
    def volts(self) -> float:
        """The reference that main.py then takes."""
        return self.vref or (3.3 if self.circuit == "adc" else 5.0)

    def __str__(self) -> str:
        if self.circuit in ("ina226", "none"):
            return f"circuit {self.circuit}"
        return f"circuit {self.circuit}, reference {self.volts:g} V" + " (assumed)" * (
            not self.vref
        )


def main_program(circuit: str, vref: float | None = None) -> str:
    text = bundled("firmware/main.py").read_text("utf-8")
    return _VREF.sub(f"VREF = {vref}", _CIRCUIT.sub(f'CIRCUIT = "{circuit}"', text))


def stated_in(program: str) -> Setup:
    named = _CIRCUIT.findall(program) or _WIRED.findall(program)
    circuit = named[-1] if named and named[-1] in CIRCUITS else None
    stated = [x for x in _VREF.findall(program) if x != "None"]
    edited = [x for x in _OLD_VREF.findall(program) if float(x) != 5 and circuit != "adc"]
    return Setup(circuit, float((stated or edited)[-1]) if stated or edited else None)


@dataclass(frozen=True)
class Plan:
    """`program` is the main.py to write, if any; `keeps_copy` is for one that the user wrote."""

    setup: Setup
    program: str | None
    keeps_copy: bool = False


def plan(theirs: bytes | None, asked: Setup, replace: bool) -> Plan:
    """What is not asked for stays as main.py has it. Raises InputError if that cannot be done."""
    text = (theirs or b"").decode("utf-8", "replace").replace("\r\n", "\n")
    had = stated_in(text)
    circuit = asked.circuit or had.circuit
    same_converter = (circuit == "adc") == (had.circuit == "adc")
    setup = Setup(circuit or _USUAL_CIRCUIT, asked.vref or (had.vref if same_converter else None))
    if asked.vref and setup.circuit in ("ina226", "none"):
        raise InputError(f"--vref is for a capacitor tracer, and the circuit is {setup.circuit}")
    unedited = theirs is None or (had.circuit and text == main_program(had.circuit, had.vref))
    if unedited or replace:
        if not circuit and "Tracer(" in text:
            raise InputError(
                "main.py drives a tracer but does not name its circuit, and the wrong one can "
                "short the panel. Nothing was changed: give --circuit"
            )
        return Plan(setup, main_program(str(setup.circuit), setup.vref), not unedited)
    if circuit != had.circuit or (asked.vref and (not had.circuit or asked.vref != had.volts)):
        has = f"says {had}" if had.circuit else "does not name its circuit"
        raise InputError(
            f"main.py {has}, and is of an earlier release or your own. Nothing was changed: "
            "edit it, or add --replace-main, which keeps a copy"
        )
    return Plan(had, None)
