"""Temperature coefficients as datasheets print them, and whether they can be a device's."""

import math
import re
import unicodedata
from dataclasses import dataclass

from pvedge.datasheet import POSSIBLE as POSSIBLE

from ..errors import InputError

_FORM = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)(?:(%|ppm|[mu]?[avw])(?:/(?:°|˚|o|deg)?[kc])?)?"
)
_PREFIXES = {"m": 1e-3, "u": 1e-6}
_BASES = {"alpha_sc": "A", "beta_voc": "V", "gamma_pmp": "W"}
_OF = {"alpha_sc": "Isc", "beta_voc": "Voc", "gamma_pmp": "Pmp"}
_USUAL = {"alpha_sc": 0.05, "beta_voc": -0.3}  # %/K
_SAME = 1.15  # times: two readings of a bare number that differ by less are as good as one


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

    def _in_range(self, of: float) -> bool:
        low, high = POSSIBLE[self.name]
        return low <= self.in_per_cent(of) <= high

    def _is_ambiguous(self, of: float) -> bool:
        """Whether a bare number is likelier as %/K than in the unit that it is taken in."""
        if not self.bare or self.relative or self.value / _USUAL[self.name] <= 0:
            return False
        taken, printed = (
            abs(math.log(x / _USUAL[self.name])) for x in (self.in_per_cent(of), self.value)
        )
        return printed + math.log(_SAME) < taken and Coefficient(
            self.name, self.value, True
        )._in_range(of)

    def is_possible(self, of: float) -> bool:
        return self._in_range(of) and not self._is_ambiguous(of)

    def why_not(self, of: float, quoted: bool = False) -> str:
        """What is wrong with an impossible one, and what was likely meant; `quoted` for a file."""
        base, number = _BASES[self.name], self.value
        own = "%/K" if self.relative else f"{base}/K"
        text = f"{number:g} {own} is {'unlikely' if self._in_range(of) else 'impossible'}"
        if not self.relative:
            text += f": it is {self.in_per_cent(of):.2g} %/K of this device's {_OF[self.name]}"
        forms = [(number, "%/K"), (number, f"m{base}/K"), (100 * number, "%/K")]
        forms += [(-value, spelt) for value, spelt in [(number, own), *forms]]
        guesses = [
            x
            for x in (f"{value:g}{spelt}" for value, spelt in forms)
            if parse(self.name, x).is_possible(of)
        ]
        if self.name in _USUAL:
            guesses.sort(
                key=lambda x: abs(parse(self.name, x).in_per_cent(of) / _USUAL[self.name] - 1)
            )
        if not guesses:
            return f"{text}. Write it with its unit, such as %/K or m{base}/K"
        guess = f'"{guesses[0]}"' if quoted else guesses[0]
        return f"{text}. Is it {guess}? Write it so"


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
