"""Keep the worst of any number of results."""

import heapq

from .._pipeline.result import Result


def _badness(result: Result) -> tuple[int, float]:
    """A wrong answer, then none, a step, any other doubt; then the shortfall or the error."""
    if not result.solved:
        return 4 if "disagrees" in result.flags else 3, 0
    level = 4 if "disagrees" in result.flags else 2 if "step" in result.flags else 1
    error = result.solved.rmse / (result.key_points.i_sc or 1)
    shortfall = result.standard.shortfall if result.standard else None
    return level * (result.status != "ok"), error if shortfall is None else shortfall


class Worst:
    def __init__(self, keep: int) -> None:
        self._keep = keep
        self._heap: list[tuple[tuple[int, float], int, Result]] = []
        self.seen = 0

    def add(self, result: Result) -> None:
        self.seen += 1
        push = heapq.heappush if len(self._heap) < self._keep else heapq.heappushpop
        push(self._heap, (_badness(result), -self.seen, result))

    def in_order(self) -> list[Result]:
        """The worst first, and equals as they came."""
        return [entry[2] for entry in sorted(self._heap, reverse=True)]
