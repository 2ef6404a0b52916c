"""Compile the board's files, and put them on a board with mpremote or in a folder."""

import hashlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from .._bundle import board_sources
from ..errors import InputError, LinkError, _need
from . import Circuit, Identity, connect
from ._main_program import Plan, Setup, plan

_PACKAGES = ("lib/pvedge", "lib/pvedge_firmware")
_BOOT_S, _MPREMOTE_S = 15, 300
# Run on the board. Nothing is changed yet.
_SURVEY = f"""
import os, sys
def walk(path):
    if os.stat(path)[0] & 0x4000:
        print("FOLDER", path)
        for name in os.listdir(path):
            walk(path + "/" + name)
    else:
        print("FILE", path)
for path in {_PACKAGES}:
    try:
        walk(path)
    except OSError:
        pass
for name in os.listdir():
    print("TOP", name)
print("MPY", getattr(sys.implementation, "_mpy", 0) & 255, *sys.implementation.version[:2])
"""


def compile_file(source: Path, target: Path) -> None:
    """Without line numbers, which would take 4 KB of a board's memory."""
    words = ("-O3", "-s", source.name, "-o", str(target), str(source))
    if _need("mpy_cross", "deploy").run(*words).wait():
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


def _stale(new: Iterable[str], present: Iterable[str]) -> list[str]:
    """Modules in our packages that this release lacks, or has in the other form."""
    return sorted({name for name in present if name.endswith((".py", ".mpy"))} - set(new))


def _backup_name(program: bytes) -> str:
    return f"main_{hashlib.sha256(program).hexdigest()[:8]}.bak"


def to_folder(folder: Path, asked: Setup, replace_main: bool, source: bool) -> Plan:
    """Lay out a board's files. Gives what became of main.py."""
    try:
        main = folder / "main.py"
        theirs = main.read_bytes() if main.exists() else None
        found = plan(theirs, asked, replace_main)
        new = map(str, compile_into(folder / "lib", source=source))
        for name in _stale(new, (str(x) for y in _PACKAGES for x in (folder / y).rglob("*"))):
            Path(name).unlink()
        if theirs is not None and found.keeps_copy:
            main.replace(folder / _backup_name(theirs))
        if found.program:
            main.write_bytes(found.program.encode())
    except OSError as error:
        raise InputError(f"cannot write {error.filename or folder}: {error.strerror}") from None
    return found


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


def _survey(port: str, staging: Path, mpy: int | None) -> dict[str, list[str]]:
    """The board's folders, files and top-level names. Raises LinkError if it cannot take ours."""
    found: dict[str, list[str]] = {"FOLDER": [], "FILE": [], "TOP": [], "MPY": []}
    for line in _mpremote(port, staging, "exec", _SURVEY).splitlines():
        kind, _, rest = line.strip().partition(" ")
        found.get(kind, []).append(rest)
    if not found["MPY"]:
        raise LinkError(f"{port} did not describe itself. Check that the board has MicroPython.")
    loads, *version = map(int, found["MPY"][0].split())
    if version < [1, 20]:
        raise LinkError(f"{port} has MicroPython {version[0]}.{version[1]}; pvedge needs 1.20")
    if mpy not in (None, loads):
        raise LinkError(f"{port} cannot load this mpy-cross's files. Add --source.")
    if hiding := {"pvedge", "pvedge_firmware"} & set(found["TOP"]):
        raise LinkError(f"{port} has a folder /{min(hiding)} that would hide /lib's; remove it")
    return found


def to_board(port: str, staging: Path, asked: Setup, replace_main: bool, source: bool) -> Plan:
    """Copy the files by way of the folder `staging`, and reset. Gives what became of main.py."""
    _need("mpremote", "deploy")
    written = compile_into(staging / "lib", source=source)
    there = _survey(port, staging, None if source else written[0].read_bytes()[1])
    theirs = None
    if "main.py" in there["TOP"]:
        _mpremote(port, staging, "cp", ":main.py", "theirs.py")
        theirs = (staging / "theirs.py").read_bytes()
    try:
        found = plan(theirs, asked, replace_main)
    except InputError:
        _mpremote(port, staging, "reset")  # the survey has stopped its firmware
        raise
    new = [path.relative_to(staging).as_posix() for path in written]
    # Stale files go first, which makes room on a small flash.
    steps = [["rm", *(f":{x}" for x in stale)] for stale in [_stale(new, there["FILE"])] if stale]
    steps += [["mkdir", ":lib"]] * ("lib" not in there["TOP"])
    for folder in sorted({name.rpartition("/")[0] for name in new}):
        steps += [["mkdir", f":{folder}"]] * (folder not in there["FOLDER"])
        steps.append(["cp", *(x for x in new if x.rpartition("/")[0] == folder), f":{folder}/"])
    if theirs is not None and found.keeps_copy:
        steps.append(["cp", "theirs.py", f":{_backup_name(theirs)}"])
    if found.program:
        (staging / "main.py").write_bytes(found.program.encode())
        steps.append(["cp", "main.py", ":main.py"])
    _mpremote(port, staging, *[word for step in steps for word in (*step, "+")], "reset")
    return found


def confirm(port: str, baud: int) -> tuple[Identity, Circuit | None, str]:
    """Wait for a board that has been reset; a USB port is gone for a while."""
    deadline = time.monotonic() + _BOOT_S
    while True:
        time.sleep(0.5)
        try:
            with connect(port, baud) as device:
                return device.identity, device.circuit(), device._trouble()
        except LinkError:
            if time.monotonic() > deadline:
                raise
