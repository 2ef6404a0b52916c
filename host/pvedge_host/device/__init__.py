"""A board that runs the pvedge firmware.

with connect("/dev/ttyACM0") as device:
    record = device.sweep()
"""

import contextlib
import secrets
import struct
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvedge import findings, protocol, record, refresh
from pvedge.health import Baseline, Reference
from pvedge.record import Record

from ..errors import InputError, LinkError
from ._link import Link, Port

_HELLO_S = 4.0  # opening the port may reset a board, which then has to boot
_REPLY_S = 8.0  # a board does not listen while it sweeps
_JOB_S = 60.0
_FIRST_PAUSE_S, _PAUSE_SHARE, _LONGEST_PAUSE_S = 0.02, 0.12, 0.5
_WATCH_S = 0.1
_RESTARTS = 5


@dataclass(frozen=True)
class Identity:
    """What a board says of itself. `capacity` is in points and `heap_free` in bytes."""

    protocol: int
    firmware: str
    python: str
    float_bits: int
    capacity: int
    heap_free: int
    tracer: str | None


@dataclass(frozen=True)
class History:
    """This run of the board, and the numbers of its stored results (0 if there are none)."""

    boot: int
    uptime: int
    first: int
    last: int
    store_error: bool


@dataclass(frozen=True)
class Circuit:
    """A board's live tracer.

    name  as `pvedge deploy --circuit` takes it; "custom" if its main.py does not say
    vref  the converter's reference in V; None if the user has not stated it
    most_volts, most_amps  the ends of its ranges; None if it does not know them
    """

    name: str
    vref: float | None
    most_volts: float | None
    most_amps: float | None

    def __str__(self) -> str:
        text = self.name
        if self.name != "ina226":
            text += f", reference {self.vref:g} V" if self.vref else ", reference not stated"
        if self.most_volts and self.most_amps:
            text += f"; it reads up to {self.most_volts:.3g} V and {self.most_amps:.3g} A"
        return text


class _Lost(Exception):
    """The board no longer has the job, as after a reset."""


