"""What a sound device gives in any conditions, and what conditions a sweep implies."""

from math import log

from ._portable import HUGE, ZERO_CELSIUS, const
from ._standard import (
    IRRADIANCE_ERROR,
    STANDARD_IRRADIANCE,
    STANDARD_TEMPERATURE,
    TEMPERATURE_ERROR,
    model_with,
)
from ._tuples import Parameters
from .datasheet import POSSIBLE, Datasheet
from .model import voltage

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

THRESHOLD = const(10.0)  # % of the expected power: the loss at which acceptance tests usually fail
_ROUNDS = const(3)  # light and temperature depend a little on each other
_LEAST_LIGHT = const(1e-4)  # suns
_CELSIUS = (-60.0, 150.0)  # the coefficients lose their meaning beyond these


def _require_possible(sheet: Datasheet) -> None:
    if not all([0 < x < HUGE for x in tuple(sheet)[:5]]):
        raise ValueError("a datasheet's currents, voltages and cells are positive numbers")
    per_cents = (
        100 * sheet.alpha_sc / sheet.i_sc,
        100 * sheet.beta_voc / sheet.v_oc,
        sheet.gamma_pmp,
    )
    for name, value in zip(Datasheet._fields[5:], per_cents):
        if not POSSIBLE[name][0] <= value <= POSSIBLE[name][1]:
            raise ValueError(
                "%s of %.2g %%/K is impossible; give A/K, V/K and %%/K" % (name, value)
            )


class Reference:
    """What sweeps are held against, and how strictly. Raises ValueError if it cannot be.

    datasheet  of one module, and `modules` of them are in series
    threshold  the loss in % that fails a device
    leads      ohms between the device and the tracer, which are not the device's fault
    irradiance_error, temperature_error  one standard deviation of the sensors, in % and K
    """

    COUNT = 13  # of its numbers
    name = "datasheet"
    own_error = 0.0  # one standard deviation of the rated power, as a share

    def __init__(
        self,
        datasheet: "Sequence[float]",
        modules: int = 1,
        threshold: float = THRESHOLD,
        leads: float = 0.0,
        irradiance_error: float = IRRADIANCE_ERROR,
        temperature_error: float = TEMPERATURE_ERROR,
    ) -> None:
        self.datasheet, self.modules = Datasheet(datasheet), int(modules)
        self.threshold, self.leads = threshold, leads
        self.irradiance_error, self.temperature_error = irradiance_error, temperature_error
        if not (len(datasheet) == len(Datasheet._fields) and self.datasheet.cells_in_series >= 1):
            raise ValueError("a datasheet is " + ", ".join(Datasheet._fields))
        others = (leads, irradiance_error, temperature_error)
        if not (0 < threshold < 100 and modules >= 1 and all([0 <= x < HUGE for x in others])):
            raise ValueError("impossible threshold, modules, leads or errors of the sensors")
        _require_possible(self.datasheet)
        self.whole = self.datasheet.in_series(self.modules)
        self._standard = self.whole.model()

    def numbers(self) -> "tuple[float, ...]":
        """All that defines it: the datasheet's eight, and the other five arguments."""
        errors = (self.irradiance_error, self.temperature_error)
        return tuple(self.datasheet) + (self.modules, self.threshold, self.leads) + errors

    @staticmethod
    def from_numbers(numbers: "Sequence[float]") -> "Reference":
        """The inverse of `numbers`. Raises ValueError as the constructor does."""
        return Reference(numbers[:8], int(numbers[8]), *numbers[9 : Reference.COUNT])

    def at(self, irradiance: float, temperature: float) -> Parameters:
        """Returns a sound device's Parameters at this irradiance in W/m2 and temperature in C.

        They are those at the tracer's end of the leads. This is rating.rate, backwards.
        """
        _, v_oc, i_mp, v_mp, _, alpha, beta, gamma = self.whole
        iph, _, rs, rsh, a = self._standard
        delta_t = min(max(temperature, _CELSIUS[0]), _CELSIUS[1]) - STANDARD_TEMPERATURE
        a *= 1 + delta_t / (STANDARD_TEMPERATURE + ZERO_CELSIUS)
        power = i_mp * v_mp * (1 + gamma / 100 * delta_t)
        in_full_sun, _ = model_with(iph + alpha * delta_t, v_oc + beta * delta_t, power, rs, rsh, a)
        iph, i0, rs, rsh, a = in_full_sun
        return Parameters((iph * irradiance / STANDARD_IRRADIANCE, i0, rs + self.leads, rsh, a))

    def implied(
        self, parameters: "Sequence[float]", irradiance: "float | None", temperature: "float | None"
    ) -> "tuple[float, float]":
        """Returns the W/m2 and C in which a sound device has the current and Voc of `parameters`.

        A condition that is given, and not None, comes back as it is.
        """
        _, v_oc, _, _, _, alpha, beta, _ = self.whole
        iph, _, _, rsh, a = self._standard
        # A poor shunt lowers Voc too, and must not pass for heat.
        own = voltage(tuple(parameters)[:3] + (max(parameters[3], rsh), parameters[4]), 0)
        delta_t = 0.0 if temperature is None else temperature - STANDARD_TEMPERATURE
        for _ in range(_ROUNDS):
            suns = max(parameters[0] / (iph + alpha * delta_t), _LEAST_LIGHT)
            if temperature is None:
                dimming = a * (1 + delta_t / (STANDARD_TEMPERATURE + ZERO_CELSIUS)) * log(suns)
                found = STANDARD_TEMPERATURE + (own - dimming - v_oc) / beta
                delta_t = min(max(found, _CELSIUS[0]), _CELSIUS[1]) - STANDARD_TEMPERATURE
        suns *= STANDARD_IRRADIANCE
        return suns if irradiance is None else irradiance, delta_t + STANDARD_TEMPERATURE
