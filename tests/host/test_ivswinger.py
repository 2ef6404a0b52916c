"""Against a mock of the stock sketch's text protocol."""

import os

import numpy as np
import pytest

from support import panels
from support.ports import needs_pty, served

CALIBRATED = {0: 123456.789, 8: 151000, 12: 7480, 16: 74500, 20: 1002, 24: 5100}
CALIBRATED |= {28: 1010000, 32: 985000, 48: 50000, 52: -20000, 56: 1080000}
POWER = panels.p_mp(panels.MODULE)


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


def fit(pvedge_cli, sketch, *more, code=0):
    with served(sketch) as port:
        words = ["fit", "--port", port, "--tracer", "ivswinger2", "--json", *more]
        return pvedge_cli(*words, code=code).records[0]


@needs_pty
@pytest.mark.parametrize("eeprom, drops", [({}, 0), (CALIBRATED, 0), (CALIBRATED, 1)])
def test_the_stored_calibration_is_applied(pvedge_cli, eeprom, drops):
    sketch = Sketch(eeprom, drops=drops)
    found = fit(pvedge_cli, sketch)
    assert (found["status"], found["points"], found["temperature"]) == ("ok", 120, 41.5)
    assert found["key_points"]["p_mp"] == pytest.approx(POWER, rel=0.005)
    assert found["measured_peak"]["p"] == pytest.approx(sketch.peak, rel=2e-3)  # a count of Voc


@needs_pty
def test_no_panel(pvedge_cli):
    assert fit(pvedge_cli, Sketch({}, connected=False), code=1)["flags"] == ["no_panel"]


@needs_pty
@pytest.mark.parametrize("sag", [0, 0.01, 0.04])
def test_the_sweep_is_scaled_to_the_separate_voc(pvedge_cli, sag):
    found = fit(pvedge_cli, Sketch({}, sag=sag))
    assert found["status"] == "ok"
    assert found["key_points"]["p_mp"] == pytest.approx(POWER, rel=0.002)


@needs_pty
def test_a_lost_line_is_sent_again_and_the_second_relay_is_let_go(pvedge_cli):
    sketch = Sketch({}, deaf=["Ready", "Config: DUMP_EEPROM"])
    assert fit(pvedge_cli, sketch, "--second-relay")["status"] == "ok"
    relay = "Config: SECOND_RELAY_STATE "
    assert sketch.heard[-3:] == [relay + "1", "Go", relay + "0"]


@needs_pty
@pytest.mark.parametrize("counts, flag", [(60, "low_signal"), (900, "tracer_fault")])
def test_under_a_third_of_an_amp_is_a_weak_signal(pvedge_cli, counts, flag):
    assert fit(pvedge_cli, Sketch({}, weak=counts), code=1)["flags"] == [flag]
