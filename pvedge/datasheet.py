"""A module's datasheet, and the diode model that passes through its points."""

from math import exp

from ._portable import BOLTZMANN, ZERO_CELSIUS, const
from ._scaled import MOST_STEEPNESS
from ._standard import STANDARD_TEMPERATURE
from ._tuples import Named, Parameters

# The three points leave nNsVth open. It starts from a usual ideality, within the Voc/nNsVth of
# real cells, and goes down in steps until both resistances are physical.
_USUAL_IDEALITY = const(1.1)
_USUAL_STEEPNESS = (12, 26)
_STEP = const(0.97)
_FAIR_STEEPNESS = const(32)  # beyond this it is better to miss Isc a little
_LEAST_SHUNT = const(0.002)  # of Isc/Voc: the least conductance of the shunt
_LEAST_SERIES = const(0.002)  # of Voc/Isc
# In %/K. Silicon and thin films lie well inside these.
POSSIBLE = {"alpha_sc": (-0.25, 0.25), "beta_voc": (-0.65, -0.08), "gamma_pmp": (-1.0, -0.04)}
_HALVINGS = const(22)  # find Rs to single precision


class Datasheet(Named):
    """A device's values at 1,000 W/m2 and 25 C, as a named tuple.

    i_sc, v_oc, i_mp, v_mp  in A and V
    cells_in_series         half-cut cells count in pairs
    alpha_sc, beta_voc      the temperature coefficients of Isc and Voc, in A/K and V/K
    gamma_pmp               that of the power, in %/K
    """

    _fields = (
        "i_sc",
        "v_oc",
        "i_mp",
        "v_mp",
        "cells_in_series",
        "alpha_sc",
        "beta_voc",
        "gamma_pmp",
    )

    def in_series(self, modules: int) -> "Datasheet":
        """Returns the Datasheet of a string of so many modules."""
        i_sc, v_oc, i_mp, v_mp, cells, alpha, beta, gamma = self
        voltages = (v_oc * modules, i_mp, v_mp * modules, cells * modules)
        return Datasheet((i_sc,) + voltages + (alpha, beta * modules, gamma))

    def in_parallel(self, strings: int) -> "Datasheet":
        """Returns the Datasheet of so many such devices side by side."""
        currents = {name: getattr(self, name) * strings for name in ("i_sc", "i_mp", "alpha_sc")}
        return self._replace(**currents)

    def model(self) -> Parameters:
        """Returns the Parameters at standard conditions whose power peaks at v_mp and i_mp.

        Raises ValueError if no diode's curve does.
        """
        if not (0 < self.i_mp < self.i_sc and 0 < self.v_mp < self.v_oc):
            raise ValueError("a datasheet needs 0 < i_mp < i_sc and 0 < v_mp < v_oc")
        thermal = self.cells_in_series * BOLTZMANN * (STANDARD_TEMPERATURE + ZERO_CELSIUS)
        steepness = self.v_oc / (_USUAL_IDEALITY * thermal)
        steepness = min(max(steepness, _USUAL_STEEPNESS[0]), _USUAL_STEEPNESS[1])
        while steepness < MOST_STEEPNESS:
            found = _through(self, self.v_oc / steepness, steepness < _FAIR_STEEPNESS)
            if found:
                return found
            steepness /= _STEP
        raise ValueError("no diode's curve has its peak at the datasheet's i_mp and v_mp")


def _through(sheet: Datasheet, a: float, meet_i_sc: bool) -> "Parameters | None":
    """The curve with this nNsVth whose power peaks at the datasheet's point, if it is physical."""
    i_sc, v_oc, i_mp, v_mp = sheet[:4]
    least_shunt = _LEAST_SHUNT * i_sc / v_oc
    least = low = _LEAST_SERIES * v_oc / i_sc
    high = min(v_oc - v_mp, v_mp) / i_mp
    for _ in range(_HALVINGS):
        rs = (low + high) / 2
        # With D the diode's current at Voc and G the shunt's conductance, a point whose junction
        # is `under` Voc has the current D * (1 - exp(-under/a)) + G * under. Two points give both.
        under_sc, under_mp = v_oc - i_sc * rs, v_oc - v_mp - i_mp * rs
        off_sc, off_mp = 1 - exp(-max(under_sc, 0) / a), 1 - exp(-under_mp / a)
        wished = (i_sc * off_mp - i_mp * off_sc) / (under_sc * off_mp - under_mp * off_sc)
        shunt = max(wished, least_shunt)
        diode = (i_mp - shunt * under_mp) / off_mp
        # At the peak, dP/dV = 0.
        if (diode * (1 - off_mp) / a + shunt) * (v_mp - i_mp * rs) > i_mp:
            high = rs
        else:
            low = rs
    if low == least or diode <= 0 or (meet_i_sc and wished < least_shunt):
        return None
    i0 = diode * exp(-v_oc / a)
    return Parameters((diode - i0 + shunt * v_oc, i0, rs, 1 / shunt, a))
