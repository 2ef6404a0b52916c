"""The board's USB or REPL serial port, read without blocking."""

import select
import sys

from pvedge._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any


class Console:
    """Standard input and output, with the `read` and `write` of a UART.

    Ctrl-C is left on: mpremote needs it, and the protocol never sends that byte.
    """

    def __init__(self, stream: "Any" = None) -> None:
        """Any other unbuffered stream that can be polled may stand in for them."""
        self._read = (stream or sys.stdin.buffer).read
        self.write = (stream or sys.stdout.buffer).write
        self._poll = select.poll()
        self._poll.register(stream or sys.stdin, select.POLLIN)

    def flush(self) -> None:
        """Nothing is held back."""

    def read(self) -> bytes:
        """What has arrived, up to a bound, so that a flood cannot starve the rest."""
        data, ready, read = bytearray(), self._poll.poll, self._read
        while len(data) < 256 and ready(0):
            byte = read(1)  # a longer read would block until it is full
            if not byte:
                raise EOFError
            data += byte
        return bytes(data)
