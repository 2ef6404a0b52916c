"""Keep the worst of any number of results."""

import heapq

from pvedge.result import is_kinked

from .._pipeline.result import Result
from .verdicts import performance

_VERDICTS = {"pass": 0, "inconclusive": 4, "fail": 5}


def badness(result: Result) -> tuple[int, float]:
    """A wrong answer first. Then, by its verdict, the lowest performance; or else by its status."""
    if "disagrees" in result.flags:
        return 6, 0
    if health := result.health:
        share = performance(health)
        return _VERDICTS[health.verdict], -1 if share is None else -share
    if not result.solved:
        return 3, 0
    error = result.solved.rmse / (result.key_points.i_sc or 1)
    shortfall = result.standard.shortfall if result.standard else None
    level = 0 if result.status == "ok" else 2 if is_kinked(result.flags) else 1
    return level, error if shortfall is None else shortfall


class Worst:
    def __init__(self, keep: int) -> None:
        self._keep = keep
        self._heap: list[tuple[tuple[int, float], int, Result]] = []
        self.seen = 0

    def add(self, result: Result) -> None:
        self.seen += 1
        push = heapq.heappush if len(self._heap) < self._keep else heapq.heappushpop
        push(self._heap, (badness(result), -self.seen, result))

    def in_order(self) -> list[Result]:
        """The worst first, and equals as they came."""
        return [entry[2] for entry in sorted(self._heap, reverse=True)]
