"""Decide which columns of a table are voltages, currents, conditions and the sweeps' names."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..sweep import Floats
from . import _shape
from ._labels import Label, Unit, label, unit
from ._options import Options
from ._tables import Table
from ._text import Dialect, Row

_NO_VALUE = 1e15  # instruments write 9.91e37, 1e30 and the like for a failed reading
_HINT = "name the voltage and current with --columns, such as --columns 1,2"


@dataclass
class Pair:
    """The columns of one sweep, or of one long run of sweeps."""

    voltage: int
    current: int
    volts: Unit
    amps: Unit
    name: str = ""
    irradiance: int | None = None
    temperature: int | None = None
    notes: list[str] = field(default_factory=list)


def values(rows: list[Row], column: int, dialect: Dialect) -> Floats:
    """A column as numbers, with NaN where it has none."""
    quick = dialect.quick
    try:
        found = np.array([quick(row[column]) for row in rows], float)
    except (ValueError, IndexError):
        found = np.array([dialect.number("".join(row[column : column + 1])) for row in rows], float)
    return np.where(np.abs(found) < _NO_VALUE, found, np.nan)


def groups(rows: list[Row], columns: list[int]) -> dict[str, list[int]]:
    """The rows' indices by their name in these columns. An empty cell repeats the one above."""
    found = defaultdict(list)
    cells = [[row[k].strip() if k < len(row) else "" for row in rows] for k in columns]
    name = ""
    for index, parts in enumerate(zip(*cells, strict=True)):
        name = " ".join(parts).strip() or name
        found[name].append(index)
    return found


def heading(table: Table, column: int) -> Label:
    return table.header[column] if column < len(table.header) else label("")


def _find(table: Table, word: str, option: str) -> int:
    word = word.strip()
    names = [column.text.lower() for column in table.header]
    for candidates in (names, [name.split("(")[0].split("[")[0].strip() for name in names]):
        if word.lower() in candidates:
            return candidates.index(word.lower())
    if word.isdecimal() and 1 <= int(word) <= max(map(len, table.rows)):
        return int(word) - 1
    known = ", ".join(column.text for column in table.header) or "no names"
    raise InputError(f"{option}: there is no column {word!r}; the table has {known}")


def _is_counter(x: Floats) -> bool:
    return len(x) > 2 and x[0] in (0, 1) and bool((np.diff(x) == 1).all())


def _by_name(table: Table, dialect: Dialect) -> list[tuple[int, int]]:
    """Each voltage column with the currents that belong to it."""
    header, rows = table.header, table.rows[:200]
    for row in rows:
        if any(not math.isnan(dialect.number(cell)) for cell in row[len(header) :]):
            raise InputError(
                f"the header has {len(header)} columns and the data more, as with decimal commas "
                f"between commas; save it with semicolons, or {_HINT}"
            )
    voltages = [k for k, column in enumerate(header) if column.role == "voltage"]
    currents = [k for k, column in enumerate(header) if column.role == "current"]
    if len(currents) > 1:
        currents = [k for k in currents if not _is_counter(values(rows, k, dialect))] or currents
    absolute = [k for k in currents if not _is_density(header[k])]
    if len(absolute) * 2 == len(currents) or len(absolute) == len(voltages):
        currents = absolute  # the densities repeat them

    def measured(columns: list[int]) -> list[int]:
        wishes = "set setpoint source sourced programmed applied control fit model".split()
        return [
            k for k in columns if not set(header[k].stem.lower().split()) & set(wishes)
        ] or columns

    voltages, currents = measured(voltages), measured(currents)
    if len(voltages) == len(currents):
        return list(zip(voltages, currents, strict=True))
    if currents[0] > voltages[0] and len(currents) > len(voltages):
        return [(max(v for v in voltages if v < k), k) for k in currents]
    names = ", ".join(header[k].text for k in sorted(voltages + currents))
    raise InputError(f"it is not clear which of {names} belong together; {_HINT}")


