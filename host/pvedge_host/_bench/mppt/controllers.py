"""The tracker and its rivals, behind one interface."""

from collections.abc import Callable

import numpy as np

import pvedge
from pvedge import shade
from pvedge.mppt import Tracker

from ...sweep import Floats
from .plant import RATE

V_MIN, V_MAX = 5.0, 45.0
Scan = Callable[[], tuple[Floats, Floats]]
_FIT_PERIODS = 3  # that a board takes to fit, while it goes on tracking
_SAMPLE_COST = 0.1  # of a period, to read Voc; a sweep costs a whole one


class Controller:
    """`step` sets `voltage` for the next period, and `idle` to the share of it that is lost."""

    method = setting = ""

    def __init__(self, voltage: float) -> None:
        self.voltage, self.idle = voltage, 0.0

    def step(self, period: int, v: float, i: float, scan: Scan) -> None:
        raise NotImplementedError


class Pvedge(Controller):
    method, setting = "pvedge", "defaults"

    def __init__(self, voltage: float) -> None:
        super().__init__(voltage)
        self._tracker = Tracker(V_MIN, V_MAX, rate=RATE)
        self._fit: pvedge.Fit | None = None
        self._ready_at: int | None = None

    def step(self, period: int, v: float, i: float, scan: Scan) -> None:
        if period == self._ready_at:
            self._tracker.refresh(self._fit)
            self._ready_at = None
        self.voltage, self.idle = self._tracker.step(v, i), 0
        if self._tracker.wants_sweep and self._ready_at is None:
            self._ready_at, self.idle = period + 1 + _FIT_PERIODS, 1
            volts, amps = scan()
            try:
                self._fit = pvedge.fit(volts.tolist(), amps.tolist(), previous=self._fit)
                shade.explain(self._fit, volts.tolist(), amps.tolist())
            except pvedge.SweepError:
                self._fit = None


class Perturb(Controller):
    method = "perturb and observe"

    def __init__(self, voltage: float, size: float, scan_s: int) -> None:
        super().__init__(voltage)
        self.setting = f"step {size:g} V" + f", scan every {scan_s} s" * bool(scan_s)
        self._size, self._scan, self._sign = size, scan_s * RATE, 1
        self._v = self._i = 0.0

    def _direction(self, v: float, i: float) -> int:
        return self._sign if v * i >= self._v * self._i else -self._sign

    def step(self, period: int, v: float, i: float, scan: Scan) -> None:
        self._sign = self._direction(v, i) if i > 0.02 else -1
        if self._sign or abs(v - self._v) > self._size / 2:  # at rest, a slow drift adds up
            self._v, self._i = v, i
        self.voltage = min(max(self.voltage + self._sign * self._size, V_MIN), V_MAX)
        self.idle = bool(self._scan) and period % self._scan == self._scan - 1
        if self.idle:
            volts, amps = scan()
            self.voltage = float(volts[np.argmax(volts * amps)])


class Conductance(Perturb):
    method = "incremental conductance"

    def _direction(self, v: float, i: float) -> int:
        dv, di = v - self._v, i - self._i
        if abs(dv) < self._size / 2:
            return 0 if abs(di) < 0.01 else 1 if di > 0 else -1
        excess = di / dv + i / v
        return 0 if abs(excess) < 0.05 * i / v else 1 if excess > 0 else -1


class Fractional(Controller):
    method = "fractional Voc"

    def __init__(self, voltage: float, share: float, every_s: int) -> None:
        super().__init__(voltage)
        self.setting = f"{share:g} of Voc, read every {every_s} s"
        self._share, self._every = share, every_s * RATE

    def step(self, period: int, v: float, i: float, scan: Scan) -> None:
        self.idle = _SAMPLE_COST * (period % self._every == 0)
        if self.idle:
            self.voltage = self._share * float(scan()[0][0])


def field(voltage: float, shaded: bool) -> list[Controller]:
    """The tracker as it ships, and each rival at every setting that is tried for it."""
    sizes = (0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.2, 1.6)
    scans = (0, 5, 10, 20, 30, 60) if shaded else (0,)
    return [
        Pvedge(voltage),
        *(kind(voltage, x, s) for kind in (Perturb, Conductance) for x in sizes for s in scans),
        *(Fractional(voltage, x / 100, s) for x in range(77, 86) for s in (10, 60)),
    ]
