"""The board's memory of its panel: a pvedge.health.Baseline, kept in flash."""

from pvedge._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Generator

    from pvedge.health import Baseline
    from pvedge.record import Record

    from .store import Ring

# Seconds between writes: when there is news, as after a reset or a change, and otherwise.
_SOON_S = const(900)
_USUALLY_S = const(21600)


class Past:
    """The baseline, and its module, load when they are first needed."""

    def __init__(self, ring: "Ring | None") -> None:
        self._ring = ring
        self._baseline: Baseline | None = None
        self._followed_at = self._saved_at = 0  # uptimes
        self._news: object = None  # what was last written of it, in brief

    @property
    def baseline(self) -> "Baseline":
        if not self._baseline:
            from pvedge.health import Baseline

            try:
                self._baseline = Baseline.unpack(
                    self._ring and self._ring.read(self._ring.last) or b""
                )
            except ValueError:  # there is none yet, or it is of a later release
                self._baseline = Baseline()
        return self._baseline

    def follow(self, result: "Record") -> "Generator[None, None, None]":
        """Put the verdict on a sweep of the board's own panel, and learn from it."""
        from pvedge.health import Signature

        voltage, current = result.voltage, result.current
        if result.fit.left_out:
            gone = [index for indices in result.fit.left_out.values() for index in indices]
            kept = [k for k in range(len(voltage)) if k not in gone]
            voltage, current = [voltage[k] for k in kept], [current[k] for k in kept]
        try:
            signature = Signature.of(
                result.fit, (voltage, current), result.irradiance, result.temperature
            )
        except (ValueError, ArithmeticError):
            signature = None
        yield
        result.past = self.baseline.follow(signature, result.uptime - self._followed_at)
        self._followed_at = result.uptime

    def save(self, now: int) -> None:
        """If it is time to. Raises OSError if the flash is full or worn."""
        baseline = self._baseline
        if self._ring and baseline and baseline.learnt:
            news = (min(baseline.learnt // 10, 10), sorted(baseline.changes()))
            if now - self._saved_at >= (_USUALLY_S if news == self._news else _SOON_S):
                self._ring.append(baseline.pack())
                self._saved_at, self._news = now, news

    def forget(self) -> None:
        """Start afresh, as after a repair. Raises OSError."""
        if self._ring and self._ring.read(self._ring.last):
            self._ring.append(b"")
        self._baseline = self._news = None
