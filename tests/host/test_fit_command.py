"""`pvedge fit` on this computer: outputs, batches and bad input."""

import csv
import json
import os
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from pvlib import pvsystem

from pvedge.conditions import from_standard
from pvedge_host import _parallel
from pvedge_host._output.words import ADVICE
from support import panels
from support.ports import needs_pty, pty

HOSTILE = '=1+2<script>"$x_$\x1b[2J'


@pytest.fixture
def roof(tmp_path, write_sweep):
    (tmp_path / "roof").mkdir()
    write_sweep(*panels.sweep(), "roof/s2.csv")
    write_sweep(*panels.shaded(), "roof/s10.csv")
    write_sweep(range(20), [1] * 20, "roof/s1.csv")
    (tmp_path / "roof/s3.txt").write_text(
        "V,I (counts)\n" + "".join(f"{k},{9 - k}\n" for k in range(9))
    )
    (tmp_path / "roof/notes.txt").write_text("called the customer")
    (tmp_path / "roof/photo.jpg").write_bytes(b"\xff\xd8")
    return tmp_path / "roof"


def test_json_has_the_promised_fields(pvedge_cli, rtc_path):
    (found,) = pvedge_cli("fit", rtc_path, "--json").records
    assert (found["status"], found["flags"], found["version"]) == ("ok", [], 1)
    assert (found["model"], found["objective"], found["sweep"]) == ("single", "current", "1")
    assert found["rmse"] == pytest.approx(panels.RTC_RMSE["current"], rel=1e-5)
    theirs = pvsystem.singlediode(**found["parameters"])
    assert found["key_points"] == pytest.approx({k: theirs[k] for k in found["key_points"]})
    assert len(found["key_points"]) == 5 and "validation" not in found
    (piped,) = pvedge_cli("fit", "-", "--json", stdin=rtc_path.read_bytes()).records
    assert piped == found | {"source": "stdin"}


def test_a_bad_sweep_or_file_gets_its_reason_and_the_rest_go_on(pvedge_cli, roof):
    result = pvedge_cli("fit", roof, "--json", code=2)
    found = {os.path.basename(r["source"]): r for r in result.records}
    assert list(found) == ["s1.csv", "s2.csv", "s3.txt", "s10.csv"]
    assert [r["status"] for r in found.values()] == ["rejected", "ok", "rejected", "suspect"]
    assert "flat line" in found["s1.csv"]["reason"] and "s3.txt: the unit of" in result.stderr
    assert "notes.txt: passed over" in result.stderr and "photo.jpg" in result.stderr
    (roof / "s3.txt").unlink()
    table = " ".join(pvedge_cli("fit", roof, code=1).stdout.split())
    assert "1 ok, 1 suspect, 1 rejected" in table and ADVICE["step"] in table


def test_a_stepped_curve_has_measured_key_points(pvedge_cli, write_sweep):
    v, i = panels.shaded(shade=0.7)
    (found,) = pvedge_cli("fit", write_sweep(v, i), "--json").records
    key = [found["key_points"][name] for name in ("i_sc", "v_oc", "p_mp")]
    assert key == pytest.approx([i[0], v[-1], (v * i).max()], rel=0.003)


def test_left_out_points_are_named(pvedge_cli, write_sweep):
    v, i = panels.sweep()
    i[20] -= 2
    assert (
        f"1 stray point left out (at {v[20]:.4g} V)" in pvedge_cli("fit", write_sweep(v, i)).stdout
    )
    (kept,) = pvedge_cli("fit", write_sweep(v, i), "--keep-all", "--json").records
    assert (kept["points"], kept["left_out"]) == (60, [])


def test_workers_give_what_one_process_gives(pvedge_cli, roof, monkeypatch):
    words = ["fit", *[roof] * 120, "--json"]
    alone = pvedge_cli(*words, "--jobs", 1, code=2).records
    monkeypatch.setattr(_parallel, "_ALONE_S", 0)
    assert len(alone) == 480 and pvedge_cli(*words, "--jobs", 2, code=2).records == alone


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_every_output(pvedge_cli, tmp_path):
    with open(tmp_path / "in.csv", "w", newline="") as file:
        rows = [(name, *point) for name in (HOSTILE, "b") for point in zip(*panels.sweep())]
        csv.writer(file).writerows([("sweep", "V", "I"), *rows])
    outputs = {"--csv": "out.csv", "--report": "out.html", "--plot": "out.svg"}
    words = [x for flag, name in outputs.items() for x in (flag, tmp_path / name)]
    result = pvedge_cli("fit", tmp_path / "in.csv", *words, "--title", "<b>&")
    shown = HOSTILE.replace("\x1b", "?")
    assert shown in result.stdout
    with open(tmp_path / "out.csv", encoding="utf-8") as file:
        first, _ = csv.DictReader(file)
    assert first["sweep"] == "'" + shown and float(first["p_mp"]) == pytest.approx(251, rel=0.002)
    page = Page(tmp_path / "out.html")
    assert shown in page.text and "<b>&" in page.text and "script" not in page.tags
    assert not page.attributes & {"src", "href"}
    assert "Residual (A)" in (tmp_path / "out.svg").read_text("utf-8")


