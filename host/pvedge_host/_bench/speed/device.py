"""A connected board's own account of fitting RTC France."""

import dataclasses
import statistics
from typing import Any

from ...device import connect
from ...reference import validate
from .sweeps import rtc_france


def measure(port: str, baud: int) -> dict[str, Any]:
    v, i = rtc_france()
    with connect(port, baud) as device:
        records = [device.fit(v, i, seed=seed) for seed in range(1, 6)]
        facts = dataclasses.asdict(device.identity) | {"simulated": device.simulated}
    checks = [validate(v, i, record.fit.parameters or [0] * 5) for record in records]
    return facts | {
        "seconds": statistics.median(record.microseconds for record in records) / 1e6,
        "heap_used": max(record.heap_used for record in records),
        "agrees": all(check.agrees for check in checks),
        "rmse_ratio": max(
            (check.device_rmse or 1e300) / (check.reference_rmse or 1) for check in checks
        ),
    }
