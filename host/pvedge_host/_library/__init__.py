"""The whole job, from files or a port to results and outputs. The commands call this."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

from .._output import plot, tables
from .._output.ranking import Worst
from .._pipeline.result import Result
from ..errors import _need
from .request import from_options
from .run import Run

Path = str | os.PathLike[str]


class Results(Sequence[Result]):
    """One Result for each sweep, in the order read. `remarks` says what was passed over."""

    def __init__(self, results: Iterable[Result], remarks: Iterable[str] = ()) -> None:
        self._results, self.remarks = list(results), tuple(remarks)

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    def __getitem__(self, index: int | slice) -> "Result | Results":
        return Results(self._results[index]) if isinstance(index, slice) else self._results[index]

    def __repr__(self) -> str:
        statuses = [result.status for result in self]
        counts = ", ".join(f"{statuses.count(x)} {x}" for x in ("ok", "suspect", "rejected"))
        return "\n".join([f"Results({len(self)} sweeps: {counts})", *self.remarks])

    def to_dataframe(self) -> Any:
        """A pandas.DataFrame with a row for each sweep, and the columns of `--csv`."""
        columns = tables.columns(self[0].model if self else "single")
        return _need("pandas", "pandas").DataFrame(map(tables.row, self), columns=columns)

    def plot(self) -> Any:
        """A matplotlib Figure of the sweeps, or of the six worst."""
        worst = Worst(plot.MOST)
        for result in self:
            worst.add(result)
        with plot.styled():
            page = _need("matplotlib.pyplot", "plot").figure(layout="constrained")
            plot.draw(page, worst)
        return page


def fit_files(path: Path | Iterable[Path] = (), **options: Any) -> Results:
    """Do what `pvedge fit` does, to a file, a folder, or several of them.

    The options are the command's, with underscores: `fit_files("roof", id_column="string")` is
    `pvedge fit roof --id-column string`. `bound` and `fix` take dicts, as {"nNsVth": (1, 2)} and
    {"resistance_series": 0}. Returns a Result for each sweep. Raises InputError or LinkError
    where the command would stop, and TypeError for an unknown option.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    request = from_options(tuple(os.fspath(x) for x in paths), options)
    results: list[Result] = []
    remarks: list[str] = []
    run = Run(request, remarks.append)
    run.deliver(results.append)
    if run.stop:
        raise run.stop
    return Results(results, remarks)
