"""Option types, and the options that several commands share."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

import click

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Record = TypeVar("_Record")
Decorator = Callable[[_Function], _Function]


class Number(click.FloatRange):
    """A finite number in a range, which the help leaves unsaid."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class Option(click.Option):
    def __init__(self, *args: Any, section: str = "Options", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section

    def get_help_extra(self, ctx: click.Context) -> Any:
        return {key: x for key, x in super().get_help_extra(ctx).items() if key != "range"}


class Command(click.Command):
    """Lists its options under their sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx)):
                sections.setdefault(getattr(param, "section", "Options"), []).append(row)
        for name, rows in sections.items():
            with formatter.section(name):
                formatter.write_dl(rows, col_max=28)


def option(*names: str, **settings: Any) -> Decorator[Any]:
    return click.option(*names, cls=Option, show_default=bool(settings.get("default")), **settings)


def together(*decorators: Decorator[Any]) -> Decorator[Any]:
    def apply(function: _Function) -> _Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def pick(kind: type[_Record], given: dict[str, Any]) -> _Record:
    """A dataclass from the options that have its fields' names."""
    record: Any = kind
    return kind(**{f.name: given[f.name] for f in dataclasses.fields(record) if f.name in given})


POSITIVE, COUNT = Number(0, 1e9, min_open=True), click.IntRange(1, 10**9)
CELSIUS, IRRADIANCE = Number(-100, 200), Number(0, 1e6, min_open=True)
SEED = click.IntRange(0, 2**63)


def port(required: bool = True, section: str = "Options") -> Decorator[Any]:
    return together(
        option("--port", required=required, metavar="PORT", section=section,
               help="A serial port, a pyserial URL, or sim[:sun=800,temperature=45,shade=0.3]."),
        option("--baud", type=click.IntRange(300, 10**7), default=115200, metavar="N",
               section=section, help="Speed of the port."),
    )  # fmt: skip


def as_json(section: str = "Options") -> Decorator[Any]:
    return option("--json", "as_json", is_flag=True, section=section,
                  help="Print JSON, one object a line.")  # fmt: skip


def objective(section: str = "Options") -> Decorator[Any]:
    return option("--objective", type=click.Choice(["current", "residual"]), default="current",
                  section=section, help="Error of the current, or of the equation.")  # fmt: skip


def cells(section: str = "Options") -> Decorator[Any]:
    return option("--cells", type=click.IntRange(1, 65535), metavar="N", section=section,
                  help="Cells in series. With a temperature it gives the ideality.")  # fmt: skip


def coefficients(section: str = "Options") -> Decorator[Any]:
    return together(
        option("--alpha-sc", type=Number(-1e3, 1e3), metavar="A/K", section=section,
               help="Temperature coefficient of Isc; else 0.05 %/K."),
        option("--beta-voc", type=Number(-1e3, 0), metavar="V/K", section=section,
               help="Temperature coefficient of Voc; else silicon's, at most 0.45 %/K."),
    )  # fmt: skip


def jobs(section: str = "Options") -> Decorator[Any]:
    return option("--jobs", type=click.IntRange(1, 61), metavar="N", section=section,
                  help="Processes to use; else one for each core.")  # fmt: skip


def force(section: str = "Options") -> Decorator[Any]:
    return option("--force", is_flag=True, section=section,
                  help="Let an output replace a file that holds sweeps.")  # fmt: skip
