"""Write one set of sweeps in each layout that the reader knows.

A sweep is (name, voltages, currents, irradiance). The writers give rows of cells, or a document.
"""

import csv
import io
import itertools
import json
from xml.sax.saxutils import quoteattr

import openpyxl

V, I, G = "Voltage (V)", "Current (A)", "Irradiance (W/m2)"  # noqa: E741


def long(sweeps):
    return [["Sweep", V, I, G], *([n, *x, g] for n, v, i, g in sweeps for x in zip(v, i))]


def long_in_milliamps(sweeps):
    rows = ([g, round(y * 1000, 1), x, n] for n, v, i, g in sweeps for x, y in zip(v, i))
    return [[G, "I [mA]", "U [V]", "Module"], *rows]


def units_in_cells(sweeps):
    rows = (
        [n, f"{x} V", f"{y * 1000:.1f} mA", f"{g} W/m²"]
        for n, v, i, g in sweeps
        for x, y in zip(v, i)
    )
    return [["Sweep", "a", "b", "Irradiance"], *rows]


def blocks(sweeps):
    return [row for _, v, i, g in sweeps for row in [[G, g], [V, I], *map(list, zip(v, i)), []]]


def ragged_pairs(sweeps):
    columns = [x for _, v, i, _ in sweeps for x in (v, i)]
    return [[V, I] * len(sweeps), *map(list, itertools.zip_longest(*columns, fillvalue=""))]


def along_rows(sweeps):
    rows = ([[n, g, V, *v], [n, g, I, *i]] for n, v, i, g in sweeps)
    return [["Sweep", G, "Quantity"], *itertools.chain(*rows)]


def lists(sweeps):
    return [["Sweep", G, V, I], *([n, g, str(v), str(i)] for n, v, i, g in sweeps)]


def semicolon_lists(sweeps):
    rows = ([";".join(map(str, i)), ";".join(map(str, v)), n, g] for n, v, i, g in sweeps)
    return [[I, V, "Sweep", G], *rows]


def one_voltage(sweeps):
    header = [V, *(f"Current {name} (A)" for name, *_ in sweeps)]
    return [header, *map(list, zip(sweeps[0][1], *(i for _, _, i, _ in sweeps)))]


def voltages_as_header(sweeps):
    return [["Sweep", G, *sweeps[0][1]], *([n, g, *i] for n, _, i, g in sweeps)]


def numbered(sweeps):
    header = [f"{letter}{k}" for letter in "VI" for k in range(len(sweeps[0][1]))]
    return [["Sweep", G, *header], *([n, g, *v, *i] for n, v, i, g in sweeps)]


def json_series(sweeps):
    return json.dumps(
        {"curves": [{"name": n, V: v, I: i, "weather": {G: g}} for n, v, i, g in sweeps]}
    )


def json_points(sweeps):
    curves = (
        {"id": n, "poa": g, "points": [{"v": x, "i": y} for x, y in zip(v, i)]}
        for n, v, i, g in sweeps
    )
    return "\n".join(map(json.dumps, curves))


def xml_points(sweeps):
    curves = (
        f'<Curve name={quoteattr(n)}><Irradiance unit="W/m2">{g}</Irradiance><Points>'
        + "".join(f'<P voltage="{x}" current="{y}"/>' for x, y in zip(v, i))
        + "</Points></Curve>"
        for n, v, i, g in sweeps
    )
    return f'<?xml version="1.0" encoding="utf-8"?>\n<Export>{"".join(curves)}</Export>'


def xml_series(sweeps):
    curves = (
        f"<Test id={quoteattr(n)}><Irradiance>{g}</Irradiance>"
        f"<Voltage>{' '.join(map(str, v))}</Voltage>"
        f'<Current unit="mA">{" ".join(f"{y * 1000:.1f}" for y in i)}</Current></Test>'
        for n, v, i, g in sweeps
    )
    return f'<Export xmlns="urn:example">\n{"".join(curves)}</Export>'


SHARE_VOLTAGES = (one_voltage, voltages_as_header, numbered)
NAMELESS, UNLIT = (blocks, ragged_pairs, one_voltage), (ragged_pairs, one_voltage)
TABLES = (long, long_in_milliamps, units_in_cells, blocks, ragged_pairs, along_rows, lists)
TABLES += (semicolon_lists, *SHARE_VOLTAGES)
DOCUMENTS = (json_series, json_points, xml_points, xml_series)
# delimiter, decimal mark and encoding; None is a workbook
SAVINGS = ((",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ".", "utf-16"), None)


def save(rows, path, saving):
    if saving is None:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(path)
        return
    delimiter, mark, encoding = saving

    def spelt(cell):
        amount = isinstance(cell, float) or str(cell).endswith((" V", " mA"))
        return str(cell).replace(".", mark) if amount else cell

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([map(spelt, row) for row in rows])
    path.write_bytes(text.getvalue().encode(encoding))
