"""Requests and replies over a serial port that may lose, change or invent bytes."""

import contextlib
import random
import time
from typing import Any

import serial

from pvedge import protocol

from ..errors import LinkError

_RETRY_S = 0.2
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
        while now < deadline:
            if now >= retry_at:
                self._port.write(line)
                retry_at = now + _RETRY_S
            data = self._port.read()
            heard = (heard + data)[-2000:]
            if heard.endswith(b">>> ") and b"KeyboardInterrupt" in heard:
                # Noise has made a Ctrl-C of some byte. Ctrl-D has the board start main.py again.
                self._port.write(b"\r\x04")
                heard = b""
            now = time.monotonic()
            for reply in self._decoder.feed(data):
                if reply and reply[0] == self._sequence:
                    return reply[1]
                if not reply or reply[1] == "NAK":
                    damaged, retry_at = True, min(retry_at, now + 0.01)
        raise LinkError(f"{self._port.url} {_silence(heard, line, damaged)}")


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
