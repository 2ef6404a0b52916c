"""Wires this board together. Edit it to match your circuit; docs/hardware.md has the wiring."""

import gc
import sys

# MicroPython never compacts its heap. On a board with under about 120 KB free, collecting early
# keeps the modules together, and so leaves room for the sweep's buffers.
if gc.mem_free() < 120000:  # type: ignore[attr-defined]
    gc.threshold(8192)  # type: ignore[attr-defined]

import machine
from machine import Pin

from pvedge_firmware.console import Console
from pvedge_firmware.server import Server
from pvedge_firmware.station import Station
from pvedge_firmware.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pvedge_firmware.tracer import Tracer

CIRCUIT = "mcp3202"  # or "adc", "ina226", "none"
WATCHDOG = False  # once started it cannot be stopped, and will reset the board during a deploy

# GPIO numbers. A board that is not listed only fits sweeps that the host sends.
PINS = {
    "rp2": dict(
        connect=10, bypass=11, bleed=12, spi=0, sck=18, mosi=19, miso=16, cs=17,
        volts=26, amps=27, sda=4, scl=5, pwm=15,
    ),
    "esp32": dict(
        connect=25, bypass=26, bleed=27, spi=2, sck=18, mosi=23, miso=19, cs=5,
        volts=34, amps=35, sda=21, scl=22, pwm=32,
    ),
}  # fmt: skip


def capacitor(pins: "dict[str, int]") -> "Tracer":
    from pvedge_firmware.adc import MCP3202, OnChip
    from pvedge_firmware.capacitor import CapacitorTracer
    from pvedge_firmware.tracer import Calibration

    adc: MCP3202 | OnChip
    if CIRCUIT == "mcp3202":
        bus = {name: Pin(pins[name]) for name in ("sck", "mosi", "miso")}
        spi = machine.SPI(pins["spi"], baudrate=1000000, **bus)
        adc, reference = MCP3202(spi, Pin(pins["cs"], Pin.OUT, value=1)), 5.0
    else:
        inputs = [machine.ADC(Pin(pins[name])) for name in ("volts", "amps")]
        if sys.platform == "esp32":
            for channel in inputs:
                channel.atten(machine.ADC.ATTN_11DB)
        adc, reference = OnChip(*inputs), 3.3
    connect, bypass, bleed = [
        Pin(pins[name], Pin.OUT, value=0) for name in ("connect", "bypass", "bleed")
    ]
    volts = Calibration(reference / 4096 * 21)  # a divider of 150 and 7.5 kilohms
    amps = Calibration(reference / 4096 / 76 / 0.005)  # a gain of 76 on 5 milliohms
    return CapacitorTracer(adc, connect, bypass, bleed, volts, amps)


def stepped(pins: "dict[str, int]") -> "Tracer":
    from pvedge_firmware.ina226 import INA226
    from pvedge_firmware.stepped import SteppedTracer

    i2c = machine.I2C(0, sda=Pin(pins["sda"]), scl=Pin(pins["scl"]))
    pwm = machine.PWM(Pin(pins["pwm"]), freq=5000, duty_u16=0)
    return SteppedTracer(INA226(i2c), pwm, shunt_ohms=0.1)


# The ESP32-S and -C chips have other pins.
pins = PINS.get(sys.platform)
if sys.platform == "esp32" and not sys.implementation._machine.endswith("ESP32"):
    pins = None
tracer = None
if pins and CIRCUIT != "none":
    tracer = stepped(pins) if CIRCUIT == "ina226" else capacitor(pins)
watchdog = machine.WDT(timeout=8000) if WATCHDOG else None
Server(Station(tracer, Store()), Console(), watchdog).serve()
