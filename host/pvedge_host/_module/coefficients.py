"""Temperature coefficients as datasheets print them, and whether they can be a device's."""

import re
import unicodedata
from dataclasses import dataclass

from ..errors import InputError

_FORM = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)(?:(%|ppm|[mu]?[avw])(?:/(?:°|deg)?[kc])?)?"
)
_PREFIXES = {"m": 1e-3, "u": 1e-6}
_BASES = {"alpha_sc": "A", "beta_voc": "V", "gamma_pmp": "W"}
_OF = {"alpha_sc": "Isc", "beta_voc": "Voc", "gamma_pmp": "Pmp"}
# In %/K. Silicon and thin films lie well inside these.
POSSIBLE = {"alpha_sc": (-0.25, 0.25), "beta_voc": (-0.65, -0.08), "gamma_pmp": (-1.0, -0.04)}


@dataclass(frozen=True)
class Coefficient:
    """`value` is in %/K if `relative`, and else in A/K, V/K or W/K. A `bare` one had no unit."""

    name: str
    value: float
    relative: bool
    bare: bool = False

    def in_per_cent(self, of: float) -> float:
        """Per kelvin, for a device that has this Isc, Voc or Pmp at standard conditions."""
        return self.value if self.relative else 100 * self.value / of

    def is_possible(self, of: float) -> bool:
        low, high = POSSIBLE[self.name]
        return low <= self.in_per_cent(of) <= high

    def why_not(self, of: float) -> str:
        """What is wrong with an impossible one, and the unit that was likely meant."""
        base, number = _BASES[self.name], self.value
        text = f"{number:g} {'%' if self.relative else base}/K is impossible"
        if not self.relative:
            text += f": it is {self.in_per_cent(of):.2g} %/K of this device's {_OF[self.name]}"
        for guess in (
            f"{number:g}%/K",
            f"{number:g}m{base}/K",
            f"{100 * number:g}%/K",
            f"{-number:g}",
        ):
            if parse(self.name, guess).is_possible(of):
                return f"{text}. Is it {guess}? Write it so"
        return f"{text}. Write it with its unit, such as %/K or m{base}/K"


def parse(name: str, given: object) -> Coefficient:
    """A bare number is in A/K for alpha_sc, V/K for beta_voc and %/K for gamma_pmp."""
    text = unicodedata.normalize("NFKC", str(given)).lower().replace("μ", "u")
    found = _FORM.fullmatch(re.sub(r"\s", "", text).replace("\u2212", "-").replace("\u2013", "-"))
    base = _BASES[name]
    if not found or (found[2] not in (None, "%", "ppm") and found[2][-1] != base.lower()):
        raise InputError(
            f"{given!r} is not a finite number, alone or in %/K, m{base}/K or {base}/K"
        )
    value, unit = float(found[1].replace(",", ".")), found[2]
    if not abs(value) < 1e6:
        raise InputError(f"{given!r} is far too large")
    if not unit:
        return Coefficient(name, value, name == "gamma_pmp", bare=True)
    if unit in ("%", "ppm"):
        return Coefficient(name, value if unit == "%" else value / 1e4, True)
    return Coefficient(name, value * _PREFIXES.get(unit[0], 1), False)
