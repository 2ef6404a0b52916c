"""Read a module's datasheet: JSON, TOML or PVsyst's PAN, or its row in the CEC list."""

import csv
import difflib
import functools
import importlib.util
import json
import math
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvedge import Parameters
from pvedge.datasheet import Datasheet
from pvedge.rating import GAMMA_OVER_BETA

from ..errors import InputError, _need
from . import coefficients

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp")
# PAN's name for each key, and the unit of a coefficient there.
_PAN = {
    "Isc": "i_sc", "Voc": "v_oc", "Imp": "i_mp", "Vmp": "v_mp", "NCelS": "cells_in_series",
    "muISC": "alpha_sc", "muVocSpec": "beta_voc", "muPmpReq": "gamma_pmp", "PNom": "p_mp",
    "Model": "name", "NDiode": "bypass_diodes",
}  # fmt: skip
_PAN_UNITS = {"alpha_sc": "mA/K", "beta_voc": "mV/K", "gamma_pmp": "%/K"}
_CEC = ("I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref", "N_s", "alpha_sc", "beta_oc", "gamma_r")
_CELL_VOLTS = (0.42, 3.2)  # Voc of one cell, from CIGS to three junctions
_MOST_CUTS = 6  # pieces of a cell that are wired side by side
_FILL_FACTORS = (0.3, 0.9)
_RATING_GAP = 0.03  # between a stated power and i_mp times v_mp
_MOST_BYTES = 1_000_000


@dataclass(frozen=True)
class Module:
    """`model` is at standard conditions. `notes` says what was assumed or changed."""

    name: str
    sheet: Datasheet
    model: Parameters
    bypass_diodes: int | None = None
    notes: tuple[str, ...] = ()

    @property
    def p_mp(self) -> float:
        return self.sheet.i_mp * self.sheet.v_mp


def load(datasheet: str | None, module: str | None, given: Mapping[str, Any]) -> Module | None:
    """From the options. `given` has others, which stand in for keys that a file lacks."""
    if datasheet and module:
        raise InputError("give either --datasheet or --module")
    if not datasheet:
        return from_cec_list(module) if module else None
    try:
        values = _values(Path(datasheet))
        return _checked({key: x for key, x in given.items() if x is not None} | values)
    except InputError as error:
        raise InputError(f"{datasheet}: {error}") from None


