"""The faults that real boards, converters and buses have."""

import struct

import numpy as np
import pytest
from pymodbus.framer import FramerRTU

import pvedge
from pvedge import findings
from pvedge_firmware import clock, wiring
from pvedge_firmware.adc import OnChip
from pvedge_firmware.capacitor import CapacitorTracer
from pvedge_firmware.modbus import Modbus
from pvedge_firmware.simulation import capacitor_circuit
from pvedge_firmware.simulation.board import wire
from pvedge_firmware.station import Station
from pvedge_firmware.store import Store
from pvedge_firmware.tracer import TracerError
from pvedge_host.device import _simulator as simulator
from pvedge_host.device._main_program import main_program
from support.machine import MACHINE
from support.ports import Time, firmware, needs_pty, served

BOARDS = [name for name in capacitor_circuit.BOARDS if name.startswith("ivs2")]


def swept(tracer):
    v, i = [0.0] * 256, [0.0] * 256
    count = tracer.sweep(v, i)
    return pvedge.fit(v[:count], i[:count])


def test_the_host_knows_every_circuit():
    assert set(simulator.CIRCUITS) == {*wiring.CLOSING, "ina226"}


@pytest.mark.parametrize("board", BOARDS)
def test_main_drives_each_iv_swinger_board_and_idles_with_no_current(micropython, tmp_path, board):
    program = (
        f"CIRCUIT = {board!r}" + MACHINE + main_program(board).replace("sys.platform", '"rp2"')
    )
    assert micropython(program, cwd=tmp_path) == pytest.approx(1, abs=0.005)
    idle = program.replace(
        "Server(station,", "circuit.sleep_ms(500)\nprint(circuit._amps)\n(station,"
    )
    assert micropython(idle.replace(").serve()", ")"), cwd=tmp_path) == 0


def test_the_pins_are_safe_before_the_estimator_is_imported(micropython, tmp_path):
    program = """
import json, sys
class machine:
    class Pin:
        OUT, seen = 1, []
        def __init__(self, number, mode=0, value=None):
            self.seen.append([number, value, "pvedge" in sys.modules])
            if len(self.seen) == 3:
                print(json.dumps(self.seen))
                sys.exit()
sys.modules["machine"] = machine
""" + main_program("ivs2-ssr").replace("sys.platform", '"rp2"')
    assert micropython(program, cwd=tmp_path) == [[10, 1, False], [11, 1, False], [12, 1, False]]


@pytest.mark.parametrize("sun", [1000, 40])
@pytest.mark.parametrize(
    "driver, board", [("mcp3202", "ivs2-ssr"), ("mcp3202", "ivs2-fet"), ("ivs2-ssr", "mcp3202")]
)
def test_the_wrong_circuit_is_reported_at_once_and_the_panel_let_go(tmp_path, driver, board, sun):
    tracer, circuit = wire(driver, sun, board=board)
    circuit.sleep_ms(500)
    assert circuit._amps > 0.3
    station = Station(tracer, Store(str(tmp_path)))
    station.work()
    circuit.sleep_ms(50)
    assert "wiring fault" in station.wiring_fault and circuit._amps == 0
    assert findings.unpack(station.findings_record())["why"] == "tracer_fault"
    assert station.store.history.last == 1
    with pytest.raises(TracerError, match="wiring fault"):
        swept(tracer)


def test_a_welded_switch_is_a_wiring_fault_and_an_offset_is_not():
    tracer, circuit = wire("mcp3202")
    circuit.connect.closed = circuit.bypass.closed = lambda: True
    with pytest.raises(TracerError, match="current flows with the circuit open"):
        tracer.check_open()
    with pytest.raises(TracerError, match="no_panel"):
        swept(wire("mcp3202", 0, offset=80)[0])


@pytest.mark.parametrize(
    "flaws", [{"offset": 0}, {"offset": 70}, {"read_us": 141}, {"read_us": 58}]
)
def test_neither_the_offset_nor_a_slow_read_biases_the_power(flaws):
    errors = []
    for seed in range(20):
        tracer, circuit = wire("mcp3202", seed=99 * seed, **flaws)
        errors.append(swept(tracer).key_points.p_mp / circuit.panel.p_mp - 1)
    assert abs(np.mean(errors)) < 0.001
    assert np.std(errors) < (0.0015 if flaws.get("read_us") == 58 else 0.0025)


def on_an_esp32(sun):
    circuit = wire("adc", sun, offset=0)[1]
    adc = OnChip(*(capacitor_circuit.Esp32Input(circuit, channel) for channel in (0, 1)))
    return CapacitorTracer(
        adc, circuit.connect, circuit.bypass, circuit.bleed, clock=circuit
    ), circuit


@pytest.mark.parametrize("sun", [400, 1000])
def test_an_esp32_uses_its_factory_calibration_and_flags_its_dead_zone(sun):
    tracer, circuit = on_an_esp32(sun)
    fit = swept(tracer)
    assert fit.status == "ok" and tracer.flags == ("dead_zone",)
    assert fit.key_points.p_mp == pytest.approx(circuit.panel.p_mp, rel=0.005)


@pytest.mark.parametrize("sun, cause", [(200, "dead zone"), (0, "no_panel"), (1150, "saturated")])
def test_an_esp32_refuses_what_it_cannot_read(sun, cause):
    with pytest.raises(TracerError, match=cause):
        swept(on_an_esp32(sun)[0])


