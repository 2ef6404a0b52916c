"""Learn a Law from many sweeps at once. A board that follows one panel never loads this."""

from .._portable import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ._law import Law, Terms

_MAD = const(1.48)  # a standard deviation, over the median distance from the median
_KEPT_SIGMAS = const(2.7)
_TRIMMED = const(1.1)  # makes up for the variance that trimming takes away
_ROUNDS = const(3)


def median(values: "Sequence[float]") -> float:
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def learn_group(law: "Law", rows: "Sequence[tuple[Terms, float]]") -> None:
    """Take in the sweeps, less those that stand out from the others."""
    errors = [value - law.times(0, terms) for terms, value in rows]
    middle = median(errors)
    errors = [abs(error - middle) for error in errors]
    scatter, before = max(_MAD * median(errors), law.prior[0]), None
    for _ in range(_ROUNDS):
        kept = [error <= _KEPT_SIGMAS * scatter for error in errors]
        if kept == before:
            break
        law.forget()
        for (terms, value), keep in zip(rows, kept):
            if keep:
                law.learn(terms, value)
        law.widen(_TRIMMED)
        errors = [abs(value - law.times(0, terms)) for terms, value in rows]
        scatter, before = law.scatter, kept
