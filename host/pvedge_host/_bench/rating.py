"""Ratings and models against measurements, beside pvlib. pvlib evaluates every model."""

import contextlib
import csv
import dataclasses
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from pvedge.datasheet import Datasheet

from .._bundle import outside_curves
from .._module import datasheets, pvsyst
from .._output.text import aligned
from .._pipeline import modelling
from .._pipeline.job import Job
from .._pipeline.local import fit_locally
from .._pipeline.result import Result
from ..errors import InputError, _need
from ..reading import read_sweeps

Row = dict[str, Any]
_SILICON = ("xSi", "mSi", "HIT")  # how mPERT's names of crystalline modules begin
# The case, whether it is silicon, its least and most light, and whether coefficients are given.
_CASES = (
    ("silicon, 800 W/m² and up", True, 800, 9999, True),
    ("silicon, 400 to 600 W/m²", True, 400, 600, True),
    ("silicon, 800 and up, no coefficients", True, 800, 9999, False),
    ("thin film, 800 and up", False, 800, 9999, True),
)
_DIM = 400  # W/m²


def _rms(errors: Any) -> float:
    return float(100 * np.sqrt(np.mean(np.square(errors))))


def _flash_tested(given: bool) -> Iterator[tuple[Datasheet, bool, Result]]:
    folder = outside_curves() / "mpert"
    with open(folder / "datasheets.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    sweeps = list(read_sweeps(folder / "sweeps.csv"))
    for row in rows:
        sheet = Datasheet(float(row[key]) for key in Datasheet._fields)
        job = Job(module=datasheets.Module(row["module"], sheet, sheet.model()) if given else None)
        own = [sweep for sweep in sweeps if str(sweep.name).startswith(row["module"] + "_")]
        for result in fit_locally(own, job):
            yield sheet, row["module"].startswith(_SILICON), result


def ratings() -> list[Row]:
    """The RMS error of the power at standard conditions, on flash-tested modules."""
    found = {}
    for given in (True, False):
        table = []
        for sheet, silicon, result in _flash_tested(given):
            sweep, rated, true = result.sweep, result.standard, sheet.i_mp * sheet.v_mp
            if rated:
                powers = (rated.key_points.p_mp / true, rated.p_mp_uncertainty / true)
                table.append((silicon, sweep.irradiance, *powers))
        found[given] = np.array(table, float).T
    rows = []
    for case, is_silicon, least, most, given in _CASES:
        silicon, light, ours, _ = found[given]
        chosen = (silicon == is_silicon) & (light >= least) & (light <= most)
        rows.append({"case": case, "pvedge": _rms(ours[chosen] - 1)})
    _, light, ours, reach = found[True]
    return rows + [
        {"case": "the ± covers the truth", "pvedge": 100 * np.mean(np.abs(ours - 1) <= reach)},
        {"case": "its median, 800 and up", "pvedge": 100 * np.median(reach[light >= 800])},
    ]


def _power(keywords: Row, light: Any, heat: Any, kind: str = "pvsyst") -> Any:
    pvsystem = _need("pvlib.pvsystem", "bench")
    parameters = getattr(pvsystem, f"calcparams_{kind}")(light, heat, **keywords)
    return np.asarray(pvsystem.singlediode(*parameters)["p_mp"])


def _by_us(results: list[Result]) -> Row:
    return dataclasses.asdict(modelling.from_sweeps(results, Job()).model)


def _by_pvlib(results: list[Result]) -> Row:
    curves = {
        name: np.array([getattr(x.key_points, name) for x in results])
        for name in ("i_sc", "v_oc", "i_mp", "v_mp")
    }
    curves["ee"] = np.array([x.sweep.irradiance for x in results])
    curves["tc"] = np.array([x.sweep.temperature for x in results])
    for name, field in (("v", "voltage"), ("i", "current")):
        curves[name] = np.array([getattr(x.sweep, field) for x in results], object)
    _need("statsmodels", "bench")
    specs = {"cells_in_series": 36, "alpha_sc": 0.0054}
    found = specs | _need("pvlib.ivtools.sdm", "bench").fit_pvsyst_sandia(curves, specs)
    return {x.name: found[x.name] for x in dataclasses.fields(pvsyst.Model)}


def unseen_sweeps() -> list[Row]:
    """Train on every other Sandia sweep: the RMS error in the power of the rest."""
    job = Job(cells=36)
    results = list(fit_locally(list(read_sweeps(outside_curves() / "sandia/sweeps.csv")), job))
    seen, unseen = results[::2], results[1::2]
    light, heat, power = np.array(
        [(x.sweep.irradiance, x.sweep.temperature, x.key_points.p_mp) for x in unseen], float
    ).T
    rows: list[Row] = [{"case": x} for x in ("all", f"under {_DIM} W/m²", "seconds to train")]
    for name, train in (("pvedge", _by_us), ("fit_pvsyst_sandia", _by_pvlib)):
        start = time.perf_counter()
        keywords = train(seen)
        rows[2][name] = time.perf_counter() - start
        errors = _power(keywords, light, heat) / power - 1
        rows[0][name], rows[1][name] = _rms(errors), _rms(errors[light < _DIM])
    return rows


def _our_keywords(values: tuple[float, ...]) -> Row:
    module = datasheets._module("", values, None, [])
    return dataclasses.asdict(modelling.from_datasheet(module, 1).model)


def _de_sotos_keywords(values: tuple[float, ...]) -> Row:
    i_sc, v_oc, i_mp, v_mp, cells, alpha, beta, _ = values
    sdm = _need("pvlib.ivtools.sdm", "bench")
    # Its own start seldom leads anywhere, so it gets the best that pvlib has.
    start = sdm.fit_desoto_batzelis(v_mp, i_mp, v_oc, i_sc, alpha, beta)
    names = {
        "IL_0": "I_L_ref",
        "Io_0": "I_o_ref",
        "Rs_0": "R_s",
        "Rsh_0": "R_sh_ref",
        "a_0": "a_ref",
    }
    guess = {name: start[keyword] for name, keyword in names.items()}
    return dict(sdm.fit_desoto(v_mp, i_mp, v_oc, i_sc, alpha, beta, cells, init_guess=guess)[0])


def from_datasheets(count: int) -> list[Row]:
    """The share of CEC modules that get a physical model, and with the right power and slope."""
    listed = list(datasheets.cec_list().values())
    chosen = listed[:: len(listed) // count][:count]
    cases = ("a physical model", "and Pmp within 0.2 %", "and its slope within 0.01 %/K")
    rows: list[Row] = [{"case": case} for case in cases]
    for name, make, kind in (
        ("pvedge", _our_keywords, "pvsyst"),
        ("fit_desoto", _de_sotos_keywords, "desoto"),
    ):
        met = np.zeros((len(chosen), 3), bool)
        for place, values in enumerate(chosen):
            with contextlib.suppress(InputError, RuntimeError, ValueError):
                keywords = make(values)
                rated, warm = _power(keywords, 1000.0, np.array([25.0, 45.0]), kind)
                met[place] = (
                    min(keywords[x] for x in ("R_s", "R_sh_ref", "I_o_ref")) > 0,
                    abs(rated / (values[2] * values[3]) - 1) < 0.002,
                    abs(100 * (warm / rated - 1) / 20 - values[7]) < 0.01,
                )
        for row, share in zip(rows, met.cumprod(1).mean(0), strict=True):
            row[name] = float(100 * share)
    return rows


def measure(count: int) -> dict[str, list[Row]]:
    """Each table by its title. Those on measurements need the outside curves."""
    found = {}
    with warnings.catch_warnings(), contextlib.redirect_stdout(None):  # pvlib's solver chatters
        warnings.simplefilter("ignore")
        if (outside_curves() / "mpert").is_dir():
            found["Power at STC of mPERT's modules, % RMS"] = ratings()
        if (outside_curves() / "sandia").is_dir():
            found["Power of unseen Sandia sweeps, % RMS"] = unseen_sweeps()
        found[f"Models from {count:,} CEC datasheets, %"] = from_datasheets(count)
    return found


def lines(tables: dict[str, list[Row]]) -> Iterator[str]:
    for title, rows in tables.items():
        names = list(rows[0])[1:]
        cells = [[x["case"], *(f"{x[name]:.2f}" for name in names if name in x)] for x in rows]
        yield from (*aligned([[title, *names], *cells]), "")