class Device:
    """Made by `connect`. Every method returns a checked answer or raises LinkError.

    on_busy  is called with the seconds waited so far, each time the board says that it is at work
    """

    def __init__(self, port: Port, simulated: bool = False) -> None:
        self.port, self.simulated = port.url, simulated
        self._link = Link(port)
        self._deadline = 0.0
        self.on_busy: Callable[[float], None] = lambda seconds: None
        words = self._link.request("HELLO", _HELLO_S).split()
        if words[:2] != ["OK", str(protocol.VERSION)]:
            theirs = f"protocol {words[1]}" if words[:1] == ["OK"] and words[1:] else "another one"
            raise LinkError(
                f"this pvedge speaks protocol {protocol.VERSION} and {self.port} {theirs}. "
                "Run `pvedge deploy`, or update pvedge."
            )
        with self._understood():
            bits, capacity, free = map(int, words[4:7])
            tracer = None if words[7] == "-" else words[7]
        self.identity = Identity(protocol.VERSION, words[2], words[3], bits, capacity, free, tracer)

    @contextlib.contextmanager
    def _understood(self) -> Iterator[None]:
        """Give an exchange its deadline, and turn a reply that makes no sense into a LinkError."""
        self._deadline = time.monotonic() + _JOB_S
        try:
            yield
        except (ValueError, IndexError, struct.error, _Lost) as error:
            raise LinkError(f"{self.port} gave an answer that makes no sense: {error}") from None

    def _ask(self, text: str) -> str | None:
        """What follows OK, or None for NONE."""
        began = time.monotonic()
        while (now := time.monotonic()) < self._deadline:
            word, _, rest = self._link.request(text, _REPLY_S).partition(" ")
            if word in ("OK", "NONE"):
                return rest if word == "OK" else None
            if word == "LOST":
                raise _Lost
            if word != "WAIT":
                raise LinkError(f"{self.port} refused {text.split()[0]}: {rest or word}")
            self.on_busy(now - began)
            # Each answer takes the board from its work, so it is asked less as the job goes on.
            time.sleep(min(_FIRST_PAUSE_S + _PAUSE_SHARE * (now - began), _LONGEST_PAUSE_S))
        raise LinkError(
            f"{self.port} answers, but was still working on this sweep after {_JOB_S:.0f} s. "
            "Try fewer points; if it stays busy, reset it."
        )

    def _download(self, command: str, size: Callable[[bytes], int], start: int = 0) -> bytes | None:
        data = b""
        while not data or len(data) < size(data):
            chunk = self._ask(f"{command} {start + len(data)}")
            if not chunk:
                return None
            data += protocol.from_text(chunk)
        return data[: size(data)]

    def _record(self, command: str, with_points: bool) -> Record | None:
        data = self._download(command, lambda data: record.sizes(data)[with_points])
        if not data:
            return None
        found = record.unpack(data, with_points)
        if record._has_extras(data):
            extras = self._download(command, record._extras_size, record.sizes(data)[1])
            if not extras:
                return None
            found._take_extras(extras)
        return found

    def _job(self, begin: Callable[[str], object], with_points: bool) -> Record:
        with self._understood():
            for _ in range(_RESTARTS):
                token = secrets.token_hex(4)
                with contextlib.suppress(_Lost):
                    begin(token)
                    if found := self._record(f"READ {token}", with_points):
                        return found
        raise LinkError(f"{self.port} keeps losing the sweep. Is it resetting? Check its supply.")

    def fit(self, voltage: ArrayLike, current: ArrayLike, **options: Any) -> Record:
        """Fit up to `identity.capacity` points there. The record has them in single precision.

        The options are objective, seed, cells_in_series, temperature and noise, as in pvedge.fit.
        """
        with np.errstate(over="ignore"):
            v, i = np.asarray(voltage, "<f4"), np.asarray(current, "<f4")
        if v.ndim != 1 or v.shape != i.shape or not 0 < len(v) <= self.identity.capacity:
            raise InputError(f"the device takes 1 to {self.identity.capacity} (V, I) points")
        points = np.column_stack([v, i]).tobytes()
        crc, words = protocol.crc32(v.tobytes() + i.tobytes()), _words(**options)

        def begin(token: str) -> None:
            self._ask(f"LOAD {len(v)}")
            for at in range(0, len(points), protocol.CHUNK):
                self._ask(f"DATA {at // 8} {protocol.to_text(points[at : at + protocol.CHUNK])}")
            self._ask(f"FIT {token} {crc:08x} {words}")

        result = self._job(begin, with_points=False)
        result.voltage, result.current = v.tolist(), i.tolist()
        return result

    def sweep(self, watch: bool = False, **options: Any) -> Record:
        """Have the board measure its panel and fit it. The options are those of `fit`.

        With `watch` it is the board's own panel, which it holds against its past and learns from.
        """
        if not self.identity.tracer:
            raise LinkError(f"{self._no_tracer()}. Or give a file.")
        words, older = _words(**options), self.identity.firmware.startswith(("0.1.", "0.2."))
        verb = "WATCH" if watch and not older else "SWEEP"
        return self._job(lambda token: self._ask(f"{verb} {token} {words}"), with_points=True)

    def baseline(self) -> Baseline:
        """A copy of what the board has learnt of its panel."""
        self._require("BASELINE 0")
        with self._understood():
            for _ in range(_RESTARTS):  # a sweep may change it between two parts
                data = (
                    self._download("BASELINE", lambda x: 6 + struct.unpack_from("<H", x)[0]) or b""
                )
                if struct.unpack_from("<HI", data)[1] == protocol.crc32(data[6:]):
                    return Baseline.unpack(data[6:])
        raise LinkError(f"{self.port} keeps changing its baseline; try again")

    def forget_baseline(self) -> None:
        """Have the board learn its panel afresh, as after a repair."""
        self._require("FORGET")

    def history(self) -> History:
        with self._understood():
            boot, uptime, first, last, failed = map(int, (self._ask("HISTORY") or "").split()[:5])
        return History(boot, uptime, first, last, bool(failed))

    def stored(self, number: int | None = None, with_points: bool = True) -> Record | None:
        """A result from the history, or the last good fit; None if the board has not got it."""
        command = f"FETCH {'good' if number is None else number}"
        with self._understood():
            return self._record(command, with_points)

    def settings(self) -> dict[str, int]:
        with self._understood():
            pairs = (word.split("=") for word in (self._ask("SETTINGS") or "").split())
            return {name: int(value) for name, value in pairs}

    def configure(self, name: str, value: int) -> None:
        """Change a setting; the board keeps it in flash."""
        known = self.settings()
        if name not in known:
            raise InputError(f"the device has no setting {name}; it has {', '.join(known)}")
        with self._understood():
            self._ask(f"SET {name} {value:d}")

    def _newer(self, text: str) -> str | None:
        """A command that the first firmware lacks. None if this board does."""
        with self._understood():
            try:
                return self._ask(text)
            except LinkError as error:
                if "unknown command" not in str(error):
                    raise
        return None

    def _require(self, text: str) -> str:
        reply = self._newer(text)
        if reply is None:
            raise LinkError(f"{self.port} has older firmware. Run `pvedge deploy`.")
        return reply

    def reference(self) -> Reference | None:
        """What the board holds its sweeps against, if anything."""
        word = self._newer("REFERENCE ?")
        with self._understood():
            return Reference.from_numbers(protocol.floats(word)) if word else None

    def store_reference(self, reference: Reference | None) -> None:
        """Have the board judge its sweeps by this, or with None not at all. It is kept in flash."""
        self._require(f"REFERENCE {protocol.of_floats(reference.numbers()) if reference else '-'}")

    def findings(self) -> dict[str, Any] | None:
        """What pvedge.findings.unpack gives of the latest sweep; None from older firmware."""
        word = self._newer("FINDINGS")
        with self._understood():
            return findings.unpack(protocol.from_text(word)) if word else None

    def gains(self) -> tuple[float, ...]:
        """What the board multiplies its tracer's volts and amps by."""
        word = self._newer("CALIBRATE ?")
        with self._understood():
            return protocol.floats(word) if word else (1.0, 1.0)

    def calibrate(self, volts: float, amps: float) -> None:
        """Set those gains; the board keeps them in flash."""
        self._require(f"CALIBRATE {protocol.of_floats((volts, amps))}")

    def circuit(self) -> Circuit | None:
        """The circuit that it drives now; None if it has no tracer, or firmware older than 0.3."""
        word, _, name = (self._newer("CIRCUIT") or "").partition(" ")
        with self._understood():
            numbers = [round(x, 4) or None for x in protocol.floats(word)[:3]]
        return Circuit(name, *numbers) if name else None

    def _probe(self, state: str) -> tuple[float, ...] | str | None:
        """Volts and amps in a state of the self-test; a fault in words; None if it has no such."""
        self._require("TRACER")
        with self._understood():
            reply = self._ask(f"PROBE {secrets.token_hex(4)} {state}")
            if not reply or reply.startswith("FAULT "):
                return reply and reply.removeprefix("FAULT ")
            return protocol.floats(reply)

    def _trouble(self) -> str:
        """Why it has no tracer, or a wiring fault that it sees now; else nothing."""
        return self._newer("TRACER") or ("" if self.identity.tracer else "set CIRCUIT in main.py")

    def _no_tracer(self) -> str:
        return f"{self.port} has no tracer: {self._trouble()}"

    def _wait(self, seconds: float) -> None:
        """Sleep, but let go of the port as soon as it vanishes, so that it gets its name back."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, _WATCH_S))
            self._link.listen()

    def refresh(self) -> dict[str, Any]:
        """The refresh record, as pvedge.refresh.unpack gives it."""
        with self._understood():
            return refresh.unpack(protocol.from_text(self._ask("REFRESH") or ""))


def _words(
    objective: str = "current",
    seed: int = 1,
    cells_in_series: int | None = None,
    temperature: float | None = None,
    noise: tuple[float, float] | None = None,
) -> str:
    # The estimator reduces a seed by the same modulus, so the run is that of a local fit.
    degrees = "-" if temperature is None else f"{temperature:.6g}"
    objective += f":{noise[0]:.4g}:{noise[1]:.4g}" if noise else ""
    return f"{objective} {seed % 65520} {cells_in_series or 0} {degrees}"


@contextlib.contextmanager
def connect(port: str, baud: int = 115200) -> Iterator[Device]:
    """Open a serial port, a pyserial URL, or a simulated board: "sim" or "sim:sun=800,..."."""
    with contextlib.ExitStack() as stack:
        simulated = port.partition(":")[0] == "sim"
        url = port
        if simulated:
            from ._simulator import Settings, simulate

            url = stack.enter_context(simulate(Settings.parse(port))).port
        opened = stack.enter_context(contextlib.closing(Port(url, baud)))
        opened.url = port
        yield Device(opened, simulated)
