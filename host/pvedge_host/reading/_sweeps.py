"""From tables to sweeps, in V and A and with the signs of a generator."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..sweep import Floats, Sweep, _set_conditions
from . import _columns, _shape
from ._labels import celsius
from ._options import MAX_POINTS, Options
from ._tables import Table, tables
from ._text import Dialect, Row

_IV_SWINGER = ["Volts", "Amps", "Watts", "Ohms"]


def sweeps_of(
    rows: Iterable[Row], dialect: Dialect, options: Options, warn: Callable[[str], None]
) -> Iterator[Sweep]:
    """Tables that name a voltage and a current come first; others count only if there is none."""
    stream = tables(rows, dialect)
    unnamed: list[Table] = []
    found = False
    for table in stream:
        if table.more or (table.named and len(table.rows) not in (1, 2)):
            found = True
            yield from _read_table(table, stream, dialect, options)
        elif table.rows:
            unnamed.append(table)
    failure = InputError(
        "it has no table of six or more rows of bare numbers for V and I; "
        "check --delimiter and --decimal"
    )
    passed = unnamed if found else []
    for table in [] if found else unnamed:
        try:
            sweeps = list(_read_table(table, stream, dialect, options))
        except InputError as error:
            failure = error
            passed.append(table)
            continue
        found = True
        yield from sweeps
    if not found:
        raise failure
    for table in passed:
        warn(f"passed over {len(table.rows)} rows from line {table.line}: they are no clear sweep")


def _read_table(
    table: Table, stream: Iterator[Table], dialect: Dialect, options: Options
) -> Iterator[Sweep]:
    """A table and its further blocks. The sweep that a block ends in waits for the next."""
    pairs = _columns.pairs(table, dialect, options)
    ids = _columns.identifiers(table, pairs, dialect, options)
    while table.more:
        rows, cut = table.rows, 0
        if ids:
            members = list(_columns.groups(rows, ids).values())
            cut = members[-1][0]
            if cut + len(members[-1]) != len(rows):
                raise InputError("a table this long must keep each sweep's rows together; sort it")
        if not cut and len(pairs) == 1 and options.split is not False:
            v = np.nan_to_num(_columns.values(rows, pairs[0].voltage, dialect))
            cut = _shape.passes(v)[-1].start
        if cut:
            yield from _read_block(replace(table, rows=rows[:cut]), pairs, ids, dialect, options)
        table = next(stream)
        table = replace(table, rows=rows[cut:] + table.rows)
        _check_length(len(rows) - cut)
    yield from _read_block(table, pairs, ids, dialect, options)


def _check_length(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(f"a sweep is over the limit of {MAX_POINTS:,} points; thin or split it")


def _readings(table: Table, column: int, dialect: Dialect) -> Floats:
    """A column of voltages or currents. A few may be missing, but not be misspelt throughout."""
    found = _columns.values(table.rows, column, dialect)
    cells = ("".join(table.rows[k][column : column + 1]) for k in np.flatnonzero(np.isnan(found)))
    misspelt = [cell.strip() for cell in cells if re.search(r"\d", cell)]
    misspelt = [cell for cell in misspelt if math.isnan(dialect.number(cell))]
    if len(misspelt) > max(len(found) / 10, 1):
        raise InputError(f"{misspelt[0][:40]!r} is not a number here; check --decimal")
    return found


def _read_block(
    table: Table, pairs: list[_columns.Pair], ids: list[int], dialect: Dialect, options: Options
) -> Iterator[Sweep]:
    members = _columns.groups(table.rows, ids) if ids else {"": list(range(len(table.rows)))}
    shared = dialect.notes
    if len(members) > 1:
        names = (_columns.heading(table, k).text or f"column {k + 1}" for k in ids)
        shared.append(f"sweeps named by {' and '.join(names)}")
    if table.skipped > len(table.rows):
        raise InputError(f"most rows from line {table.line} on hold no point; check --decimal")
    smoothed = [column.text for column in table.header] == _IV_SWINGER
    for pair in pairs:
        notes = shared + pair.notes
        area = options.area if pair.amps.density else None
        if pair.amps.density:
            notes.append(f"area {area:g} cm²" if area else "results are per cm² (see --area)")
        v = _readings(table, pair.voltage, dialect) * pair.volts.factor
        i = _readings(table, pair.current, dialect) * pair.amps.factor * (area or 1)
        conditions = [
            None if column is None else _columns.values(table.rows, column, dialect)
            for column in (pair.irradiance, pair.temperature)
        ]
        known, half = np.isfinite(v + i), np.isfinite(v) != np.isfinite(i)
        if smoothed and len(v) and v[0] == 0:
            known[0] = False
            notes.append("IV Swinger 2: its invented first point is left out")
        if smoothed:
            notes.append("smoothed data, so the standard errors are too small")
        for name, rows in members.items():
            at = np.array(rows, np.intp)
            missing = int((half[at] if len(pairs) > 1 else ~np.isfinite(v[at] + i[at])).sum())
            missing += table.skipped if len(members) == 1 == len(pairs) else 0
            at = at[known[at]]
            whole = Sweep(v[at], i[at], name=f"{name} {pair.name}".strip(), notes=list(notes))
            whole.density = pair.amps.density and not area
            if missing:
                whole.notes.append(f"rows without a point skipped: {missing}")
            elif table.skipped and len(pairs) == 1:
                whole.notes.append(f"rows without a point skipped in this table: {table.skipped}")
            for sweep, part in tidy(whole, options):
                light, heat = (_mean(x[at[part]]) if x is not None else None for x in conditions)
                _carry_conditions(sweep, table, pair, light, heat)
                yield sweep


def _mean(values: Floats) -> float | None:
    values = values[np.isfinite(values)]
    return float(f"{values.sum() / len(values):.9g}") if len(values) else None


def _carry_conditions(
    sweep: Sweep, table: Table, pair: _columns.Pair, light: float | None, heat: float | None
) -> None:
    """From the sweep's own rows, or else from the lines above the table."""
    if light is not None and pair.irradiance is not None:
        unit = table.header[pair.irradiance].unit
        light *= unit.factor if unit else 1
    elif "irradiance" in table.facts:
        light = float(table.facts["irradiance"])
    if heat is not None and pair.temperature is not None:
        heat = celsius(heat, table.header[pair.temperature].unit)
    elif "temperature" in table.facts:
        heat = float(table.facts["temperature"])
    _set_conditions(sweep, light, heat, float(table.facts.get("cells_in_series", 0)))


