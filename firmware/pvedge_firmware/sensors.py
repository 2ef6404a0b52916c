"""Irradiance and temperature sensors, for a board that gives its own verdict."""

from pvedge._portable import const

from .clock import Clock

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._hardware import AnalogInput, Thermometers

    Reading = Callable[[], float | None]

_IRRADIANCES = (0, 3000)  # W/m2 and C: a reading outside these is a broken sensor's
_TEMPERATURES = (-60, 125)
_READINGS = const(16)
_FULL_U16 = const(65000)
_LEAST_UV = const(160000)  # the range in which an ESP32's calibration holds
_MOST_UV = const(2450000)
_CONVERSION_MS = const(750)
_POWER_ON = const(85.0)  # C: what a DS18B20 holds until it has converted


class Sensors:
    """Two functions that give W/m2 and the cells' C. Either may be None, or give None."""

    def __init__(
        self, irradiance: "Reading | None" = None, temperature: "Reading | None" = None
    ) -> None:
        self._irradiance, self._temperature = irradiance, temperature

    def irradiance(self) -> "float | None":
        return _read(self._irradiance, _IRRADIANCES)

    def temperature(self, idle: "Callable[[], None]") -> "float | None":
        """Calls idle() while a slow sensor converts."""
        sensor = self._temperature
        if isinstance(sensor, DS18B20):
            return _read(lambda: sensor(idle), _TEMPERATURES)
        return _read(sensor, _TEMPERATURES)


def _read(sensor: "Reading | None", limits: "tuple[float, float]") -> "float | None":
    try:
        value = sensor() if sensor else None
        return float(value) if value is not None and limits[0] < value < limits[1] else None
    except Exception:  # whatever is wrong with a sensor, the sweep is still worth having
        return None


class ReferenceCell:
    """A cell in the panel's plane, on a machine.ADC, that gives `volts` at 1,000 W/m2."""

    def __init__(self, adc: "AnalogInput", volts: float, full_scale: float = 3.3) -> None:
        self._adc, self._volts, self._full_scale = adc, volts, full_scale

    def __call__(self) -> "float | None":
        if hasattr(self._adc, "read_uv"):
            microvolts = sum([self._adc.read_uv() for _ in range(_READINGS)]) / _READINGS
            return microvolts / 1000 / self._volts if _LEAST_UV < microvolts < _MOST_UV else None
        count = sum([self._adc.read_u16() for _ in range(_READINGS)]) / _READINGS
        return count / 65535 * self._full_scale / self._volts * 1000 if count < _FULL_U16 else None


class DS18B20:
    """The first sensor on a ds18x20.DS18X20 bus, on the back of the panel.

    rise  K by which the cells are warmer than that
    """

    def __init__(
        self, bus: "Thermometers", rise: float = 0.0, clock: "Clock | None" = None
    ) -> None:
        self._bus, self._rise, self._clock = bus, rise, clock or Clock()

    def __call__(self, idle: "Callable[[], None]" = lambda: None) -> "float | None":
        found = self._bus.scan()
        if not found:
            return None
        self._bus.convert_temp()
        start = self._clock.ticks_ms()
        while self._clock.since_ms(start) < _CONVERSION_MS:
            idle()
            self._clock.sleep_ms(5)
        degrees = self._bus.read_temp(found[0])
        return None if degrees == _POWER_ON else degrees + self._rise
