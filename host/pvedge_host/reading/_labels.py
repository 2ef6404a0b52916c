"""What a heading means: its words, its unit, and the part that its column plays."""

import functools
import re
import unicodedata
from dataclasses import dataclass

from ._units import Unit, unit

_VOLTAGE = "v u volt volts voltage voltages spannung tension tensione tensao voltaje potential bias"
_CURRENT = "i j current currents curr amp amps strom stromdichte courant corriente corrente"
_SUMMARY = "voc uoc isc jsc vmp imp jmp vmpp umpp impp jmpp vpm ipm pmp pmpp pmax vmax imax oc sc "
_SUMMARY += "umax mp mpp ff fill pce efficiency eff"
_ASIDE = "std stdev sd err error uncertainty sigma range limit compliance ref reference monitor "
_ASIDE += "pyranometer supply battery batt step start stop offset gain coeff coefficient ambient "
_ASIDE += "air amb"
_IDENTITY = "id sweep curve scan trace run sample module device string panel cell pixel name "
_IDENTITY += "serial label file measurement direction index no number time timestamp timestamps "
_IDENTITY += "date datetime inverter inv mppt combiner channel array location site cycle sn"
_WORDS = {
    "summary": _SUMMARY,
    "aside": _ASIDE,
    "power": "power watts pwr leistung potencia potenza puissance",
    "irradiance": "irradiance irr irrad intensity insolation poa ee g einstrahlung",
    "temperature": "temperature temp temperatur temperatura tcell tmod tmodule tc",
    "voltage": _VOLTAGE + " vpv upv vmeas vout vd vcell vmod vraw vs vload ewe vf",
    "current": _CURRENT + " ipv imeas iout icell imod iraw iload im",
    "identity": _IDENTITY,
}
_ROLES = {role: frozenset(words.split()) for role, words in _WORDS.items()}
# What was asked of the instrument, or computed from its readings.
_UNMEASURED = frozenset(
    "set setpoint source sourced programmed applied control fit fitted model modeled modelled "
    "simulated stc corrected corr translated nominal diode".split()
)


@dataclass(frozen=True)
class Label:
    """`stray` is what stands where a unit would, but is none. `stem` has the other words.

    words  of the name, in lower case and without accents
    """

    text: str
    role: str | None
    unit: Unit | None
    stray: str
    stem: str
    words: frozenset[str] = frozenset()

    @property
    def is_measured(self) -> bool:
        return not self.words & _UNMEASURED

    @property
    def is_named(self) -> bool:
        """Whether a word gives the role, and not the unit alone."""
        return bool(self.words & _ROLES.get(self.role or "", frozenset()))

    @property
    def is_density(self) -> bool:
        if self.unit:
            return self.unit.density
        return self.text[:1] in ("J", "j") or bool(self.words & {"j", "density"})


def words_of(text: str) -> list[str]:
    """The words of a name, which may be run together as in "PTemp_C" or "darkV"."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    plain = re.sub(r"(?i)^(dark|light|forward|reverse|fwd|rev)([vuijt])$", r"\1 \2", plain)
    return re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+", plain)


def _name_and_unit(text: str) -> tuple[str, Unit | None, str]:
    brackets = re.findall(r"[(\[{<]([^)\]}>]*)[)\]}>]", text)
    name = re.sub(r"[(\[{<][^)\]}>]*[)\]}>]", " ", text).strip()
    for inside in reversed(brackets):
        if found := unit(inside):
            return name, found, ""
    # "I/mA", "current_ma_cm2", "U in V", "CurrentmA": the longest tail that is a unit.
    for cut in re.finditer(r"[\s_/,:.-]+|(?<=urrent)|(?<=oltage)", name):
        if cut.start() and (found := unit(name[cut.end() :])):
            return name[: cut.start()], found, ""
    after_slash = name.partition("/")[2]
    return name, None, (brackets[-1] if brackets else after_slash).strip()


@functools.lru_cache(maxsize=4096)
def label(text: str) -> Label:
    """A heading's meaning. A unit outranks a name, unless that marks a summary, aside or power."""
    text = unicodedata.normalize("NFKC", text[:200]).strip().lstrip("#%!;/* \t").strip("\"' ")
    text = re.sub(r"\s*\n\s*", " ", text)
    name, found, stray = _name_and_unit(re.sub(r"^<(\w+)>", r"\1", text))  # <I> is a mean
    words = words_of(name)
    lower = frozenset(word.lower() for word in words)
    if re.search(r"\b[IJ]-[VU]\b", text):  # as in "I-V curve", where the letters name no column
        return Label(text, None, None, "", name, lower - {"i", "j", "v", "u"})
    named = next((role for role, known in _ROLES.items() if lower & known), None)
    alone = None if found else unit(name or text[1:-1])
    if alone and alone.quantity in ("voltage", "current") and name != "a":
        found = alone
    role = named
    if ("T" in words or words[1:] == ["t"]) and named in (None, "identity") and not stray:
        role = "temperature"
    if found and named in ("voltage", "current") and found.quantity == "temperature":
        found = None  # "V_F" and "I_C" are a forward voltage and a cell's current
    if found and {named, found.quantity} == {"voltage", "current"} and text[-1].isalpha():
        found, words = None, [*words, text[len(name) + 1 :]]  # "V_a" is the voltage of a
    if found and named not in ("summary", "aside", "power"):
        if found.quantity == "irradiance":
            role = "power" if "p" in lower else "irradiance"
        elif found.quantity == "time":
            role, found = (named, None) if named in ("voltage", "current") else ("identity", None)
        elif named != "irradiance":
            role = found.quantity
    stem = " ".join(word for word in words if word.lower() not in _ROLES.get(role or "", {"t"}))
    return Label(text, role, found, stray, stem, lower)


def names_a_sweep(header: list[Label]) -> bool:
    return {"voltage", "current"} <= {column.role for column in header}
