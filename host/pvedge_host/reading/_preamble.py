"""Read the lines above a table: its header, and the facts that they state."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace

from ._labels import Label, celsius, label, unit
from ._text import Dialect, Row


def names_a_sweep(header: list[Label]) -> bool:
    return {"voltage", "current"} <= {column.role for column in header}


def width_of(row: Row) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=0)


def _readings(row: Row, dialect: Dialect, width: int) -> Iterator[Row]:
    """Ways to cut a line into headings, which need not share the data's delimiter."""
    text = re.sub(
        r"^\s*([#%!*]+|//)\s*((columns?|fields?)\s*[:=])?", "", dialect.delimiter.join(row)
    )
    if dialect.delimiter != " " or any(" " in cell for cell in row):
        yield row
    for mark in "\t;,":
        if mark in text and mark != dialect.delimiter:
            yield text.split(mark)
    # Words apart: a unit stays with the name before it, and so does a word that names nothing.
    words = re.findall(r"[^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])+|\S+", re.sub(r"\s*/\s*", "/", text))
    yield words
    for pattern in (r"(in )?\S*[vVA]\S*", r".*"):
        joined: Row = []
        for word in re.sub(r"\0in\0", "\0in ", "\0".join(words)).split("\0"):
            last = label(joined[-1]) if joined else None
            tail = unit(word.removeprefix("in ")) or (pattern == ".*" and not _is_name(word))
            if last and not last.unit and tail and re.fullmatch(pattern, word):
                joined[-1] += " " + word
            else:
                joined.append(word)
        if len(joined) == width:
            yield joined


def _is_name(word: str) -> bool:
    found = label(re.sub(r"[(\[].*", "", word))
    return found.role is not None or word.lower().startswith(("p", "t"))


def _cuts(row: Row, dialect: Dialect, width: int) -> Iterator[Row]:
    """The readings of a line that could be headings, and not statements."""
    for cells in _readings(row, dialect, width):
        if not any(re.search(r"[:=]\s*[-+]?\d", cell) for cell in cells):
            yield cells[: width_of(cells)]


def _units(cells: Row) -> Row | None:
    """The cells without their brackets, if they are a row of units."""
    bare = [cell.strip(" ()[]#\"'") for cell in cells]
    names = [label(cell).role in ("voltage", "current") for cell in bare if not unit(cell)]
    return bare if len(bare) - len(names) > 1 and not any(names) else None


def _over_units(row: Row, units: Row, dialect: Dialect, width: int) -> list[Label]:
    """A row of units, with the names in the `row` above it if that has them."""
    for cells in _cuts(row, dialect, width):
        if len(cells) == len(units) or (len(cells) > len(units) and cells == row[: len(cells)]):
            pairs = itertools.zip_longest(cells, units)
            header = [label(f"{name} ({given})" if given else name) for name, given in pairs]
            if names_a_sweep(header) or any(column.role == "summary" for column in header):
                return header
    return [replace(label(f"({cell})"), text=cell) for cell in units]


def find_header(above: list[Row], width: int, dialect: Dialect) -> list[Label]:
    """The nearest line that names a voltage and a current; or else the line just above."""
    fallback: list[Label] = []
    upwards = above[:-41:-1]
    for distance, (row, higher) in enumerate(itertools.pairwise([*upwards, []])):
        for cells in _cuts(row, dialect, width):
            own = dialect.delimiter != " " and distance < 3 and cells == row[: width_of(row)]
            if len(cells) != width and not own:
                continue
            if units := _units(cells):
                return _over_units(higher, units, dialect, width)
            header = [label(cell) for cell in cells]
            if names_a_sweep(header):
                return header
            if len(header) > 1 and not distance:
                fallback = fallback or header
    return fallback


def find_facts(above: list[Row], dialect: Dialect) -> dict[str, float | str]:
    """Conditions and units from "name: value" lines, and from a row of values under names."""
    statements = []
    for row, below in itertools.pairwise([*above, []]):
        line = " ".join(row) if dialect.delimiter == " " else "\t".join(row)
        statements += re.findall(
            r"([^\t:=;]+)[\s:=]*[\t:=]\s*([^\t:=;]+)(?=\t?([^\t]*))", line[:2000]
        )
        if width_of(row) == width_of(below) > 2 and not any(x.strip()[:1].isdigit() for x in row):
            statements += [(name, value, "") for name, value in zip(row, below, strict=False)]
    facts: dict[str, float | str] = {}
    for name, value, after in statements:
        key = label(name)
        if re.search(r"\bunits?\b", name, re.I) and (stated := unit(value.strip())):
            facts[stated.quantity + "_unit"] = value.strip()
        found = re.match(r"\s*([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(.*)", value)
        if not found or not math.isnan(dialect.number(after)):
            continue
        number = dialect.number(found[1])
        rest = re.split(r",| {2,}", found[2])[0].strip(" ()[]")
        given = unit(rest) or key.unit or unit(after.strip(" ()[]"))
        if math.isnan(number) or ((rest or key.stray) and not given):
            continue
        if key.role == "temperature" and (not given or given.quantity == "temperature"):
            facts["temperature"] = celsius(number, given)
        elif (
            given.quantity == "irradiance" and (key.role == "irradiance" or key.text[:1] == "E")
            if given
            else key.role == "irradiance" and number > 20
        ):
            facts["irradiance"] = number * (given.factor if given else 1)
        elif re.search(r"cells?[\s_]+(in[\s_]+)?series", name, re.I) and number >= 1:
            facts["cells_in_series"] = number
    return facts