def test_the_report_has_the_worst_first_and_trends(pvedge_cli, roof, write_sweep, tmp_path):
    for k in range(25):
        write_sweep(*panels.sweep(seed=k), f"roof/t{k}.csv")
    pvedge_cli("fit", roof, "--report", tmp_path / "r.html", "--plot", tmp_path / "p.png", code=2)
    page = Page(tmp_path / "r.html")
    places = [page.text.index(name) for name in ("s1.csv", "s10.csv", "s2.csv")]
    assert places == sorted(places) and page.tags.count("details") == 29
    assert ADVICE["step"] in page.text and "Series resistance (Ω)" in page.text
    assert str(tmp_path) not in page.text
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_an_output_never_destroys_a_measurement(pvedge_cli, roof, rtc_path):
    before = (roof / "s2.csv").read_bytes()
    assert "is being read" in pvedge_cli("fit", roof, "--csv", roof / "s2.csv", code=2).stderr
    assert "--force" in pvedge_cli("fit", "--csv", roof / "s2.csv", rtc_path, code=2).stderr
    assert (roof / "s2.csv").read_bytes() == before
    for _ in range(2):  # its own results in the folder are no input
        pvedge_cli("fit", roof, "--csv", roof / "results.csv", code=2)
    results = (roof / "results.csv").read_text("utf-8")
    assert len(results.splitlines()) == 5
    pvedge_cli("fit", roof / "absent", "--csv", roof / "results.csv", code=2)
    assert (roof / "results.csv").read_text("utf-8") == results and not list(roof.glob(".*"))


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--csv no/such/folder.csv", "cannot write"),
        ("--plot a.doc", ".png"),
        ("--json --csv -", "standard output"),
        ("--temperature nan", "finite"),
        ("--columns 1,7", "no column '7'"),
        ("--encoding klingon", "--encoding"),
        ("--model double --port sim", "the device fits one diode"),
        ("--bound shunt=1:2", "no shunt"),
        ("--fix nNsVth", "NAME=VALUE"),
        ("--algorithm tade --population 4", "population"),
        ("--evaluations 99", "--algorithm"),
        ("--port sim:sun=bright", "name=value"),
    ],
)
def test_bad_usage_names_its_cause(pvedge_cli, rtc_path, words, cause):
    result = pvedge_cli("fit", rtc_path, *words.split(), code=2)
    assert cause in result.stderr and not result.stdout


@pytest.mark.parametrize("volts, amps", [(1e-300, 1), (1, 1e-300), (1e300, 1), (1e12, 1e-30)])
def test_absurd_scales_are_refused(pvedge_cli, write_sweep, rtc_path, tmp_path, volts, amps):
    v, i = panels.sweep()
    paths = [write_sweep(v * volts, i * amps)] * 2
    words = ["--json", "--report", tmp_path / "r.html"]
    records = pvedge_cli("fit", *paths, rtc_path, *words, code=1).records
    assert [record["status"] for record in records] == ["rejected", "rejected", "ok"]


def test_a_closed_pipe_costs_no_file(spawn, rtc_path, tmp_path):
    process = spawn("fit", rtc_path, "--csv", tmp_path / "out.csv")
    process.stdout.close()
    assert not process.stderr.read() and "0.7607" in (tmp_path / "out.csv").read_text()


def test_a_console_without_unicode_gets_spelt_units(rtc_path):
    command = [sys.executable, "-m", "pvedge_host", "fit", rtc_path]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert b" ohm " in done.stdout and not done.stderr


@needs_pty
def test_a_terminal_gets_a_progress_bar(roof):
    program = "from pvedge_host._cli import main, progress; progress._QUIET_S = 0; main()"
    with pty() as (far, name), open(name, "w") as terminal:
        command = [sys.executable, "-c", program, "fit", roof, "--json"]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal)
        assert b"0%" in os.read(far, 9999)
    assert len([json.loads(line) for line in done.stdout.splitlines()]) == 4


