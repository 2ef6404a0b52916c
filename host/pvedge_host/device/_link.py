"""Requests and replies over a serial port that may lose, change or invent bytes."""

import contextlib
import random
import time
from typing import Any

import serial

from pvedge import protocol

from ..errors import LinkError

_RETRY_S, _NUDGE_S, _BOOT_S = 0.2, 1.0, 15.0
_RESTARTS = 2
_LEAVE_RAW, _CANCEL, _SOFT_RESET = b"\x02", b"\x03", b"\x04"  # Ctrl-B, -C and -D
_PORT_ERRORS: tuple[type[Exception], ...] = (serial.SerialException, OSError, ValueError)
with contextlib.suppress(ImportError):
    import termios

    _PORT_ERRORS += (termios.error,)


class Port:
    """A serial port or pyserial URL, whose every failure is a LinkError."""

    def __init__(self, url: str, baud: int = 115200) -> None:
        self.url = url
        if baud == 1200:
            raise LinkError("1200 baud would put some boards into their bootloader")
        try:
            self._serial: Any = serial.serial_for_url(
                url, baud, timeout=0.02, write_timeout=2, exclusive=True
            )
        except _PORT_ERRORS as error:
            raise LinkError(f"cannot open {url}: {_why_not(error)}") from None

    def _lost(self, error: Exception) -> LinkError:
        return LinkError(f"lost {self.url} ({error}). Check the cable.")

    def read(self) -> bytes:
        """What has arrived, after a short wait for the first byte."""
        try:
            data = bytes(self._serial.read(1))
            while data and len(data) < 4096 and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
        except _PORT_ERRORS as error:
            raise self._lost(error) from None
        return data

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except _PORT_ERRORS as error:
            raise self._lost(error) from None

    def close(self) -> None:
        # An ESP32 is reset if DTR falls before RTS. A pty has neither line.
        with contextlib.suppress(*_PORT_ERRORS):
            self._serial.rts = False
        with contextlib.suppress(*_PORT_ERRORS):
            self._serial.close()


def _why_not(error: Exception) -> str:
    text = str(error).lower()
    if "no such file" in text or "filenotfound" in text:
        return "there is no such port. Check the cable; `pvedge ports` lists the ports."
    if "lock" in text or "busy" in text or "access is denied" in text:
        return "another program has it open. Close any terminal, IDE or other pvedge."
    if "permission" in text:
        return "permission denied. On Linux, join the dialout group."
    return str(error)


class Link:
    """Sends one line at a time, again and again until its own reply comes back whole."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._decoder = protocol.Decoder(protocol.REPLY)
        # A random start keeps an earlier program's replies from passing for ours.
        self._sequence = random.SystemRandom().randrange(0xFFFF)

    def request(self, text: str, patience: float) -> str:
        """The text of the reply. Raises LinkError after `patience` seconds without one."""
        self._sequence = self._sequence % 0xFFFF + 1
        line = protocol.encode(protocol.REQUEST, self._sequence, text)
        now = retry_at = time.monotonic()
        deadline, heard, damaged = now + patience, b"", False
        nudge_at, restarts = now + _NUDGE_S, 0
        while now < deadline:
            if now >= retry_at:
                self._port.write(line)
                retry_at = now + _RETRY_S
            data = self._port.read()
            heard = (heard + data)[-2000:]
            at_prompt = b">>> " in heard or b"\n... " in heard
            if at_prompt and line.strip() in heard:
                if restarts == _RESTARTS:
                    break
                self._restart()
                heard, restarts = b"", restarts + 1
                deadline = max(deadline, time.monotonic() + _BOOT_S)
            now = time.monotonic()
            if now > nudge_at and text == "HELLO" and not heard:
                self._port.write(_LEAVE_RAW)  # the raw REPL is silent; the firmware ignores this
                nudge_at = now + patience
            for reply in self._decoder.feed(data):
                if reply and reply[0] == self._sequence:
                    return reply[1]
                if not reply or reply[1] == "NAK":
                    damaged, retry_at = True, min(retry_at, now + 0.01)
        raise LinkError(f"{self._port.url} {_silence(heard, line, damaged)}")

    def _restart(self) -> None:
        """Have a board that echoes at its REPL run main.py, whatever was typed there before.

        A stray Ctrl-C leaves it so, and so does mpremote.
        """
        self._port.write(_CANCEL + _SOFT_RESET)
        heard, deadline = b"", time.monotonic() + _NUDGE_S
        # Echoes that are still on their way must not be taken for a failure.
        while b"soft reboot" not in heard and time.monotonic() < deadline:
            heard = heard[-20:] + self._port.read()

    def listen(self) -> None:
        """Raises LinkError if the port has vanished."""
        self._port.read()


def _silence(heard: bytes, sent: bytes, damaged: bool) -> str:
    """What the bytes that came in place of a reply suggest."""
    if damaged:
        return "answers, but the lines arrive damaged. Check the cable and the baud rate."
    if b">>>" in heard or sent.strip() in heard:
        return "only echoes, as a REPL does: the firmware is not running. Run `pvedge deploy`."
    if b"IV Swinger" in heard or b"Ready" in heard:
        return "sounds like an IV Swinger 2. Add --tracer ivswinger2."
    if heard:
        return (
            f"sends {heard[-40:]!r} but does not answer. Check that it is the right port, "
            "and that the board runs the pvedge firmware (`pvedge deploy`)."
        )
    return (
        "does not answer. Check the cable, that it is the right port (`pvedge ports`), and that "
        "the board runs the pvedge firmware (`pvedge deploy`)."
    )
