"""The refresh record: what a charge controller needs from the latest sweep.

Its 64 big-endian bytes are also the Modbus registers; docs/mppt.md has the map.
"""

import struct

from ._portable import const
from .model import current, key_points

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .result import Fit

VERSION = 1
STATUSES = ("none", "ok", "suspect", "rejected", "stale")
UNKNOWN_AGE = 0x3FFFFFFF
VALUES = (
    "v_mp i_mp p_mp v_oc ratio v_min v_max "
    "photocurrent saturation_current resistance_series resistance_shunt nNsVth"
).split()
_LAYOUT = ">4H2I12f"
_SIZE = const(64)
_WINDOW = const(0.95)  # of the peak power
_HALVINGS = const(10)  # find its ends to 0.1 % of Voc


def values(fit: "Fit") -> "tuple[float, ...]":
    """Returns the numbers that VALUES names, in V, A, W and ohms, for a Fit that has parameters.

    From v_min to v_max the model gives 95 % of its peak power.
    """
    _, v_oc, i_mp, v_mp, p_mp = key_points(fit.parameters)
    window = []
    for outside in (0.0, v_oc):
        inside = v_mp
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            if middle * current(fit.parameters, middle) < _WINDOW * p_mp:
                outside = middle
            else:
                inside = middle
        window.append(inside)
    return (v_mp, i_mp, p_mp, v_oc, v_mp / v_oc) + tuple(window) + tuple(fit.parameters)


def pack(status: str, sequence: int, age: int, numbers: "tuple[float, ...]") -> bytes:
    """Returns the 64 bytes. The record is valid only if its status is "ok".

    `age` is in seconds, and `numbers` are those of `values`. Raises ValueError if the status is
    not in STATUSES.
    """
    code = STATUSES.index(status)
    return struct.pack(_LAYOUT, VERSION, int(code == 1), code, 0, sequence, age, *numbers)


def unpack(data: bytes) -> "dict[str, Any]":
    """Returns valid, status, sequence, age in seconds or None, and the VALUES, by name.

    Raises ValueError if the bytes are too few, or of another version.
    """
    if len(data) < _SIZE or data[0] << 8 | data[1] != VERSION or data[5] >= len(STATUSES):
        raise ValueError("not a refresh record of version %d" % VERSION)
    fields = struct.unpack_from(_LAYOUT, data)
    record = {"valid": fields[1] == 1, "status": STATUSES[fields[2]], "sequence": fields[4]}
    record["age"] = None if fields[5] == UNKNOWN_AGE else fields[5]
    record.update(zip(VALUES, fields[6:]))
    return record
