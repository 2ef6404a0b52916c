"""Fit the 256 points in a file again and again; print the heap in use early on and at the end."""

import gc
from array import array

gc.threshold(2048)  # type: ignore[attr-defined]  # as docs/speed.md advises for a small heap

import pvedge


def main(path: str, count: int) -> None:
    v, i = array("f", range(256)), array("f", range(256))
    with open(path, "rb") as file:
        file.readinto(v)
        file.readinto(i)
    estimator, early = pvedge.Estimator(256), 0
    for k in range(count):
        flags = len(estimator.fit(v, i, seed=k).flags)
        gc.collect()
        used = gc.mem_alloc()  # type: ignore[attr-defined]
        if k < 10:  # a stale pointer may keep a block or two, for some seeds
            early = max(early, used)
    print([early, used, flags])
