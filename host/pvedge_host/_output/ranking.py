"""Keep the worst of any number of outcomes."""

import heapq

from .._pipeline.outcome import Outcome


def _badness(outcome: Outcome) -> tuple[int, float]:
    """A wrong answer, then none, a step, any other doubt; then the shortfall or the error."""
    fields = outcome.fields
    if not outcome.fitted:
        return 4 if "disagrees" in fields["flags"] else 3, 0
    level = 4 if "disagrees" in fields["flags"] else 2 if "step" in fields["flags"] else 1
    error = fields["rmse"] / (fields["key_points"]["i_sc"] or 1)
    return level * (fields["status"] != "ok"), fields.get("standard", {}).get("shortfall", error)


class Worst:
    def __init__(self, keep: int) -> None:
        self._keep = keep
        self._heap: list[tuple[tuple[int, float], int, Outcome]] = []
        self.seen = 0

    def add(self, outcome: Outcome) -> None:
        self.seen += 1
        push = heapq.heappush if len(self._heap) < self._keep else heapq.heappushpop
        push(self._heap, (_badness(outcome), -self.seen, outcome))

    def in_order(self) -> list[Outcome]:
        """The worst first, and equals as they came."""
        return [entry[2] for entry in sorted(self._heap, reverse=True)]