def _values(path: Path) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    text = data.decode(json.detect_encoding(data), "replace").strip("\ufeff \r\n\t")
    if "PVObject_" in text:
        return _of_pan(text)
    if path.suffix.lower() == ".pan":
        raise InputError("it is no PAN file in text form; save it from PVsyst 6.40 or later")
    kind, parse = (
        ("JSON", json.loads)
        if text[:1] in "{[" and path.suffix != ".toml"
        else ("TOML", tomllib.loads)
    )
    try:
        values = parse(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid {kind}: {error}") from None
    if isinstance(values, dict) and len(values) == 1 and isinstance([*values.values()][0], dict):
        (values,) = values.values()  # under a heading, such as [module]
    if not isinstance(values, dict):
        raise InputError(f"it must be one table with the keys {', '.join(Datasheet._fields)}")
    return {"name": path.stem} | {str(key).lower(): x for key, x in values.items()}


def _of_pan(text: str) -> dict[str, Any]:
    lines = dict(reversed(re.findall(r"^\s*(\w+)=(.*?)\s*$", text, re.M)))
    if lacking := [
        key
        for key in _PAN
        if key not in lines and key not in ("muVocSpec", "PNom", "NDiode", "Model")
    ]:
        raise InputError(f"it lacks {', '.join(lacking)}")
    values = {
        name: lines[key] + _PAN_UNITS.get(name, "") for key, name in _PAN.items() if key in lines
    }
    if not float(lines.get("muVocSpec", "0").replace(",", ".") or 0):
        gamma = coefficients.parse("gamma_pmp", values["gamma_pmp"]).value
        values["beta_voc"] = f"{gamma / GAMMA_OVER_BETA}%/K"
        values["note"] = "the PAN file has no muVocSpec: silicon's is assumed"
    return values


def _number(values: Mapping[str, Any], key: str) -> float:
    try:
        number = float(str(values[key]).replace(",", "."))
    except ValueError:
        number = math.nan
    if not 0 < number < 1e6:
        raise InputError(f"{key} is {values[key]!r}, but must be a positive number")
    return number


def _checked(values: Mapping[str, Any]) -> Module:
    if lacking := [key for key in Datasheet._fields if key not in values]:
        near = [
            x
            for key in lacking
            for x in difflib.get_close_matches(key, set(values) - set(Datasheet._fields), 1)
        ]
        raise InputError(
            f"it lacks {', '.join(lacking)}" + f" (it has {', '.join(near)})" * bool(near)
        )
    i_sc, v_oc, i_mp, v_mp, cells = (_number(values, key) for key in Datasheet._fields[:5])
    for inner, outer in (("i_mp", "i_sc"), ("v_mp", "v_oc")):
        if _number(values, inner) >= _number(values, outer):
            raise InputError(
                f"{inner} ({values[inner]}) must be less than {outer} ({values[outer]})"
            )
    fill = i_mp * v_mp / (i_sc * v_oc)
    if not _FILL_FACTORS[0] < fill < _FILL_FACTORS[1]:
        raise InputError(
            f"i_mp, v_mp, i_sc and v_oc give a fill factor of {fill:.2f}, as no module does"
        )
    if "p_mp" in values and abs(_number(values, "p_mp") / (i_mp * v_mp) - 1) > _RATING_GAP:
        raise InputError(f"p_mp is {values['p_mp']}, but i_mp times v_mp is {i_mp * v_mp:.4g}")
    if cells % 1 or not _CELL_VOLTS[0] / _MOST_CUTS < v_oc / cells < _CELL_VOLTS[1]:
        raise InputError(
            f"cells_in_series ({cells:g}) does not suit v_oc: {v_oc / cells:.2g} V a cell"
        )
    alpha, beta, gamma = (
        _per_cent(values, key, of)
        for key, of in (("alpha_sc", i_sc), ("beta_voc", v_oc), ("gamma_pmp", i_mp * v_mp))
    )
    numbers = (i_sc, v_oc, i_mp, v_mp, cells, alpha * i_sc / 100, beta * v_oc / 100, gamma)
    diodes = (
        int(_number(values, "bypass_diodes"))
        if values.get("bypass_diodes") not in (None, "0")
        else None
    )
    return _module(
        str(values.get("name", "")), numbers, diodes, [values["note"]] if "note" in values else []
    )


def _per_cent(values: Mapping[str, Any], key: str, of: float) -> float:
    found = values[key]
    try:
        found = (
            found if isinstance(found, coefficients.Coefficient) else coefficients.parse(key, found)
        )
        if not found.is_possible(of):
            raise InputError(found.why_not(of))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return found.in_per_cent(of)


def _module(name: str, numbers: tuple[float, ...], diodes: int | None, notes: list[str]) -> Module:
    v_oc, cells = numbers[1], int(numbers[4])
    cuts = math.ceil(_CELL_VOLTS[0] * cells / v_oc)
    if cuts > 1:
        cuts = max(round(0.66 * cells / v_oc), 2)  # a silicon cell gives about 0.66 V
        notes.append(f"the datasheet's {cells} cells are cut cells: {cells // cuts} are in series")
    sheet = Datasheet((*numbers[:4], cells // cuts, *numbers[5:]))
    try:
        return Module(name, sheet, sheet.model(), diodes, tuple(notes))
    except ValueError as error:
        raise InputError(str(error)) from None


@functools.cache
def cec_list() -> dict[str, tuple[float, ...]]:
    """Each module's values, in a Datasheet's order, from the copy that pvlib ships."""
    spec = importlib.util.find_spec("pvlib")  # importing it would take a second
    folder = Path(
        spec.origin if spec and spec.origin else _need("pvlib", "cec").__file__ or ""
    ).parent
    with open(max(folder.glob("data/sam-library-cec-modules-*.csv")), encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[2:]  # under the header are the units and SAM's names
    return {row["Name"]: tuple(float(row[key]) for key in _CEC) for row in rows}


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", name.lower())


def from_cec_list(wish: str) -> Module:
    """Case, spaces and punctuation do not matter, nor words such as "Inc." in the maker's name."""
    modules, words = cec_list(), _words(wish)
    keys = {name: "".join(_words(name)) for name in modules}
    key = "".join(words)
    holding = [name for name in modules if words and all(word in keys[name] for word in words)]
    # The model's own name stands last, and must be there whole: CS6K-275M is not CS6K-275MS.
    ending = [name for name in holding if _ends_alike(words, _words(name))]
    found = [wish] if wish in modules else [x for x in holding if keys[x] == key] or ending
    if len({modules[name] for name in found}) == 1:
        return _module(found[0], modules[found[0]], None, [])
    near = found or holding or difflib.get_close_matches(wish, modules, 5, 0.55)
    near = sorted(near, key=lambda name: -difflib.SequenceMatcher(None, key, keys[name]).ratio())
    offer = "; near it are " + ", ".join(map(repr, near[:5])) if near else "; give --datasheet"
    raise InputError(
        f"--module: the CEC list has {'several of' if found else 'no'} {wish!r}{offer}"
    )


def _ends_alike(words: list[str], name: list[str]) -> bool:
    rest = iter(name)
    return words[-2:] == name[-2:] and all(word in rest for word in words)
