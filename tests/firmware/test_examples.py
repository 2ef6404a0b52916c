"""main.py and controller.py, as they ship, on MicroPython."""

import pytest

from pvedge_host._deploy import main_program
from support.single import ROOT

# A `machine` module whose pins lead to the simulated circuit, as docs/hardware.md wires them.
MACHINE = """
import sys
from pvedge_firmware import capacitor, ina226, server, stepped
from pvedge_firmware.simulation.board import wire
circuit = wire(CIRCUIT)[1]
capacitor.Clock = ina226.Clock = stepped.Clock = lambda: circuit

class Pin:
    OUT = 1
    def __init__(self, number, mode=0, value=None):
        self.number = number
        wires = {10: "connect", 11: "bypass", 12: "bleed"}
        if mode:
            self.value = (getattr(circuit, wires[number]) if number in wires else circuit).value

class machine:
    Pin = Pin
    SPI = I2C = PWM = UART = WDT = lambda *args, **kwargs: circuit
    ADC = lambda pin: circuit.inputs[pin.number - 26]

def serve(self):
    self._station.start()
    while self._station.busy:
        self._station.work()
    print(self._station._good.key_points.p_mp / circuit.panel.p_mp)

sys.modules["machine"], server.Server.serve = machine, serve
"""


@pytest.mark.parametrize("circuit, gain", [("mcp3202", 1), ("adc", (3.3 / 5) ** 2), ("ina226", 1)])
def test_main_wires_up_each_circuit(micropython, tmp_path, circuit, gain):
    """The simulated converter has a 5 V reference, and a chip's own has 3.3 V."""
    program = main_program(circuit).replace("sys.platform", '"rp2"')
    ratio = micropython(f"CIRCUIT = {circuit!r}" + MACHINE + program, cwd=tmp_path)
    assert ratio == pytest.approx(gain, rel=0.005)


def test_the_manuals_main_applies_its_calibration(micropython, tmp_path):
    program = (ROOT / "docs/hardware.md").read_text("utf-8").split("```python")[1].split("```")[0]
    ratio = micropython("CIRCUIT = 'mcp3202'" + MACHINE + program, cwd=tmp_path)
    assert ratio == pytest.approx(37.4 / 37.1, rel=0.003)


LOOP = """
import json
from pvedge_firmware.simulation.panel import LARGE, Panel

class Converter(Clock):
    volts, panel = 20.0, Panel()
    def hold(self, volts):
        self.volts = min(volts, self.panel.v_oc)
    def read(self):
        return self.volts, self.panel.current(self.volts)
    def sleep_ms(self, ms):
        pass

class Port:
    def read(self):
        return b""

converter, found = Converter(), []
controller = Controller(converter, 5, 45, Port(), converter)
for panel in (Panel(), Panel(LARGE, 1000, 25, 0.7), Panel(LARGE, 400, 25)):
    converter.panel, busy = panel, 0
    for _ in range(1600):
        controller.tick()
        busy += controller.station.busy
    v, i = converter.read()
    found.append([controller.tracker.mode, v * i / panel.p_mp, busy])
print(json.dumps(found))
"""


def test_the_controller_sweeps_fits_and_tracks(micropython):
    found = micropython((ROOT / "firmware/controller.py").read_text() + LOOP)
    assert [mode for mode, _, _ in found] == ["model", "shade", "model"]
    for _, harvest, ticks_while_fitting in found:
        assert harvest > 0.995 and ticks_while_fitting > 5
