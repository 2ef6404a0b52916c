"""What a column heading or a line of preamble means: its quantity and its unit."""

import functools
import re
import unicodedata
from dataclasses import dataclass

# æ is the µ of the DOS code pages.
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "æ": 1e-6, "n": 1e-9, "p": 1e-12}
_PER_AREA = r"(?:[/_.·*]|per)?(?:(cm|mm|m)\^?[-−]?[2ý]|sq\.?(cm|m))"
_IN_CM2 = {"cm": 1.0, "mm": 0.01, "m": 1e4}

_VOLTAGE = "v u volt volts voltage voltages spannung tension tensione tensao voltaje potential bias"
_CURRENT = "i j current currents curr amp amps strom stromdichte courant corriente corrente"
_SUMMARY = "voc uoc isc jsc vmp imp jmp vmpp umpp impp jmpp vpm ipm pmp pmpp pmax vmax imax oc sc "
_SUMMARY += "mp mpp ff fill pce efficiency eff"
_ASIDE = "std stdev sd err error uncertainty sigma range limit compliance ref reference monitor "
_ASIDE += "pyranometer supply battery step start stop offset gain coeff coefficient ambient air amb"
_IDENTITY = "id sweep curve scan trace run sample module device string panel cell pixel name "
_IDENTITY += "serial label file measurement direction index no number time timestamp date datetime"
_WORDS = {
    "summary": _SUMMARY,
    "aside": _ASIDE,
    "irradiance": "irradiance irr irrad intensity insolation poa ee g einstrahlung",
    "temperature": "temperature temp temperatur temperatura tcell tmod tmodule tc",
    "voltage": _VOLTAGE + " vpv upv vmeas vout vd vcell vmod vraw vs",
    "current": _CURRENT + " ipv imeas iout icell imod iraw",
    "identity": _IDENTITY,
}
_ROLES = {role: frozenset(words.split()) for role, words in _WORDS.items()}


@dataclass(frozen=True)
class Unit:
    """`factor` turns a value into V, A, A/cm² (for a density) or W/m²."""

    quantity: str
    text: str
    factor: float
    density: bool = False


@dataclass(frozen=True)
class Label:
    """`stray` is what stands where a unit would, but is none. `stem` has the other words."""

    text: str
    role: str | None
    unit: Unit | None
    stray: str
    stem: str


def unit(text: str) -> Unit | None:
    """Reads "mV", "mA/cm2", "A cm-2", "microamps", "W/m²", "°C" and their like."""
    plain = re.sub(r"[\s{}$]|dc$", "", unicodedata.normalize("NFKC", text).lower())
    plain = plain.replace("milli", "m").replace("micro", "u").replace("nano", "n")
    found = re.fullmatch(rf"([kmuμænp]?)(v|volts?|a|amps?|amp[eè]res?|w)(?:{_PER_AREA})?", plain)
    if found:
        prefix, base, side = found[1], found[2][0], found[3] or found[4]
        factor = _PREFIXES[prefix] / _IN_CM2[side or "cm"]
        if base == "w":
            return Unit("irradiance", text, factor * 1e4) if side else Unit("power", text, factor)
        name = prefix.translate({ord(c): "µ" for c in "uμæ"}) + base.upper()
        quantity = "voltage" if base == "v" else "current"
        return Unit(quantity, name + (f"/{side}²" if side else ""), factor, bool(side))
    found = re.fullmatch(r"(?:\W|o|ø|deg(?:rees?)?[._]?)?([cfk])(?:elsius|elvin|ahrenheit)?", plain)
    if found:
        return Unit("temperature", found[1], 1)
    if re.fullmatch(r"%?suns?", plain):
        return Unit("irradiance", text, 10 if "%" in plain else 1000)
    return Unit("time", text, 1) if plain in ("s", "ms", "us", "μs", "sec", "min") else None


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
    """A heading's meaning. A unit outranks a name, unless the name marks a summary or an aside."""
    text = unicodedata.normalize("NFKC", text[:200]).strip().lstrip("#%!;/* \t").strip("\"' ")
    name, found, stray = _name_and_unit(re.sub(r"^<(\w+)>", r"\1", text))  # <I> is a mean
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    plain = re.sub(r"(?i)^(dark|light|forward|reverse|fwd|rev)([vuijt])$", r"\1 \2", plain)
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+", plain)
    lower = {word.lower() for word in words}
    if re.search(r"\b[IJ]-[VU]\b", text):  # as in "I-V curve", where the letters name no column
        return Label(text, None, None, "", name)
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
    if found and named not in ("summary", "aside"):
        if found.quantity == "irradiance":
            role = None if lower & {"p", "power"} else "irradiance"
        elif found.quantity == "time":
            role, found = (named, None) if named in ("voltage", "current") else ("identity", None)
        elif named != "irradiance":
            role = found.quantity
    stem = " ".join(word for word in words if word.lower() not in _ROLES.get(role or "", {"t"}))
    return Label(text, role, found, stray, stem)


def celsius(value: float, given: Unit | None) -> float:
    """A temperature without a unit is in °C, unless only kelvin would make sense of it."""
    scale = given.text if given and given.quantity == "temperature" else "kc"[value < 200]
    return {"k": value - 273.15, "f": (value - 32) / 1.8}.get(scale, value)