def _is_density(column: Label) -> bool:
    if column.unit:
        return column.unit.density
    return column.text[:1] in ("J", "j") or "density" in column.text.lower()


def _by_shape(table: Table, dialect: Dialect) -> list[tuple[int, int]]:
    """Without names: the columns that trace a diode's curve, if no others do nearly as well."""
    rows = table.rows[:3000]
    width = max(map(len, rows))
    data = {k: values(rows, k, dialect) for k in range(min(width, 200))}
    data = {k: x for k, x in data.items() if np.isfinite(x).sum() >= 6}
    if len(data) > 2:
        if all((x[np.isfinite(x)] % 1 == 0).all() for x in data.values()) and dialect == Dialect():
            raise InputError(f"only whole numbers, as with decimal commas between commas; {_HINT}")
        data = {k: x for k, x in data.items() if _varies(x) and not _is_counter(x)}
        for a, b, product in itertools.permutations(list(data)[:6], 3):
            if (
                a < b
                and {a, b, product} <= set(data)
                and _is_product(data[a] * data[b], data[product])
            ):
                data = {k: data[k] for k in (a, b)} if len(data) < 6 else data
    known = {
        role: [k for k in data if heading(table, k).role == role] for role in ("voltage", "current")
    }
    if len(data) == 2 and (known["voltage"] or known["current"]):
        first, second = data
        swapped = first in known["current"] or second in known["voltage"]
        return [(second, first) if swapped else (first, second)]
    if len(data) > 3 and len(data) % 2 == 0:
        columns = list(data)
        pairs = [_vote({k: data[k] for k in columns[j : j + 2]}) for j in range(0, len(data), 2)]
        if all(pairs) and len({pair[0] < pair[1] for pair in pairs if pair}) == 1:
            return [pair for pair in pairs if pair]
    pair = _vote(data) if 2 <= len(data) <= 5 else None
    if pair:
        return [pair]
    if len(data) == 2 and math.isinf(min(_shape.unlikeness(*data.values()))):
        first, second = data
        return [(first, second)]  # no curve either way round: the fit will say why
    raise InputError(f"no header tells the columns apart, and nor does their shape; {_HINT}")


def _varies(x: Floats) -> bool:
    """False for an id or a condition, which holds its value for a sweep at a time."""
    x = x[np.isfinite(x)]
    return bool(np.count_nonzero(np.diff(x)) > len(x) / 6 and np.ptp(x) > np.abs(x).max() / 50)


def _is_product(product: Floats, column: Floats) -> bool:
    known = np.isfinite(product + column)
    a, b = np.abs(product[known]), np.abs(column[known])
    return bool(a.any() and b.any() and np.abs(a / a.max() - b / b.max()).max() < 0.01)


def _vote(data: dict[int, Floats]) -> tuple[int, int] | None:
    scores = {
        (v, i): _shape.unlikeness(data[v], data[i]) for v, i in itertools.permutations(data, 2)
    }
    ranked = sorted(scores, key=lambda pair: scores[pair][0])
    least = scores[ranked[0]][0]
    close = [pair for pair in ranked if scores[pair][0] < (2 if least < 0.01 else 5) * least]
    if len(close) == 2 and set(close[0]) == set(close[1]):
        # Noise or a step hides the better way round; but a curve is flatter at Isc than at Voc.
        close.sort(key=lambda pair: scores[pair][1])
        close = close[:1] if 2 * scores[close[0]][1] < scores[close[1]][1] else []
    return close[0] if len(close) == 1 and (len(data) == 2 or least < 0.02) else None


