"""The estimator finds the least-squares optimum, in both precisions."""

import csv
import json

import numpy as np
import pytest

import pvedge
from support import panels


def margin(core, double, single):
    return double if core is pvedge else single


@pytest.mark.parametrize("objective", ["current", "residual"])
def test_rtc_france_takes_few_evaluations(core, rtc, objective):
    for seed in range(100):
        fit = core.fit(*rtc, objective=objective, seed=seed)
        rmse = panels.rmse(fit.parameters, *rtc, objective)
        assert rmse == pytest.approx(panels.RTC_RMSE[objective], rel=margin(core, 2e-7, 2e-6))
        assert fit.rmse == pytest.approx(rmse, rel=margin(core, 1e-5, 1e-4))
        assert (fit.status, fit.objective) == ("ok", objective)
        assert fit.evaluations <= 21


def test_classic_curves(core, curves):
    with open(curves / "classic/optima.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 12
    for row in rows:
        v, i = np.loadtxt(curves / f"classic/{row['curve']}.csv", delimiter=",", skiprows=1).T
        for seed in range(100):
            fit = core.fit(v, i, row["objective"], seed)
            rmse = panels.rmse(fit.parameters, v, i, row["objective"])
            assert rmse == pytest.approx(float(row["rmse"]), rel=3e-6), row


def test_sandia_sweeps(core, sandia):
    fits = [core.fit(v, i) for v, i, *_ in sandia]
    for fit, (v, i, _, _, row) in zip(fits, sandia):
        excess = panels.rmse(fit.parameters, v, i) / float(row["rmse"]) - 1
        assert excess < margin(core, 2e-6, 6e-6)
    assert sum(fit.status != "ok" for fit in fits) == 3


@pytest.mark.parametrize("part", range(2))
def test_modules_and_strings_of_the_cec_list(part):
    from support.single import load

    for seed in range(part, 300, 2):
        truth, v, i = panels.cec_sweep(seed)
        best = panels.optimum(truth, v, i)
        for core in (pvedge, load("pvedge")):
            assert panels.rmse(core.fit(v, i).parameters, v, i) / best - 1 < 3e-6, seed


def test_exact_curves_give_back_their_parameters(curves):
    document = json.loads((curves / "ivcurves/case1.json").read_text())
    with open(curves / "ivcurves/case1.csv") as file:
        truths = {int(row["Index"]): row for row in csv.DictReader(file)}
    for curve in document["IV Curves"]:
        row = truths[curve["Index"]]
        thermal = 1.380649e-23 * float(curve["Temperature"]) / 1.602176634e-19
        truth = [float(row[name]) for name in pvedge.Parameters._fields[:4]]
        truth.append(float(row["n"]) * int(row["cells_in_series"]) * thermal)
        fit = pvedge.fit(curve["Voltages"], curve["Currents"])
        assert tuple(fit.parameters) == pytest.approx(truth, rel=1e-12, abs=0)


def test_the_iade_papers_synthetic_cell():
    v, i = panels.sweep((0.7608, 3.223e-7, 0.0364, 53.76, 1.4837 * 0.026382), 26, noise=0)
    for objective in ("current", "residual"):
        assert panels.rmse(pvedge.fit(v, i, objective).parameters, v, i, objective) < 1e-15


@pytest.mark.parametrize("start, stop", [(0, 1), (-0.2, 1.03), (0.4, 1), (0, 0.95)])
def test_points_in_any_order_repeated_short_or_beyond(core, start, stop):
    v, i = panels.sweep(n=50, start=start, stop=stop)
    order = np.random.default_rng(1).permutation(np.r_[:50, :50:3])
    v, i = v[order], i[order]
    fit = core.fit(v, i)
    assert fit.status == "ok"
    assert fit.rmse <= panels.optimum(panels.MODULE, v, i) * 1.001


@pytest.mark.parametrize("volts, amps", [(1e-2, 1e-9), (40, 1), (1, 1e3)])
def test_the_scale_does_not_matter(core, volts, amps):
    v, i = panels.sweep()
    plain, scaled = core.fit(v, i), core.fit(v * volts, i * amps)
    assert scaled.rmse / amps == pytest.approx(plain.rmse, rel=1e-3)
    assert scaled.key_points.p_mp / volts / amps == pytest.approx(plain.key_points.p_mp, rel=1e-4)
