"""A simulated module of three substrings, each with a bypass diode."""

from array import array

from pvedge import model
from pvedge.conditions import from_standard

# At standard conditions: 60 cells and about 250 W; 36 cells and about 10 W.
LARGE = (9.0, 1e-9, 0.3, 300.0, 1.62)
SMALL = (0.62, 2e-10, 1.6, 2500.0, 0.98)
_BYPASS_VOLTS = 0.5


class Panel:
    """The curve as a table, in `sun` W/m2 at `temperature` C; one substring loses `shade`."""

    def __init__(
        self,
        parameters: "tuple[float, ...]" = LARGE,
        sun: float = 1000.0,
        temperature: float = 25.0,
        shade: float = 0.0,
    ) -> None:
        self._volts, self._amps = array("f", (0, 1)), array("f", (0, 0))
        self.v_oc = self.p_mp = 0.0
        if sun <= 0:
            return
        lit = from_standard(parameters, sun, temperature, 5e-4 * parameters[0])
        dim = (lit[0] * (1 - shade),) + tuple(lit)[1:]
        # The table's currents come from even steps of voltage along each kind of substring.
        amps = [lit[0] * 1.01]
        for kind in (lit, dim) if shade else (lit,):
            top = model.voltage(kind, 0) * 1.01
            amps += [model.current(kind, top * (k / 200) ** 0.5) for k in range(201)]
        self._amps = array("f", sorted(amps, reverse=True))
        floor = -3 * _BYPASS_VOLTS
        self._volts = array(
            "f",
            (
                (2 * max(model.voltage(lit, i), floor) + max(model.voltage(dim, i), floor)) / 3
                for i in self._amps
            ),
        )
        self.v_oc = (2 * model.voltage(lit, 0) + model.voltage(dim, 0)) / 3
        self.p_mp = max(v * i for v, i in zip(self._volts, self._amps))

    def current(self, voltage: float) -> float:
        """The current at a terminal voltage."""
        volts, amps = self._volts, self._amps
        low, high = 0, len(volts) - 1
        while high - low > 1:
            middle = (low + high) >> 1
            if volts[middle] > voltage:
                high = middle
            else:
                low = middle
        share = (voltage - volts[low]) / (volts[high] - volts[low] + 1e-9)
        return amps[low] + (amps[high] - amps[low]) * min(max(share, 0), 1)