def tidy(whole: Sweep, options: Options) -> Iterator[tuple[Sweep, np.ndarray]]:
    """Drop the padding, part the passes and set the signs. Also gives each sweep's indices."""
    v, i, notes = whole.voltage, whole.current, whole.notes
    at = np.flatnonzero((v != 0) | (i != 0) | options.keep_zeros)
    if len(at) < len(v):
        notes.append(f"rows of zero padding dropped: {len(v) - len(at)}")
        v, i = v[at], i[at]
    parts = _shape.passes(v) if options.split is not False else [slice(0, len(v))]
    remark = [f"split into {len(parts)} sweeps where the voltage starts over"] * (len(parts) > 1)
    if len(parts) == 2 and _shape.retraces(v, *parts):
        of_voltage, of_current = _shape.signs(v, i)
        if not options.split and _shape.agree(v * of_voltage, i * of_current, *parts):
            parts, remark = [slice(0, len(v))], ["up and back, fitted as one"]
        else:
            remark = ["up and back, fitted apart" + ("" if options.split else " as they differ")]
    for number, part in zip(itertools.count(1), parts):
        _check_length(len(v[part]))
        of_voltage, of_current = _shape.signs(v[part], i[part])
        load = options.sign == "load" if options.sign else of_voltage != of_current
        flipped = options.polarity == "reversed" if options.polarity else of_voltage < 0
        name = f"{whole.name}.{number}" if whole.name and len(parts) > 1 else whole.name
        yield (
            Sweep(
                -v[part] if flipped else v[part],
                -i[part] if flipped != load else i[part],
                name=name,
                density=whole.density,
                notes=notes + remark + ["reversed polarity"] * flipped + ["load sign"] * load,
            ),
            at[part],
        )