def _unit(table: Table, column: int, quantity: str, given: str | None, notes: list[str]) -> Unit:
    found, option = heading(table, column), f"--{quantity}-unit"
    stated = unit(str(given or table.facts.get(quantity + "_unit", "")))
    chosen = stated if given or not found.unit else found.unit
    if given and not (chosen and chosen.quantity == quantity):
        raise InputError(f"{option}: {given!r} is no unit of {quantity}")
    if chosen and chosen.quantity == quantity:
        notes += [f"{quantity} in {chosen.text}"] if chosen.text not in ("V", "A") else []
        return chosen
    if (
        chosen
        or (found.stray and not found.stray.isdigit())
        or (quantity == "current" and _is_density(found))
    ):
        raise InputError(f"the unit of {found.text!r} is not clear; give it with {option}")
    base = "V" if quantity == "voltage" else "A"
    notes.append(f"{base} assumed")
    return Unit(quantity, base, 1.0)


def _condition(table: Table, role: str, stem: str, position: int, pairs: int) -> int | None:
    """The column of a condition: the one named like the sweep, in step with it, or the first."""
    columns = [k for k, column in enumerate(table.header) if column.role == role]
    columns = [k for k in columns if role != "irradiance" or _is_irradiance(table.header[k])]
    alike = [k for k in columns if stem and table.header[k].stem.removesuffix(" T") == stem]
    return next(iter(alike or columns[position if len(columns) == pairs else 0 :]), None)


def _is_irradiance(column: Label) -> bool:
    return column.unit.quantity == "irradiance" if column.unit else not column.stray


def pairs(table: Table, dialect: Dialect, options: Options) -> list[Pair]:
    """The sweeps that stand side by side in a table; mostly there is one."""
    if options.columns:
        words = options.columns.split(",")
        if len(words) % 2:
            raise InputError("--columns takes a voltage and a current, such as 1,2 or U,I")
        numbers = [_find(table, word, "--columns") for word in words]
        found = list(zip(numbers[::2], numbers[1::2], strict=True))
        if any(v == i for v, i in found):
            raise InputError("--columns: the voltage and the current cannot be the same column")
    else:
        found = _by_name(table, dialect) if table.named else _by_shape(table, dialect)
    result = []
    for position, (v, i) in enumerate(found):
        notes = []
        if not table.named:
            notes.append(f"voltage in column {v + 1} and current in column {i + 1}")
        elif len(found) > 1 or len(table.header) > 2:
            notes.append(f"columns {heading(table, v).text} and {heading(table, i).text}")
        stem = heading(table, i).stem
        distinct = sum(heading(table, k).stem == stem for _, k in found) == 1
        result.append(
            Pair(
                v, i,
                _unit(table, v, "voltage", options.voltage_unit, notes),
                _unit(table, i, "current", options.current_unit, notes),
                "" if len(found) == 1 else stem if stem and distinct else str(position + 1),
                _condition(table, "irradiance", stem, position, len(found)),
                _condition(table, "temperature", stem, position, len(found)),
                notes,
            )
        )  # fmt: skip
    return result


def identifiers(table: Table, found: list[Pair], dialect: Dialect, options: Options) -> list[int]:
    """The columns that name the sweeps of a long table."""
    if options.id_column:
        none = options.id_column.lower() == "none"
        return [] if none else [_find(table, options.id_column, "--id-column")]
    rows, used = table.rows, {k for pair in found for k in (pair.voltage, pair.current)}
    v = np.nan_to_num(values(rows, found[0].voltage, dialect))
    chosen: list[int] = []
    count = 0
    for k in range(min(len(rows[0]), 50)):
        role = heading(table, k).role
        is_text = k not in table.numeric and bool(rows[0][k].strip())
        whole = not table.header and k in table.numeric and dialect.number(rows[0][k]) % 1 == 0
        if k in used or not (role == "identity" or (role is None and (is_text or whole))):
            continue
        members = list(groups(rows, [*chosen, k]).values())
        if len(members) <= count or len(members) > len(rows) / 3:
            continue
        # A name covers a whole sweep; a clock's second, a range or a status only a part of one.
        spans = [np.ptp(v[rows_of]) >= np.abs(v[rows_of]).max() / 2 for rows_of in members[:500]]
        if np.mean(spans) >= 0.66 and (len(members) > 1 or role == "identity"):
            chosen, count = [*chosen, k], len(members)
    return chosen
