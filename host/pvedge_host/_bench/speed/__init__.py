"""Time, memory and size. Times mean something only as ratios within one run."""

import functools
import platform
from collections.abc import Callable
from typing import Any

from ...errors import _need
from . import command, device, host, micro, operations, sweeps


def parts(
    port: str | None, baud: int, quick: bool, stream: int | None
) -> dict[str, Callable[[], Any]]:
    """Each part's name, and the function that measures it."""
    _need("pvlib", "bench")
    label, sample = sweeps.outdoor(60 if quick else 1195)
    found: dict[str, Callable[[], Any]] = {
        "machine": lambda: {
            "platform": f"{platform.system()} {platform.machine()}",
            "python": platform.python_version(),
            "sweeps": label,
        },
    }
    if port:
        found["device"] = functools.partial(device.measure, port, baud)
    return found | {
        "host": functools.partial(host.race, sample, quick),
        "micropython": functools.partial(micro.measure, sample[:200], quick),
        "operations": operations.count,
        "scale": functools.partial(host.scale, sample, quick),
        "command": functools.partial(command.measure, sample, quick, stream),
    }
