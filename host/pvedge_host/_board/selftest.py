"""Check a tracer's converter, wiring and polarity, one steady state after another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._pipeline.job import Job
from ..device import Device
from . import remote

_LEAST_VOLTS, _LEAST_AMPS = 1.0, 0.03  # of a small panel in daylight
_MOST_OFFSET = 0.6  # A
_COLLAPSED, _RECOVERED = 0.25, 0.8  # of Voc
_BLEED_OHMS = (20, 120)  # around 47


@dataclass(frozen=True)
class Check:
    """`found` is what was read, and `remedy` what to do if that is wrong."""

    name: str
    passed: bool
    found: str
    remedy: str = ""


class _Stop(Exception):
    """A check has failed, and it is not safe or of no use to go on."""


def run(device: Device, ask: Callable[[str], None] | None) -> Iterator[Check]:
    """The checks, up to the first that fails. With no `ask`, the panel must be on already."""
    try:
        for check in _checks(device, ask):
            yield check
            if not check.passed:
                return
    except _Stop as stop:
        yield Check(
            "tracer", False, str(stop), "Disconnect the panel; check the wiring and CIRCUIT."
        )


def _read(device: Device, state: str) -> tuple[float, ...] | None:
    reading = device._probe(state)
    if isinstance(reading, str):
        raise _Stop(reading)
    return reading


def _shown(reading: tuple[float, ...]) -> str:
    return f"{reading[0]:.2f} V, {reading[1]:.3f} A"


def _checks(device: Device, ask: Callable[[str], None] | None) -> Iterator[Check]:
    offset = None
    if ask:
        ask("Disconnect any panel")
        if bare := _read(device, "open"):
            offset = bare[1]
            good = abs(bare[0]) < _LEAST_VOLTS and abs(offset) < _MOST_OFFSET
            remedy = (
                "With no panel both should be near zero. Check the converter's supply and ground."
            )
            yield Check("converter", good, _shown(bare), remedy)
        ask("Connect a small panel, of 20 W or less, in daylight")
    if trouble := device._trouble():
        raise _Stop(trouble)
    if at_rest := _read(device, "open"):
        extra = at_rest[1] - offset if offset is not None else at_rest[1] - _MOST_OFFSET
        remedy = "A switch is closed that should be open. Disconnect the panel, and check CIRCUIT."
        yield Check("open circuit", extra < _LEAST_AMPS, _shown(at_rest), remedy)
        remedy = (
            "The leads are swapped or loose, a fuse is blown, or the converter does not answer."
        )
        yield Check("polarity", at_rest[0] > _LEAST_VOLTS, f"Voc {at_rest[0]:.2f} V", remedy)
        yield from _switches(device, *at_rest)
    result = remote.sweep_on(device, Job())
    found = f"{result.status} {' '.join(result.flags)}".strip()
    found += f", {result.key_points.p_mp:.4g} W" if result.solved else f": {result.reason}"
    remedy = "Try an unshaded panel in steady light; `pvedge fit --port` explains the flags."
    yield Check("sweep", result.status == "ok", found, remedy)


def _switches(device: Device, v_oc: float, offset: float) -> Iterator[Check]:
    i_sc = None
    if short := _read(device, "short"):
        i_sc = short[1] - offset
        remedy = "The connect or the bypass switch does not close. Check its pin and its polarity."
        yield Check("short circuit", short[0] < _COLLAPSED * v_oc, _shown(short), remedy)
        remedy = "The panel is shorted, but no current is read. Check the shunt and its amplifier."
        yield Check("current", i_sc > _LEAST_AMPS, f"Isc {i_sc:.3f} A", remedy)
    if charged := _read(device, "charged"):
        volts, amps = charged
        good = volts > _RECOVERED * v_oc and amps - offset < max((i_sc or 0) / 2, _LEAST_AMPS)
        remedy = "The bypass or the bleed switch does not open, or the panel is too weak."
        yield Check("charge", good, _shown(charged), remedy)
    if bleeding := _read(device, "bleeding"):
        ohms = bleeding[0] / max(bleeding[1] - offset, 1e-6)
        remedy = "The bleed switch does not close, or its 47 Ω resistor is wrong."
        yield Check("bleed", _BLEED_OHMS[0] < ohms < _BLEED_OHMS[1], f"{ohms:.0f} Ω", remedy)
