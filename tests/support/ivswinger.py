"""A mock of the IV Swinger 2's stock sketch."""

import os

import numpy as np

from support import panels


class Sketch:
    def __init__(self, eeprom, connected=True, drops=0, sag=0.02, deaf=(), weak=None):
        """The reference sinks by `sag` in a sweep. It is `deaf` once to each of those lines."""
        self.eeprom, self.connected, self.drops = eeprom, connected, drops
        self.sag, self.deaf, self.weak, self.heard = sag, list(deaf), weak, []
        self.pending, self.greeted, self.turns = b"", False, 0

    def points(self):
        v, i = panels.sweep(n=120, noise=3e-4, start=0.01, stop=0.998)
        gains, zeros = np.array([0.025635, 0.0032124]), np.zeros(2)
        if self.eeprom:
            step, zeros = 1.08 * 1024 / 228 / 4096, np.array([0.05, -0.02])
            gains = step * np.array([1.01 * 158480 / 7480, 0.985 / (1 + 74500 / 1002) / 0.0051])
        self.v_oc = round((v[-1] / 0.998 - zeros[0]) / gains[0]) * self.connected
        self.peak = (v * i).max()
        counts = (np.column_stack([v, i]) - zeros) / gains * (1 + self.sag)
        return counts.round().astype(int) * self.connected

    def answer(self, line):
        assert len(line) < 35
        if line in self.deaf:
            self.deaf.remove(line)
            return
        self.heard.append(line)
        yield f"Received host message: {line}"
        if line.startswith("Config: SECOND_RELAY_STATE"):
            yield "Config processed"
            return
        if line == "Go" and self.weak is not None:
            yield from ("Polling for stable Isc timed out", "Isc CH0:0 CH1:0")
            yield from (f"0 CH0:700 CH1:{self.weak}", "Voc CH0:800 CH1:3", "Output complete")
            return
        if line == "Config: DUMP_EEPROM":
            yield from (f"EEPROM addr: {at}  value: {x:.4f}" for at, x in self.eeprom.items())
            yield "Config processed"
            return
        if line == "Go":
            points, self.drops = self.points(), self.drops - 1
            yield "Bandgap total ADC: 228000 iterations: 1000"
            yield "Temperature at sensor #1 is 41.50 degrees Celsius"
            yield "Isc CH0:0 CH1:4000"
            for k, (v, i) in enumerate(points):
                yield f"{k} CH0:{v} CH1:{i}" if k != 7 or self.drops < 0 else "7 CH"
            yield f"Voc CH0:{self.v_oc} CH1:3"
            yield from (f"Number of recorded points: {len(points)}", "Output complete")
        yield "Waiting for go message or config message"

    def __call__(self, far, data):
        *lines, self.pending = (self.pending + data).split(b"\n")
        self.turns += 1
        replies = [reply for line in lines for reply in self.answer(line.decode())]
        self.greeted |= bool(lines)
        if not self.greeted and self.turns % 50 == 0:
            replies = ["IV Swinger2 sketch version 1.4.6", "Ready"]
        os.write(far, "".join(reply + "\r\n" for reply in replies).encode())
