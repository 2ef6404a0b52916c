"""The benchmarks run and report. No time is asserted here."""

import csv

import pytest


def test_papers_on_bundled_synthetic_and_own_curves(pvedge_cli, rtc_path, tmp_path, monkeypatch):
    monkeypatch.setenv("PVEDGE_CURVES", str(tmp_path))
    words = ["bench", "papers", "pwp201", "iade_cell", "stm6_40_36", rtc_path, "--runs", 2]
    words += [x for name in ("iade", "de", "ejade-1", "device") for x in ("--algorithm", name)]
    words += ["--plot", tmp_path / "p.png", "--errors", tmp_path / "e.csv"]
    result = pvedge_cli(*words, "--evaluations", 15000, "--json")
    *rows, ranking = result.records
    found = {(row["curve"], row["algorithm"]): row for row in rows}
    assert len(found) == 12 and "stm6_40_36 is not bundled" in result.stderr
    row = found["pwp201", "ejade-1"]
    assert row["min"] == pytest.approx(row["published"]["min"], abs=5e-8)
    assert all(row["success_rate"] == 1 for row in rows if row["algorithm"] == "device")
    assert found["iade_cell", "iade"]["synthetic"]
    assert sum(ranking["friedman_ranks"].values()) == pytest.approx(6)
    assert len(ranking["wilcoxon"]) == 2 and (tmp_path / "p.png").exists()
    with open(tmp_path / "e.csv") as file:
        assert len(list(csv.DictReader(file))) == 4 * (25 + 26 + 26)


def test_papers_as_text(pvedge_cli):
    words = [
        "bench",
        "papers",
        "sm55",
        "--quick",
        "--algorithm",
        "reference",
        "--algorithm",
        "device",
    ]
    assert pvedge_cli(*words).stdout.count("(synthetic), single diode, 3 runs") == 7


def test_the_tracker_meets_its_harvest_targets(pvedge_cli):
    rows = pvedge_cli("bench", "mppt", "--json", "--jobs", 1).records
    assert len(rows) == 44
    for ours, *rivals in (rows[k : k + 4] for k in range(0, 44, 4)):
        best = min(row["loss"] for row in rivals)
        assert ours["method"] == "pvedge" and ours["loss_to_sweeps"] > 0
        assert ours["loss"] <= (best / 2 if "ramps" in ours["scenario"] else best + 0.001)


def test_mppt_as_text_and_picture(pvedge_cli, tmp_path):
    result = pvedge_cli(
        "bench", "mppt", "--seconds", 20, "--converter", "slow", "--plot", tmp_path / "p.png"
    )
    assert result.stdout.count("times its loss") == 5 and (tmp_path / "p.png").exists()


def test_speed_has_accuracy_beside_every_time(pvedge_cli):
    lines = pvedge_cli(
        "bench", "speed", "--quick", "--port", "sim", "--stream", 50
    ).stdout.splitlines()
    for method in ("fit_many  ", "core  ", "pvlib start + SciPy"):
        assert "100.0%" in next(line for line in lines if line.startswith(method))
    assert "RMSE 1.0000" in lines[-6] and "on 50 sweeps" in lines[-8]
    cases = [line.split()[:2] for line in lines[-4:]]
    assert cases == [["clean", "256"], ["noisy", "256"], ["shaded", "100"], ["shaded", "256"]]