def test_standard_conditions_and_prediction_agree_with_pvlib(pvedge_cli, write_sweep, tmp_path):
    path = write_sweep(*panels.sweep(from_standard(panels.MODULE, 800, 50, 0.004), noise=0))
    gamma = 4 * (
        panels.p_mp(from_standard(panels.MODULE, 1000, 50, 0.004)) / panels.p_mp(panels.MODULE) - 1
    )
    coefficients = ["--alpha-sc", 0.004, "--gamma-pmp", gamma]
    known = ["--irradiance", 800, "--temperature", 50, *coefficients]
    result = pvedge_cli("fit", path, *known, "--nameplate", 270, "--json")
    standard = result.records[0]["standard"]
    rated = pvsystem.singlediode(*pvsystem.calcparams_desoto(1000, 25, **standard["pvlib"]))
    assert standard["key_points"] == pytest.approx({k: rated[k] for k in standard["key_points"]})
    assert standard["shortfall"] == pytest.approx(1 - rated["p_mp"] / 270, rel=1e-4)
    # De Soto's shunt, which made this sweep, shrinks by a fifth on the way; the rating holds it.
    held = from_standard((*panels.MODULE[:3], 375, 1.62), 1000, 50, 0.004)
    assert rated["p_mp"] == pytest.approx(panels.p_mp(held) / (1 + gamma / 4), rel=1e-6)
    theirs = pvsystem.calcparams_desoto(300, 10, **standard["pvlib"])
    (tmp_path / "fit.json").write_text(result.stdout, "utf-16")
    (tmp_path / "bare.json").write_text(pvedge_cli("fit", path, "--json").stdout)
    late = ["--fit-irradiance", 800, "--fit-temperature", 50, *coefficients]
    for words in ([tmp_path / "fit.json"], [tmp_path / "bare.json", *late]):
        words += ["--irradiance", 300, "--temperature", 10, "--plot", tmp_path / "p.png"]
        (found,) = pvedge_cli("predict", *words, "--json").records
        assert found["key_points"]["p_mp"] == pytest.approx(panels.p_mp(theirs))
        v, i = map(np.array, found["curve"].values())
        assert i == pytest.approx(pvsystem.i_from_v(v, *theirs), abs=1e-6)
    assert "--fit-irradiance" in pvedge_cli("predict", tmp_path / "bare.json", code=2).stderr
    assert "holds no fit" in pvedge_cli("predict", path, code=2).stderr


def test_a_high_ideality_gets_no_absurd_temperature_coefficient(pvedge_cli, write_sweep):
    path = write_sweep(*panels.sweep((9.0, 2e-6, 0.3, 300.0, 2.4)))
    (found,) = pvedge_cli("fit", path, "--irradiance", 1000, "--temperature", 45, "--json").records
    fall = 1 - found["key_points"]["v_oc"] / found["standard"]["key_points"]["v_oc"]
    assert fall / 20 == pytest.approx(0.0043 / 1.27, rel=0.03)


@pytest.mark.parametrize("case, most", [("case3a", 0.15), ("case3c", 0.11)])
def test_repeated_sweeps_score(pvedge_cli, curves, case, most):
    (found,) = pvedge_cli("fit", curves / f"ivcurves/{case}.json", "--combine", "--json").records
    with open(curves / f"ivcurves/{case}.csv") as file:
        truth = next(csv.DictReader(file))
    ours = found["parameters"] | {"n": found["ideality"]}
    assert sum(abs(ours[name] / float(truth[name]) - 1) for name in set(ours) & set(truth)) <= most
    assert (found["status"], found["combined"]) == ("ok", 50)


def test_only_repeats_are_combined_without_doubt(pvedge_cli, write_sweep):
    paths = [write_sweep(*panels.sweep(seed=k), f"{k}.csv") for k in range(9)]
    (found,) = pvedge_cli(
        "fit", *paths, write_sweep(*panels.shaded()), "--combine", "--json"
    ).records
    assert (found["status"], found["combined"]) == ("ok", 9)
    assert tuple(found["parameters"].values()) == pytest.approx(panels.MODULE, rel=0.15, abs=0)
    dim = write_sweep(*panels.sweep(from_standard(panels.MODULE, 500, 25)))
    (found,) = pvedge_cli("fit", paths[0], dim, "--combine", "--json").records
    assert (found["status"], found["flags"]) == ("suspect", ["not_repeats"])
