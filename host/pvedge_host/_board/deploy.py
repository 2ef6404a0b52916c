"""Compile the board's files, and put them on a board with mpremote or in a folder."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from .._bundle import board_sources, bundled
from ..device import Identity, connect
from ..errors import InputError, LinkError, _need
from . import simulator

CIRCUITS = (*simulator.CIRCUITS, "none")
_PACKAGES = ("lib/pvedge", "lib/pvedge_firmware")
_BOOT_S, _MPREMOTE_S = 15, 180
# Run on the board. Its folders are made, and nothing is changed in them yet.
_SURVEY = f"""
import os, sys
for folder in ("lib",) + {_PACKAGES}:
    try:
        os.mkdir(folder)
    except OSError:
        pass
print("FILES", *[f + "/" + name for f in {_PACKAGES} for name in os.listdir(f)])
print("TOP", *[name for name in os.listdir() if " " not in name])
print("MPY", getattr(sys.implementation, "_mpy", 0) & 255, *sys.implementation.version[:2])
"""


def compile_file(source: Path, target: Path) -> None:
    if _need("mpy_cross", "deploy").run("-s", source.name, "-o", str(target), str(source)).wait():
        raise InputError(f"mpy-cross could not compile {source.name}; try --source")


def compile_into(folder: Path, simulation: bool = False, source: bool = False) -> list[Path]:
    """The core and the firmware as .mpy files under `folder`, or as they are."""
    written = []
    for name, path in board_sources(simulation).items():
        target = (folder / name).with_suffix(".py" if source else ".mpy")
        target.parent.mkdir(parents=True, exist_ok=True)
        if source:
            shutil.copyfile(path, target)
        else:
            compile_file(path, target)
        written.append(target)
    return written


def main_program(circuit: str) -> str:
    text = bundled("firmware/main.py").read_text("utf-8")
    return re.sub(r'^CIRCUIT = "[\w-]+"', f'CIRCUIT = "{circuit}"', text, flags=re.M)


def _twins(new: Iterable[str], present: Iterable[str]) -> list[str]:
    """Our modules in their other form, one of which would hide the other."""
    others = {name[:-4] + ".py" if name.endswith(".mpy") else name[:-3] + ".mpy" for name in new}
    return sorted(others & set(present))


def to_folder(folder: Path, circuit: str, replace_main: bool, source: bool) -> bool:
    """Lay out a board's files. Says whether main.py is ours."""
    try:
        new = [str(path) for path in compile_into(folder / "lib", source=source)]
        for twin in _twins(new, map(str, (folder / "lib").glob("pvedge*/*"))):
            Path(twin).unlink()
        main, program = folder / "main.py", main_program(circuit).encode()
        if main.exists() and main.read_bytes() != program:
            if not replace_main:
                return False
            main.rename(folder / _backup_name(main.read_bytes()))
        main.write_bytes(program)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or folder}: {error.strerror}") from None
    return True


def _backup_name(program: bytes) -> str:
    return f"main_{hashlib.sha256(program).hexdigest()[:8]}.bak"


def _mpremote(port: str, staging: Path, *words: str) -> str:
    port = os.path.abspath(port) if os.path.exists(port) else port  # mpremote runs in `staging`
    # "port:" keeps mpremote from taking a name such as "auto" or "list" for a command of its own.
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *words]
    try:
        done = subprocess.run(
            command, cwd=staging, stdin=subprocess.DEVNULL, capture_output=True,
            errors="replace", timeout=_MPREMOTE_S,
        )  # fmt: skip
    except subprocess.TimeoutExpired:
        raise LinkError(f"mpremote did not finish with {port}. Check the cable.") from None
    if done.returncode:
        cause = ((done.stderr or done.stdout).strip().splitlines() or ["no reason given"])[-1]
        raise LinkError(
            f"mpremote failed on {port}: {cause[-200:]}. Check the port (`pvedge ports`), and "
            "that the board has MicroPython."
        )
    return done.stdout


def to_board(port: str, staging: Path, circuit: str, replace_main: bool, source: bool) -> bool:
    """Copy the files by way of the folder `staging`, and reset. Says whether main.py is ours."""
    _need("mpremote", "deploy")
    to_folder(staging, circuit, True, source)
    lines = map(str.split, _mpremote(port, staging, "exec", _SURVEY).splitlines())
    found = {words[0]: words[1:] for words in lines if words}
    if not {"FILES", "TOP", "MPY"} <= set(found):
        raise LinkError(f"{port} did not describe itself. Check that the board has MicroPython.")
    mpy, *version = map(int, found["MPY"])
    if version < [1, 20]:
        raise LinkError(f"{port} has MicroPython {version[0]}.{version[1]}; pvedge needs 1.20")
    if not source and mpy != next(staging.rglob("*.mpy")).read_bytes()[1]:
        raise LinkError(f"{port} cannot load this mpy-cross's files. Add --source.")
    if hiding := {"pvedge", "pvedge_firmware"} & set(found["TOP"]):
        raise LinkError(f"{port} has a folder /{min(hiding)} that would hide /lib's; remove it")
    steps, new = [], []
    for package in _PACKAGES:
        names = [f"{package}/{path.name}" for path in sorted((staging / package).iterdir())]
        steps.append(["cp", *names, f":{package}/"])
        new += names
    steps += [["rm", f":{twin}"] for twin in _twins(new, found["FILES"])]
    theirs = None
    if "main.py" in found["TOP"]:
        _mpremote(port, staging, "cp", ":main.py", "theirs.py")
        theirs = (staging / "theirs.py").read_bytes()
    ours = theirs in (None, (staging / "main.py").read_bytes())
    if theirs is not None and not ours and replace_main:
        steps.append(["cp", "theirs.py", f":{_backup_name(theirs)}"])
    if ours or replace_main:
        steps.append(["cp", "main.py", ":main.py"])
    _mpremote(port, staging, *[word for step in steps for word in (*step, "+")], "reset")
    return ours or replace_main


def confirm(port: str, baud: int) -> tuple[Identity, str]:
    """Wait for a board that has been reset; a USB port is gone for a while."""
    deadline = time.monotonic() + _BOOT_S
    while True:
        time.sleep(0.5)
        try:
            with connect(port, baud) as device:
                return device.identity, device._trouble()
        except LinkError:
            if time.monotonic() > deadline:
                raise
