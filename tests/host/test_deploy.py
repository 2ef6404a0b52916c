import json
import subprocess

import pytest

import pvedge
from pvedge_host import device
from pvedge_host._board import deploy
from pvedge_host._bundle import board_sources
from support.ports import BlankBoard, needs_pty, served
from support.single import ROOT


def test_to_a_folder_keeps_what_is_the_users(pvedge_cli, tmp_path):
    mine = {"main.py": "print('mine')", "pvedge_data/settings.0": "x", "lib/pvedge/notes.txt": "y"}
    for name, text in mine.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    pvedge_cli("deploy", "--folder", tmp_path, "--source")
    assert "--replace-main" in pvedge_cli("deploy", "--folder", tmp_path).stdout
    assert {name: (tmp_path / name).read_text() for name in mine} == mine
    assert len(list(tmp_path.rglob("*.mpy"))) == len(board_sources())
    assert not list(tmp_path.glob("lib/*/*.py"))  # which would hide the .mpy files
    pvedge_cli("deploy", "--folder", tmp_path, "--replace-main", "--circuit", "ina226")
    assert 'CIRCUIT = "ina226"' in (tmp_path / "main.py").read_text()
    assert [path.read_text() for path in tmp_path.glob("*.bak")] == [mine["main.py"]]


def test_the_circuit_and_the_reference_are_stated_once(pvedge_cli, tmp_path):
    def deploy(*words, code=0):
        return pvedge_cli("deploy", "--source", "--folder", tmp_path, *words, code=code).output

    main = tmp_path / "main.py"
    assert "circuit mcp3202, reference 5 V (assumed)" in deploy()
    deploy("--circuit", "ivs2-ssr", "--vref", 3.3)
    for words in ([], ["--replace-main"]):
        assert "circuit ivs2-ssr, reference 3.3 V." in deploy(*words)
    assert 'CIRCUIT = "ivs2-ssr"\nVREF = 3.3' in main.read_text() and not list(
        tmp_path.glob("*.bak")
    )
    old = (ROOT / "tests/released/0.2.0/main.py").read_text()
    main.write_text(old)
    for words in (["--circuit", "ivs2-ssr"], ["--vref", 3.3]):
        assert "main.py says circuit mcp3202" in deploy(*words, code=2) and main.read_text() == old
    deploy("--circuit", "mcp3202", "--vref", 5)
    main.write_text(old.replace('T = "mcp3202"', 'T = "ivs2-fet"').replace("), 5.0", "), 4.9"))
    assert "circuit ivs2-fet, reference 4.9 V." in deploy("--replace-main")
    main.write_text("tracer = CapacitorTracer(adc, a, b, c)")
    assert "give --circuit" in deploy("--replace-main", code=2)


@needs_pty
def test_the_real_mpremote_against_a_real_repl(
    pvedge_cli, micropython, rtc_path, tmp_path, monkeypatch
):
    flash = tmp_path / "flash"
    flash.mkdir()
    (flash / "main.py").write_text("print('mine')")
    board = BlankBoard(micropython.command, flash, tmp_path)
    with board.stack, served(board) as port:
        with monkeypatch.context() as impatient:
            impatient.setattr(deploy, "_BOOT_S", 0)
            impatient.setattr(device, "_HELLO_S", 0.5)
            result = pvedge_cli("deploy", "--port", port, code=3)
        assert "its main.py must start the server" in result.stderr
        assert (flash / "main.py").read_text() == "print('mine')"
        assert "It answers" in pvedge_cli("deploy", "--port", port, "--replace-main").stdout
        (found,) = pvedge_cli("fit", rtc_path, "--port", port, "--json").records
    assert found["validation"]["agrees"] and "micropython" in found["device"]["python"]
    assert [path.read_text() for path in flash.glob("*.bak")] == ["print('mine')"]


@pytest.mark.parametrize(
    "words, code", [([], 2), (["--port", "sim"], 2), (["--port", "./absent"], 3)]
)
def test_nowhere_to_deploy_to(pvedge_cli, words, code):
    assert "pvedge: " in pvedge_cli("deploy", *words, code=code).stderr


def test_the_mip_package_lists_every_board_file():
    package = json.loads((ROOT / "package.json").read_text())
    assert package["version"] == pvedge.__version__
    assert [target for target, _ in package["urls"]] == list(board_sources())
    for target, source in package["urls"]:
        assert (ROOT / source).read_bytes() == board_sources()[target].read_bytes()


@needs_pty
def test_a_relative_port_reaches_mpremote_whole(monkeypatch, tmp_path):
    commands = []
    (tmp_path / "usb").touch()
    monkeypatch.chdir(tmp_path)
    done = subprocess.CompletedProcess([], 0, "")
    monkeypatch.setattr(subprocess, "run", lambda words, **_: commands.append(words) or done)
    deploy._mpremote("usb", tmp_path / "elsewhere", "reset")
    assert f"port:{tmp_path.resolve() / 'usb'}" in commands[0]
