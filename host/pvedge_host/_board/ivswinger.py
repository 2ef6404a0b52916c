"""Take a sweep with a stock IV Swinger 2 (sketch 1.4), in its own text protocol."""

import re
import time
from collections.abc import Iterator

import numpy as np

from pvedge.result import _refuse

from ..errors import LinkError
from ..sweep import Sweep
from .link import Port

BAUD = 57600
_FULL_SCALE, _LEAST_COUNTS = 4095, 10
_MAGIC = 123456.789
# EEPROM address -> value on an uncalibrated unit
_R1, _R2, _RF, _RG, _SHUNT, _V_SLOPE, _I_SLOPE, _V_ZERO, _I_ZERO, _BANDGAP = (
    8, 12, 16, 20, 24, 28, 32, 48, 52, 56,
)  # fmt: skip
_STOCK = {
    _R1: 150000.0, _R2: 7500.0, _RF: 75000.0, _RG: 1000.0, _SHUNT: 5000.0,
    _V_SLOPE: 1e6, _I_SLOPE: 1e6, _V_ZERO: 0.0, _I_ZERO: 0.0, _BANDGAP: 0.0,
}  # fmt: skip
_NUMBER = r"(-?\d+(?:\.\d+)?)"


class IVSwinger:
    """Making one greets the tracer and reads its calibration. Opening its port has reset it."""

    def __init__(self, port: Port, patience: float = 6.0) -> None:
        self._port, self._patience = port, patience
        self._lines = self._listen()
        self._exchange(None, "Ready")
        # There is no checksum, so a calibration counts once it has been read the same way twice.
        dumps = [self._dump(), self._dump()]
        if dumps[0] != dumps[1]:
            dumps = [dumps[0], dumps[1], self._dump()]
        if dumps.count(dumps[-1]) < 2:
            raise LinkError(f"{port.url}: the calibration arrives damaged. Check the cable.")
        self._calibrated = abs(dumps[-1].get(0, 0) - _MAGIC) < 0.1
        self._stored = _STOCK | (dumps[-1] if self._calibrated else {})
        if min(self._stored[at] for at in (_R2, _RG, _SHUNT, _V_SLOPE, _I_SLOPE)) <= 0:
            raise LinkError(f"{port.url}: the stored calibration is impossible. Calibrate again.")
        self._exchange("Ready", "Waiting for go message")

    def _listen(self) -> Iterator[str]:
        """Lines as they come, and an empty one whenever there is none."""
        pending = b""
        while True:
            *lines, pending = (pending[-200:] + self._port.read()).split(b"\n")
            yield from (line.decode("ascii", "replace").strip() for line in lines or [b""])

    def _exchange(self, message: str | None, last: str) -> list[str]:
        """Send a line, and collect the answer up to the line that starts with `last`."""
        if message:
            self._port.write(message.encode() + b"\n")
        deadline = time.monotonic() + self._patience * (4 if message == "Go" else 1)
        lines: list[str] = []
        while time.monotonic() < deadline:
            line = next(self._lines)
            if line.startswith(last):
                return lines
            lines += [line] if line else []
        raise LinkError(
            f"{self._port.url} never said {last!r}. Check the cable, and that it is an "
            "IV Swinger 2 with sketch 1.4 or later."
        )

    def _dump(self) -> dict[int, float]:
        text = "\n".join(self._exchange("Config: DUMP_EEPROM", "Config processed"))
        pairs = re.findall(rf"^EEPROM addr: (\d+) +value: {_NUMBER}$", text, re.M)
        return {int(address): float(value) for address, value in pairs}

    def sweep(self) -> Sweep:
        """Raises SweepError if there is nothing to measure, and LinkError."""
        for _ in range(3):
            sweep = self._read("\n".join(self._exchange("Go", "Output complete")))
            if sweep:
                return sweep
            time.sleep(1)  # for the capacitors to bleed
        raise LinkError(f"{self._port.url}: the points arrive damaged. Check the cable.")

    def _read(self, text: str) -> Sweep | None:
        """The sweep in the tracer's output; None if any line that it needs is damaged."""
        open_circuit = re.search(r"^Voc CH0:(\d+) CH1:\d+$", text, re.M)
        if open_circuit and int(open_circuit[1]) < _LEAST_COUNTS:
            raise _refuse("no_panel", "no panel: the open-circuit voltage is zero")
        if "Polling for stable Isc timed out" in text:
            raise _refuse("tracer_fault", "timed out waiting for a steady short-circuit current")
        count = re.search(r"^Number of recorded points: (\d+)$", text, re.M)
        bandgap = re.search(r"^Bandgap total ADC: ([1-9]\d*) iterations: (\d+)$", text, re.M)
        found = re.findall(r"^(\d{1,4}) CH0:(\d{1,4}) CH1:(\d{1,4})$", text, re.M)
        rows, stored = np.array(found, float).reshape(-1, 3), self._stored
        if not (open_circuit and count and int(count[1]) == len(rows)):
            return None
        if (np.diff(rows[:, 0]) != 1).any() or (rows[:, 1:] > _FULL_SCALE).any():
            return None
        reference = 5.0
        if stored[_BANDGAP]:
            if bandgap:
                reference = stored[_BANDGAP] / 1e6 * 1024 * int(bandgap[2]) / int(bandgap[1])
            if not bandgap or not 4 < reference < 5.6:
                return None
        if int(open_circuit[1]) >= _FULL_SCALE or (rows[:, 1:] == _FULL_SCALE).any():
            raise _refuse("saturated", "the panel is beyond the converter's range")
        step = reference / 4096
        per_volt = step * (stored[_R1] + stored[_R2]) / stored[_R2] * stored[_V_SLOPE] / 1e6
        per_amp = step / (1 + stored[_RF] / stored[_RG]) / stored[_SHUNT] * stored[_I_SLOPE]
        voltage = rows[:, 1] * per_volt + stored[_V_ZERO] / 1e6
        current = rows[:, 2] * per_amp + stored[_I_ZERO] / 1e6
        notes = ["stored calibration" if self._calibrated else "uncalibrated: stock values used"]
        # Voc is read with the relay off, when the reference is higher. Its point would bend the
        # tail, so it is used only where the sweep stopped well short of it.
        if len(rows) and rows[-1, 2] > rows[:, 2].max() / 4:
            v_oc = int(open_circuit[1]) * per_volt + stored[_V_ZERO] / 1e6
            voltage, current = np.append(voltage, v_oc), np.append(current, 0)
            notes.append("the separately measured Voc ends the sweep")
        sweep = Sweep(voltage, current, self._port.url, notes=notes)
        degrees = re.findall(rf"^Temperature at sensor #\d+ is {_NUMBER} degrees", text, re.M)
        # A DS18B20 reads -127 when it is unplugged, and 85 before its first conversion.
        if degrees and -60 < float(degrees[0]) < 125 and float(degrees[0]) != 85:
            sweep.temperature = float(degrees[0])
            notes.append("temperature from its first sensor")
        return sweep
