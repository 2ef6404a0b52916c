"""Keep the worst of any number of results."""

import heapq

from pvedge.result import is_kinked

from .._pipeline.result import Result
from .defects import urgency
from .verdicts import performance

_VERDICTS = {"pass": 0, "inconclusive": 4, "fail": 5}


def badness(result: Result) -> tuple[float, float]:
    """A wrong answer first. Then by its verdict, with safety first; or else by its status."""
    if "disagrees" in result.flags:
        return 6, 0
    if health := result.health:
        if health.verdict == "fail" and health.defects and (hot := urgency(health))[0]:
            return _VERDICTS["fail"] + hot[0] / 3, hot[1]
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
        self._heap: list[tuple[tuple[float, float], int, Result]] = []
        self.seen = 0

    def add(self, result: Result) -> None:
        self.seen += 1
        push = heapq.heappush if len(self._heap) < self._keep else heapq.heappushpop
        push(self._heap, (badness(result), -self.seen, result))

    def in_order(self) -> list[Result]:
        """The worst first, and equals as they came."""
        return [entry[2] for entry in sorted(self._heap, reverse=True)]
