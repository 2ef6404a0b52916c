"""A connected board's own account of fitting RTC France, and clean, noisy and shaded sweeps."""

import dataclasses
import statistics
import time
from typing import Any

import numpy as np

from ...device import Device, connect
from ...reference import validate
from .sweeps import Points, noisy, rtc_france, shaded, synthetic


def _timed(device: Device, name: str, points: Points) -> dict[str, Any]:
    """`seconds` is the board's own time; `waited` has the points' journey in it too."""
    began = time.perf_counter()
    record = device.fit(*points)
    return {
        "sweep": name,
        "points": len(points[0]),
        "seconds": record.microseconds / 1e6,
        "waited": time.perf_counter() - began,
        "shade_model": record.fit.shade is not None,
    }


def measure(port: str, baud: int) -> dict[str, Any]:
    v, i = rtc_france()
    rng = np.random.default_rng(1)
    with connect(port, baud) as device:
        records = [device.fit(v, i, seed=seed) for seed in range(1, 6)]
        most = min(device.identity.capacity, 256)
        cases = [
            _timed(device, "clean", synthetic(most, rng)),
            _timed(device, "noisy", noisy(most, rng)),
            _timed(device, "shaded", shaded(min(most, 100), rng)),
            _timed(device, "shaded", shaded(most, rng)),
        ]
        facts = dataclasses.asdict(device.identity) | {"simulated": device.simulated}
    checks = [validate(v, i, record.fit.parameters or [0] * 5) for record in records]
    return facts | {
        "seconds": statistics.median(record.microseconds for record in records) / 1e6,
        "heap_used": max(record.heap_used for record in records),
        "agrees": all(check.agrees for check in checks),
        "rmse_ratio": max(
            (check.device_rmse or 1e300) / (check.reference_rmse or 1) for check in checks
        ),
        "cases": cases,
    }
