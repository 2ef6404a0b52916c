"""The findings record: what the latest sweep showed, whether or not its fit was good.

Its big-endian bytes are the Modbus registers from 100 on; docs/mppt.md has the map.
"""

import struct

from ._portable import const
from .result import is_serious
from .tracer_faults import FAULTS

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .record import Record

VERSION = 1
# A register holds a place in this, counted from 1, so it only grows at the end.
FLAGS = (
    "other step s_shape misfit hum drift doubtful_point voc_mismatch low_signal dark no_knee "
    "no_plateau isc_clipped at_limit uncertain ideality wrong_sign bad_points no_panel saturated "
    "tracer_fault"
).split()
VALUES = (
    "v_peak i_peak p_peak unshaded_p_mp performance expected_p_mp irradiance temperature".split()
)
# With no more than these, a sweep's highest point is the panel's maximum.
_TRUE_PEAK = ("step", "s_shape", "misfit", "hum", "at_limit", "uncertain", "ideality")
_LAYOUT = ">6HI8f"
_SIZE = const(48)
# What a record of release 0.2.0 lacks: the tracer's fault, the verdict's reason, and the time and
# the size of a change.
_ADDED = ">2HIf"
_NAN = float("nan")


def has_true_peak(flags: "list[str]") -> bool:
    """Whether a fitted sweep's measured peak can be steered to."""
    return not [flag for flag in flags if is_serious(flag) and flag not in _TRUE_PEAK]


def pack(record: "Record | None" = None, sequence: int = 0) -> bytes:
    """Returns the 60 bytes for a Record of the board's own sweep, or for no sweep yet.

    `sequence` counts the sweeps since the board started. A number that is not known is NaN.
    """
    peak = why = verdict = cause = causes = fault = reason = lasted = 0
    size = _NAN
    values: list[float | None] = [None] * len(VALUES)
    if record:
        fit, health = record.fit, record.verdict
        serious = [flag for flag in fit.flags if is_serious(flag)]
        if serious:
            why = 1 + (FLAGS.index(serious[0]) if serious[0] in FLAGS else 0)
        if "tracer_fault" in fit.flags:
            fault = 1 + (FAULTS.index(fit.reason) if fit.reason in FAULTS else 0)
        if fit.status != "rejected" and has_true_peak(fit.flags):
            peak, values[:3] = 1, list(fit.measured_peak)
        values[3] = fit.shade.unshaded_p_mp if fit.shade else None
        values[6:] = [record.irradiance, record.temperature]
        if health:
            from .health import CAUSES, REASONS, VERDICTS

            reason = 1 + REASONS.index(health.reason) if health.reason else 0
            for defect in record.past.defects[:1] if record.past else ():
                lasted, size = defect.lasted or 0, defect.size
            places = [CAUSES.index(name) for name in health.causes]
            verdict, cause = 1 + VERDICTS.index(health.verdict), 1 + places[0] if places else 0
            causes = sum([1 << place for place in places])
            values[4:6] = [health.performance, health.expected_p_mp]
    numbers = [_NAN if value is None else value for value in values]
    data = struct.pack(_LAYOUT, VERSION, peak, why, verdict, cause, causes, sequence, *numbers)
    return data + struct.pack(_ADDED, fault, reason, int(lasted), size)


def too_old(data: bytes) -> bytes:
    """The same record, with its peak no longer valid."""
    return data[:3] + b"\0" + data[4:]


def unpack(data: bytes) -> "dict[str, Any]":
    """Returns the record's fields by name, in V, A, W, W/m2, C and s, with None for unknown.

    Raises ValueError if the bytes are too few, or of another version.
    """
    from .health import CAUSES, REASONS, VERDICTS

    if len(data) < _SIZE or data[0] << 8 | data[1] != VERSION:
        raise ValueError("not a findings record of version %d" % VERSION)
    fields = struct.unpack_from(_LAYOUT, data)
    _, peak, why, verdict, cause, causes, sequence = fields[:7]
    found = {"peak_valid": peak == 1, "sequence": sequence}
    found["why"] = (FLAGS[why - 1] if why <= len(FLAGS) else FLAGS[0]) if why else None
    found["verdict"] = VERDICTS[verdict - 1] if 0 < verdict <= len(VERDICTS) else None
    named = [name for place, name in enumerate(CAUSES) if causes >> place & 1]
    found["causes"] = sorted(named, key=lambda name: CAUSES.index(name) + 1 != cause)
    found.update(zip(VALUES, [None if value != value else value for value in fields[7:]]))
    fault, reason, lasted, size = struct.unpack_from(
        _ADDED, data[_SIZE:] + bytes(struct.calcsize(_ADDED))
    )
    found["tracer_fault"] = FAULTS[fault - 1 if fault <= len(FAULTS) else 0] if fault else None
    found["reason"] = REASONS[reason - 1] if 0 < reason <= len(REASONS) else None
    found["change_size"], found["change_age"] = (size, lasted) if size > 0 else (None, None)
    return found
