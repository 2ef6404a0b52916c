"""Check a tracer's converter, wiring and polarity, one steady state after another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pvedge import tracer_faults as faults
from pvedge.model import KeyPoints

from .._pipeline.job import Job
from . import Device
from . import _remote as remote

_LEAST_VOLTS, _LEAST_AMPS = 1.0, 0.03  # of a small panel in daylight
_MOST_OFFSET = 0.6  # A
_COLLAPSED, _RECOVERED = 0.25, 0.8  # of Voc
_BLEED_OHMS = (20, 120)  # around 47
_METER = {"Voc": 0.05, "Isc": 0.15}  # how far a meter may differ; the light moves Isc the more
_RATED_VOC = (0.72, 1.25)  # times the datasheet's: in dim light at 85 °C, and at -40 °C
_MOST_RATED_ISC = 1.4
_SCALE = (
    "An MCP3202 on 3.3 V reads 1.5 times too high until `pvedge deploy --vref 3.3` says so. "
    "Check that, and the scale factors in main.py."
)
# The check that each fault belongs to, whichever step finds it.
_CHECKS = dict.fromkeys(
    (faults.CONNECT_CLOSED, faults.BACKWARDS, faults.UNSTOPPABLE, faults.LOAD_ON), "open circuit"
)
_CHECKS |= dict.fromkeys((faults.NO_CURRENT, faults.BYPASS_OPEN, faults.LOAD_OFF), "short circuit")
_CHECKS |= {
    faults.BYPASS_CLOSED: "charge",
    faults.BLEED_OPEN: "bleed",
    faults.BLEED_CLOSED: "bleed",
}

Meter = dict[str, float | None]  # what one read of "Voc" and "Isc"


@dataclass(frozen=True)
class Check:
    """`found` is what was read, and `remedy` what to do if that is wrong."""

    name: str
    passed: bool
    found: str
    remedy: str = ""


class _Stop(Exception):
    """A check has failed, and it is not safe or of no use to go on."""


def run(device: Device, ask: Callable[[str], None] | None, meter: Meter) -> Iterator[Check]:
    """The checks, up to the first that fails. With no `ask`, the panel must be on already."""
    try:
        for check in _checks(device, ask, meter):
            yield check
            if not check.passed:
                return
    except _Stop as stop:
        remedy = (
            "Disconnect the panel. Check that switch, its pin, and the board's circuit setting."
        )
        yield Check(_CHECKS.get(str(stop), "tracer"), False, str(stop), remedy)


def _read(device: Device, state: str) -> tuple[float, ...] | None:
    reading = device._probe(state)
    if isinstance(reading, str):
        raise _Stop(reading)
    return reading


def _shown(reading: tuple[float, ...]) -> str:
    return f"{reading[0]:.2f} V, {reading[1]:.3f} A"


def _checks(device: Device, ask: Callable[[str], None] | None, meter: Meter) -> Iterator[Check]:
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
    if at_rest := _read(device, "open"):
        if at_rest[0] < _LEAST_VOLTS and (trouble := device._trouble()):
            raise _Stop(trouble)
        extra = at_rest[1] - offset if offset is not None else at_rest[1] - _MOST_OFFSET
        remedy = "A switch is closed that should be open. Disconnect the panel, and check CIRCUIT."
        yield Check("open circuit", extra < _LEAST_AMPS, _shown(at_rest), remedy)
        remedy = (
            "The leads are swapped or loose, a fuse is blown, or the converter does not answer."
        )
        yield Check("polarity", at_rest[0] > _LEAST_VOLTS, f"Voc {at_rest[0]:.2f} V", remedy)
        yield from _switches(device, *at_rest)
    result = remote.sweep_on(device, Job())
    if result.reason in faults.FAULTS:
        raise _Stop(result.reason)
    if result.status == "ok":
        yield _scale(device, result.key_points, meter)
    found = f"{result.status} {' '.join(result.flags)}".strip()
    found += f", {result.key_points.p_mp:.4g} W" if result.solved else f": {result.reason}"
    remedy = "Try an unshaded panel in steady light; `pvedge fit --port` explains the flags."
    yield Check("sweep", result.status == "ok", found, remedy)


def _scale(device: Device, points: KeyPoints, meter: Meter) -> Check:
    """No sweep shows a wrong scale. Only a meter or the datasheet can."""
    read = {"Voc": points.v_oc, "Isc": points.i_sc}
    found = f"Voc {points.v_oc:.4g} V, Isc {points.i_sc:.3g} A"
    if given := {name: value for name, value in meter.items() if value}:
        good = all(abs(read[name] / value - 1) < _METER[name] for name, value in given.items())
        shown = ", ".join(f"{name} {value:g}" for name, value in given.items())
        return Check("scale", good, f"{found}; the meter has {shown}", _SCALE)
    if reference := device.reference():
        i_sc, v_oc = reference.whole[:2]
        good = _RATED_VOC[0] < points.v_oc / v_oc < _RATED_VOC[1]
        good = good and points.i_sc < _MOST_RATED_ISC * i_sc
        remedy = f"{_SCALE} If this is another panel than the datasheet's, give --voc from a meter."
        return Check(
            "scale", good, f"{found}; the datasheet has {v_oc:.4g} V, {i_sc:.3g} A", remedy
        )
    circuit = device.circuit()
    unchecked = f"{found}: NOT CHECKED. Compare them with a meter's, or give --voc and --isc"
    return Check("scale", True, unchecked + f". Circuit {circuit}" * bool(circuit), _SCALE)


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
