"""`pvedge fit` from Python."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import click

from ._cli import fit_options
from ._cli.fit import fit as _command
from ._output import plot, tables
from ._output.ranking import Worst
from ._pipeline.result import Result
from ._run import Run
from .errors import InputError, _need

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
    {"resistance_series": 0}. Raises InputError or LinkError where the command would stop.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    request = fit_options.request(tuple(os.fspath(x) for x in paths), _as_the_command(options))
    results: list[Result] = []
    remarks: list[str] = []
    run = Run(request, remarks.append)
    run.deliver(results.append)
    if run.stop:
        raise run.stop
    return Results(results, remarks)


def _as_the_command(options: dict[str, Any]) -> dict[str, Any]:
    """The command's defaults, and the given options through the command's own checks."""
    context = _command.make_context("fit", [])
    known = {param.name: param for param in _command.params if isinstance(param, click.Option)}
    del known["as_json"]
    given = dict(context.params)
    for name, value in options.items():
        if name not in known:
            raise TypeError(
                f"fit_files has no option {name!r}; it has {', '.join(map(str, known))}"
            )
        if name in ("bound", "fix") and isinstance(value, Mapping):
            form = "{}={[0]}:{[1]}" if name == "bound" else "{}={}"
            value = [form.format(key, x, x) for key, x in value.items()]
        try:
            if value is not None:
                given[name] = known[name].type_cast_value(context, value)
        except click.BadParameter as error:
            raise InputError(f"{name}: {error.message}") from None
    return given
