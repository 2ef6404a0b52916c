"""JSON and XML. Both become one tree, in which series of voltage and current are looked for."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from ..errors import InputError
from ..sweep import Sweep
from . import _facts
from ._facts import Fact
from ._grid import LEAST_POINTS, Cell, Dialect, Grid, Number, Row, numeric
from ._labels import label, names_a_sweep
from ._layouts import sweeps_in
from ._layouts.series import Series, sweeps_of
from ._meanings import is_of_something_else, meaning
from ._options import NotData, Options

_DIALECT = Dialect()
_NAMES = ("name", "id", "index", "sweep", "label")  # of a curve, the likeliest first
_Warn = Callable[[str], None]


def is_json(start: str) -> bool:
    """A table may have a line of JSON above it; a JSON file has no line of bare numbers."""
    if not re.match(r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[', start):
        return False
    table = re.search(r"^(?=.+[,;\t ])[-+\d][^\n\"\[\]]*\d\s*$", start, re.M)
    return not table or "]" in start[table.end() :]


def is_xml(start: str) -> bool:
    """A table may have tags above it; an XML file starts with one, and ends no line in a number."""
    tagged = re.match(r"\s*<[?!\w][^>]*>\s*<", start)
    return bool(
        tagged
        and (start.lstrip().startswith("<?xml") or not re.search(r"\d[,;\t][-\d.]+\n", start))
    )


def read_json(text: str, options: Options, warn: _Warn) -> Iterator[Sweep]:
    """One document, or one a line."""
    decoder, text, documents, at = json.JSONDecoder(), text.strip("\ufeff \t\n"), [], 0
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            while text[at : at + 1].isspace():
                at += 1
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}") from None
    return _in_document(documents[0] if len(documents) == 1 else documents, "JSON", options, warn)


def read_xml(text: str, options: Options, warn: _Warn) -> Iterator[Sweep]:
    if re.search(r"<!ENTITY|<html", text, re.I):  # entities can blow a small file up
        raise NotData("it is a web page, or XML with entities of its own")
    try:
        tree = _tree(ElementTree.fromstring(re.sub(r"^\W*<\?xml.*?\?>", "", text)))
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"it is not valid XML: {error}") from None
    return _in_document(tree, "XML", options, warn)


def _tree(element: ElementTree.Element) -> Any:
    """As JSON would have it: like children make a list, and a unit stays with its name."""
    found: dict[str, list[Any]] = {
        name.rpartition("}")[2]: [x] for name, x in element.attrib.items()
    }
    for child in element:
        name = child.tag.rpartition("}")[2]
        if not len(child) and (child.text or child.get("value")) and child.get("name"):
            name = child.attrib.pop("name")  # <value name="Irradiance">
        for key in ("unit", "units", "Unit", "Units"):
            name += f" ({child.attrib.pop(key)})" if key in child.attrib else ""
        found.setdefault(name, []).append(_tree(child))
    if text := (element.text or "").strip():
        found["value"] = [text]
    tree = {name: values[0] if len(values) == 1 else values for name, values in found.items()}
    only = next(iter(tree.values()), "")
    return (
        only
        if list(tree) in ([], ["value"]) or (len(tree) == 1 and isinstance(only, list))
        else tree
    )


def _in_document(tree: Any, kind: str, options: Options, warn: _Warn) -> Iterator[Sweep]:
    found = False
    try:
        for sweep in _walk(tree, "", [], options, warn):
            found = True
            yield sweep
    except RecursionError:
        raise InputError(f"its {kind} is nested too deeply") from None
    if not found:
        raise NotData(
            f'it is {kind}, but has no "IV Curves" or other series of voltage and current'
        )


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(value, repr(value)) if abs(value) < 1e300 else ""
    if not isinstance(value, str):
        return ""
    found = _DIALECT.cell(value)
    return Dialect(decimal=",").cell(value) if re.fullmatch(r"\s*-?\d+,\d+\s*", value) else found


def _series(value: Any) -> Row | None:
    if isinstance(value, str):
        return _DIALECT.series(value.strip())
    flat = isinstance(value, list) and not any(isinstance(x, dict | list) for x in value)
    cells = list(map(_cell, value)) if flat else []
    return cells if numeric(cells) else None


def _plain(value: Any) -> Any:
    """A column as pandas keys it by row is a list; a lone value, as R wraps it, is that value."""
    if isinstance(value, dict) and value and all(key.isdecimal() for key in value):
        if not any(isinstance(x, dict) for x in value.values()):
            value = list(value.values())
    lone = isinstance(value, list) and len(value) == 1 and not isinstance(value[0], dict)
    return value[0] if lone else value


def _as_records(entries: dict[str, Any]) -> list[dict[str, Any]]:
    """Lists of one length as a table's rows, if they have more to say than one sweep's points."""
    lists = {key: value for key, value in entries.items() if isinstance(value, list) and value}
    points = [x for key, x in lists.items() if label(key).role in ("voltage", "current")]
    if len({len(x) for x in points}) != 1 or not names_a_sweep(list(map(label, lists))):
        return []
    columns = {key: value for key, value in lists.items() if len(value) == len(points[0])}
    telling = any(meaning(key) or label(key).role == "identity" for key in columns)
    if not (isinstance(points[0][0], list) or (telling and len(points[0]) >= LEAST_POINTS)):
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _flat(node: dict[str, Any]) -> dict[str, Any]:
    """With {"value": 9, "unit": "mA"} as one entry, and the entries of plain groups drawn up."""
    found = {}
    for name, value in node.items():
        if not isinstance(value, dict):
            found[name] = value
            continue
        parts = {key.lower(): x for key, x in value.items()}
        held = next((parts[key] for key in ("value", "values", "data") if key in parts), None)
        given = parts.get("unit") or parts.get("units")
        if held is not None and not isinstance(held, dict) and (given or len(parts) == 1):
            found[f"{name} ({given})" if given else name] = held
        elif name.lower() == "units":
            found |= {f"{key} unit": x for key, x in value.items()}
        elif any(isinstance(x, dict | list) or _series(x) for x in value.values()):
            found[name] = value
        elif not is_of_something_else(name):
            found |= {
                key if meaning(key) and not label(name).role else f"{name} {key}": x
                for key, x in value.items()
            }
    return found


def _walk(
    node: Any, name: str, known: list[Fact], options: Options, warn: _Warn
) -> Iterator[Sweep]:
    if isinstance(node, list):
        yield from _in_list(node, name, known, options, warn, [])
        return
    if not isinstance(node, dict):
        return
    if len(node) >= LEAST_POINTS and all(map(str.isdecimal, node)):  # pandas' rows, by their index
        yield from _in_list(list(node.values()), name, known, options, warn, [])
        return
    entries = _flat({key: _plain(value) for key, value in node.items()})
    series = {key: cells for key, value in entries.items() if (cells := _series(value))}
    scalars = {
        key: _cell(x)
        for key, x in entries.items()
        if key not in series and not isinstance(x, dict | list)
    }
    stated = (_facts.stated(key, cell, _DIALECT, options) for key, cell in scalars.items())
    known = _facts.newer(known, [fact for fact in stated if fact])
    lowered = {key.lower(): cell for key, cell in scalars.items()}
    name = next((str(lowered[key]) for key in _NAMES if lowered.get(key, "") != ""), name)
    if records := _as_records(entries):
        yield from _in_list(records, name, known, options, warn, [])
        return
    named = [Series(label(key), cells) for key, cells in series.items()]
    voltages, currents = (
        [x for x in named if x.heading.role == role] for role in ("voltage", "current")
    )
    voltages, currents = (
        [x for x in xs if x.heading.is_measured] or xs for xs in (voltages, currents)
    )
    if len(voltages) == 1 or len(voltages) == len(currents):
        for place, each in enumerate(currents):
            own = f"{name} {each.heading.stem}".strip() if len(currents) > 1 else name
            yield from sweeps_of(voltages[place % len(voltages)], each, own, known, options)
    elif voltages and currents:
        raise InputError(f"it is not clear which of {', '.join(series)} belong together")
    headings: Any = next(
        (x for key, x in entries.items() if key.lower() in ("columns", "header", "fields")), []
    )
    for key, value in entries.items():
        if isinstance(value, list) and key not in series:
            yield from _in_list(value, name, known, options, warn, headings)
        elif isinstance(value, dict):
            yield from _walk(value, name, known, options, warn)


def _in_list(
    items: list[Any], name: str, known: list[Fact], options: Options, warn: _Warn, headings: Any
) -> Iterator[Sweep]:
    """A list of points is a table; any other is looked through."""
    rows: list[Row] = []
    if items and isinstance(items[0], list) and all(isinstance(x, str) for x in items[0]):
        if names_a_sweep(list(map(label, items[0]))):
            headings, *items = items
    if len(items) >= LEAST_POINTS and all(isinstance(item, dict) for item in items):
        points = list(map(_flat, items))
        keys = list(dict.fromkeys(key for point in points for key in point))
        plain = not any(isinstance(x, dict | list) or _series(x) for x in points[0].values())
        if plain and names_a_sweep(list(map(label, keys))):
            rows = [[*keys], *([_cell(point.get(key)) for key in keys] for point in points)]
    elif len(items) >= LEAST_POINTS and all(
        isinstance(item, list) and _series(item) for item in items
    ):
        rows = [
            list(map(_cell, row))
            for row in [headings if isinstance(headings, list) else [], *items]
        ]
    if not rows:
        # A list of names and values, such as [["irradiance", 900], ["V", [0, 1, ...]], ...].
        if items and all(
            isinstance(x, list) and len(x) == 2 and isinstance(x[0], str) for x in items
        ):
            items = [dict(items)]
        for item in items:
            yield from _walk(item, name, known, options, warn)
        return
    for sweep in sweeps_in(Grid(rows, _DIALECT), known, options, warn):
        sweep.name = f"{name} {sweep.name or ''}".strip()
        yield sweep