@pytest.mark.parametrize(
    "name, variant",
    [
        ("Generic ESP32 module with ESP32", ""),
        ("TinyPICO with ESP32-PICO-D4", ""),
        ("Generic ESP32 module with ESP32-SPIRAM", ""),
        ("Generic ESP32S3 module with ESP32S3", "S3"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", "C3"),
    ],
)
def test_the_chip_is_recognised(name, variant):
    assert wiring.esp32_variant(name) == variant


@needs_pty
def test_a_board_with_no_tracer_says_why(pvedge_cli):
    with served(firmware(Station(why_no_tracer="no PINS for esp32S3"))) as port:
        assert "no PINS for esp32S3" in pvedge_cli("fit", "--port", port, code=3).stderr


def test_the_clock_needs_no_big_integer():
    numbers = [value for value in vars(clock).values() if type(value) is int]
    assert max(numbers) == 2**30 - 1


@needs_pty
@pytest.mark.parametrize("circuit", ["mcp3202", "ina226", *BOARDS])
def test_the_self_test_passes_a_sound_circuit(pvedge_cli, circuit):
    tracer, bench = wire(circuit, 100 if circuit != "ina226" else 1000)
    with served(firmware(Station(tracer))) as port:
        records = pvedge_cli("selftest", "--port", port, "--yes", "--json").records
    assert records[-1]["name"] == "sweep" and not getattr(bench, "dumps", 0)


@needs_pty
@pytest.mark.parametrize(
    "stuck, failed",
    [
        ("connect", "short circuit"),
        ("bypass", "short circuit"),
        ("bleed", "bleed"),
        (None, "polarity"),
    ],
)
def test_the_self_test_names_what_is_wrong(pvedge_cli, stuck, failed):
    tracer, circuit = wire("mcp3202", 100 if stuck else 0)
    if stuck:
        getattr(circuit, stuck).closed = lambda: False
    with served(firmware(Station(tracer))) as port:
        records = pvedge_cli("selftest", "--port", port, "--yes", "--json", code=3).records
    assert (records[-1]["name"], records[-1]["passed"]) == (failed, False)


@needs_pty
def test_the_self_test_guides_and_finds_a_missing_converter(pvedge_cli):
    tracer, circuit = wire("mcp3202")
    tracer._adc._transfer = lambda command, answer: answer.__setitem__(slice(3), b"\xff" * 3)
    with served(firmware(Station(tracer))) as port:
        shown = pvedge_cli("selftest", "--port", port, code=3, stdin="\n\n").output
    assert "Disconnect any panel" in shown and "no MCP3202" in shown


@needs_pty
def test_a_meters_calibration_outlives_a_reset(pvedge_cli, tmp_path):
    def board():
        return served(firmware(Station(wire("mcp3202")[0], Store(str(tmp_path)))))

    with board() as port:
        pvedge_cli("calibrate", "--port", port, "--voc", 38, "--isc", 8.7)
        assert "too far" in pvedge_cli("calibrate", "--port", port, "--isc", 8700, code=2).stderr
    with board() as port:
        found = pvedge_cli("fit", "--port", port, "--json").records[0]["key_points"]
        assert (found["v_oc"], found["i_sc"]) == pytest.approx((38, 8.7), rel=0.003)
        assert "1.0000, current 1.0000" in pvedge_cli("calibrate", "--port", port, "--reset").stdout


class Bus:
    """An RS-485 transceiver, which sends only while it is enabled, and is also its enable pin."""

    def __init__(self):
        self.incoming, self.sent, self.enabled, self.pending = [], [], False, b""
        self.clock = Time()
        self.clock.sleep_ms = lambda ms: None
        self.server = Modbus(self, clock=self.clock, enable=self)

    def value(self, level):
        self.enabled = level

    def read(self):
        return self.incoming.pop(0) if self.incoming else None

    def write(self, data):
        self.pending = data if self.enabled else b""

    def flush(self):
        self.sent += [self.pending] * self.enabled

    def hear(self, data):
        self.incoming, self.sent = [data], []
        for _ in range(3):
            self.server.poll(lambda: bytes(range(64)))
            self.clock.sleep(0.01)
        assert not self.enabled
        return self.sent


def framed(body):
    return body + struct.pack(">H", FramerRTU.compute_CRC(body))


@pytest.mark.parametrize("count", [1, 2, 32])
def test_rs485_with_echoes_and_stray_zeros(count):
    bus, request = Bus(), framed(struct.pack(">BBHH", 1, 3, 0, count))
    reply = framed(bytes([1, 3, 2 * count, *range(2 * count)]))
    for heard in (
        request,
        request + b"\0",
        b"\0" + request,
        reply + request,
        request + reply + b"\0",
    ):
        assert bus.hear(heard) == [reply]
    for echo in (reply, reply + b"\0", framed(b"\x01\x03\x02ab"), b"\0"):
        assert bus.hear(echo) == []


def test_a_full_heap_costs_one_sweep_and_not_the_firmware(monkeypatch):
    def step(estimator):
        raise MemoryError

    fits = []
    station = Station(wire("mcp3202")[0], on_fit=fits.append)
    monkeypatch.setattr(pvedge.Estimator, "step", step)
    station.start()
    while station.busy:
        station.work()
    assert fits[0].flags == ["no_memory"]
