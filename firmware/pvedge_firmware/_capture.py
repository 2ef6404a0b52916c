"""Record a capacitor's charge as points, at any speed from milliseconds to seconds.

A bright module is done within the first burst, which only stores counts. What is left of a slower
charge is thinned as it comes. All is done in small integers, so no collection can stall it.
"""

from array import array

from pvedge._portable import const

from .adc import alternate
from .tracer import TracerError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ._hardware import Converter
    from .clock import Clock
    from .tracer import Buffer

PARTS = const(16)  # of a count, in which points are given
_BURST = const(401)  # readings, of which the first and the last are voltages
_POINTS = const(80)
# The voltage's noise weighs most where the curve is steep, so more samples go into a point there:
# a fall of the current counts this many times less than a rise of the voltage.
_STEEP_SHARE = const(10)
_MOST_AVERAGED = const(4096)  # samples in a point, so that their sum stays a small integer
_LOW_SAMPLES = const(2)  # in a row at the floor end the sweep
_CLOCK_EVERY = const(64)  # samples
_LEAST_BOUNCE = const(16)  # counts: a fall in voltage that is no noise
_BOUNCE_DIVISOR = const(32)  # and Voc over this, more
_FLOOR_DIVISOR = const(64)  # Isc over this is as good as no current
_EARLY_CURRENTS = (1, 9, 25, 49)  # places in the burst: a bounce cannot hide Isc from them all
_SPARE_DIVISOR = const(8)  # the buffers' length over this is kept spare, should Isc be misjudged
_REACH = const(3)  # places on either side of a current, to the furthest voltage that is used
_STALL_DIVISOR = const(12)  # the time-out over this, with no rise in the voltage, is a stall
_START = const(-16777216)  # before any place along the curve


class _Thinner:
    """Averages samples until the curve has moved on by a set distance, so any number of them fit.

    count    the points in the buffers
    done     the current has reached its floor
    bounced  a contact has bounced, and the sweep began again
    """

    def __init__(self, volts: "Buffer", amps: "Buffer", v_oc: int, i_sc: int, floor: int) -> None:
        self._volts, self._amps, self._v_oc, self._i_sc = volts, amps, v_oc, i_sc
        length = v_oc * i_sc + v_oc * i_sc // _STEEP_SHARE
        room = len(volts) * (_SPARE_DIVISOR - 1) // _SPARE_DIVISOR
        self._stride = length // min(room, _POINTS)
        self._floor = PARTS * floor
        self._bounce = PARTS * (_LEAST_BOUNCE + v_oc // _BOUNCE_DIVISOR)
        self.restart(0)

    def restart(self, first: int) -> None:
        """Begin a run of points at this place in the buffers."""
        self.count = self._first = first
        self.done = self.bounced = False
        self._samples = self._sum_v = self._sum_i = self._low = self._last_v = 0
        self._mark = _START

    def add(self, v: int, i: int) -> None:
        """One sample, in PARTS of a count."""
        if v < self._last_v - self._bounce:
            self.restart(self._first)
            self.bounced, self._last_v = True, v
            return
        self._last_v, self._low = v, self._low + 1 if i <= self._floor else 0
        self._samples += 1
        self._sum_v += v
        self._sum_i += i
        self.done = self._low >= _LOW_SAMPLES
        along = v // PARTS * self._i_sc - i // PARTS * self._v_oc // _STEEP_SHARE
        due = along >= self._mark or self.done or self._samples == _MOST_AVERAGED
        if due and self.count < len(self._volts):
            self._volts[self.count] = self._sum_v // self._samples
            self._amps[self.count] = self._sum_i // self._samples
            self.count, self._mark = self.count + 1, along + self._stride
            self._samples = self._sum_v = self._sum_i = 0


class Capture:
    """`top` is the highest current of the latest charge's first burst, in counts."""

    def __init__(self, adc: "Converter", clock: "Clock", timeout_ms: int) -> None:
        self._adc, self._clock, self._timeout_ms = adc, clock, timeout_ms
        self._counts = array("H", range(_BURST))
        self._burst = getattr(adc, "alternate", lambda counts: alternate(adc, counts))
        self.top = 0

    def record(
        self, volts: "Buffer", amps: "Buffer", v_oc: int, zero: int, noise: int
    ) -> "int | None":
        """Call it as the charge begins. Gives the number of points, in PARTS of a count.

        `zero` is the current's reading with none flowing, and `noise` its range. Gives None if the
        voltage stops rising while current flows.
        """
        counts = self._counts
        self._burst(counts)
        i_sc = 1
        for place in _EARLY_CURRENTS:
            i_sc = max(i_sc, counts[place] - zero)
        floor = zero + max(noise // 2, i_sc // _FLOOR_DIVISOR)
        thinner = _Thinner(volts, amps, v_oc, i_sc, floor)
        if counts[-2] > floor and not self._follow(thinner):
            return None
        self.top = max([counts[k] for k in range(1, _BURST, 2)])
        later = thinner.count
        if thinner.bounced:
            return later
        thinner.restart(later)
        self._replay(thinner)
        for buffer in (volts, amps):  # the burst's points came first
            ordered = list(buffer[later : thinner.count]) + list(buffer[:later])
            for k, value in enumerate(ordered):
                buffer[k] = value
        return thinner.count

    def _follow(self, thinner: _Thinner) -> bool:
        """Says whether the charge came to its end, and did not stall."""
        voltage, current, clock = self._adc.voltage, self._adc.current, self._clock
        start = risen_at = clock.ticks_ms()
        highest = 0
        while clock.since_ms(start) < self._timeout_ms:
            for _ in range(_CLOCK_EVERY):
                # The current on either side of the voltage gives the current at its moment.
                before = current()
                v = voltage()
                thinner.add(PARTS * v, PARTS // 2 * (before + current()))
                if thinner.done:
                    return True
            if v > highest + _LEAST_BOUNCE:
                highest, risen_at = v, clock.ticks_ms()
            elif clock.since_ms(risen_at) > self._timeout_ms // _STALL_DIVISOR:
                return False
        raise TracerError("tracer_fault", "timed out: the capacitor did not charge")

    def _replay(self, thinner: _Thinner) -> None:
        """Give each current of the burst the voltage at its moment, from the four around it.

        The voltage is the one to interpolate: as the current's integral, it has no knee.
        """
        counts, start = self._counts, _REACH
        for k in range(2, _BURST, 2):  # only what follows the last bounce is one smooth charge
            if counts[k] < counts[k - 2] - 2 * _LEAST_BOUNCE:
                start = k + 2 + _REACH  # reaching back no further than the next voltage
        for k in range(start, _BURST - _REACH, 2):
            near, far = counts[k - 1] + counts[k + 1], counts[k - _REACH] + counts[k + _REACH]
            # Midway along the cubic through them is (9*near - far) / 16, and PARTS is 16.
            thinner.add(9 * near - far, PARTS * counts[k])
            if thinner.done:
                return
