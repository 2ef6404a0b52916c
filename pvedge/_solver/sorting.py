"""Put a sweep's indices in order of voltage. This module loads when one first needs it."""

from .._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

_MOVES_A_STEP = const(128)  # between pauses


def sort(kept: memoryview, voltage: "Sequence[float]", misplaced: int) -> "Iterator[None]":
    """Shell sort. The first gap follows the disorder, so a nearly sorted sweep costs little."""
    gap, moves = misplaced, 0
    while gap:
        gap = gap // 3 | 1 if gap > 8 else 1
        for place in range(gap, len(kept)):
            index = kept[place]
            value = voltage[index]
            while place >= gap and voltage[kept[place - gap]] > value:
                kept[place] = kept[place - gap]
                place -= gap
                moves += 1
            kept[place] = index
            moves += 1
            if moves > _MOVES_A_STEP:
                moves = 0
                yield
        if gap == 1:
            break
