"""Option types, and the options that several commands share."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import click

from pvedge import rating
from pvedge.estimator import OBJECTIVES
from pvedge.expected import THRESHOLD

from .._module import coefficients, datasheets
from .._pipeline.job import Job
from ..errors import InputError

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
    add = functools.partial(option, section=section)
    return together(
        add("--objective", type=click.Choice(OBJECTIVES), default="current",
            help="Error of the current, of the equation, or with noise in the voltage too."),
        add("--voltage-noise", type=Number(0, 1e6), metavar="V",
            help="For weighted: one standard deviation. Else the sweep shows it."),
        add("--current-noise", type=POSITIVE, metavar="A", help="Likewise."),
    )  # fmt: skip


def cells(section: str = "Options") -> Decorator[Any]:
    return option("--cells", type=click.IntRange(1, 65535), metavar="N", section=section,
                  help="Cells in series. With a temperature it gives the ideality.")  # fmt: skip


class _Coefficient(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "coefficient"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            found = coefficients.parse(str(param and param.name), value)
        except InputError as error:
            self.fail(str(error), param, ctx)
        if found.relative and not found.is_possible(1):
            self.fail(found.why_not(1), param, ctx)
        return found


def panel(section: str = "Options") -> Decorator[Any]:
    """What is known of the module."""
    add = functools.partial(option, section=section)
    coefficient = functools.partial(add, type=_Coefficient())
    return together(
        add("--datasheet", metavar="FILE", help="The module's, as JSON, TOML or PAN."),
        add("--module", metavar="NAME", help="Take the datasheet from the CEC list."),
        add("--modules", type=click.IntRange(1, 999), metavar="N", help="Modules in series."),
        cells(section),
        coefficient(
            "--alpha-sc", metavar="A/K", help="Temperature coefficient of Isc; or as 0.05%/K."
        ),
        coefficient("--beta-voc", metavar="V/K", help="Of Voc; or as -0.3%/K or -120mV/K."),
        coefficient("--gamma-pmp", metavar="%/K", help="Of the power. Each is else silicon's."),
    )


def sensors(section: str = "Options") -> Decorator[Any]:
    add = functools.partial(option, section=section, type=Number(0, 50))
    return together(
        add("--irradiance-error", default=rating.IRRADIANCE_ERROR, metavar="%",
            help="One standard deviation of its sensor."),
        add("--temperature-error", default=rating.TEMPERATURE_ERROR, metavar="K", help="Likewise."),
    )  # fmt: skip


def verdict(section: str = "Options") -> Decorator[Any]:
    add = functools.partial(option, section=section)
    return together(
        add("--threshold", type=Number(1, 90), default=THRESHOLD, metavar="%",
            help="The loss of power that fails a panel."),
        add("--leads", type=Number(0, 1e4), default=0, metavar="Ω",
            help="Of both leads together, so that it is not held against the panel."),
        sensors(section),
    )  # fmt: skip


def job(given: dict[str, Any]) -> Job:
    """From a command's options, with the module that they name."""
    stand_ins = {name: given[name] for name in ("alpha_sc", "beta_voc", "gamma_pmp")}
    stand_ins["cells_in_series"] = given["cells"]
    module = datasheets.load(given["datasheet"], given["module"], stand_ins)
    noise = (given.get("voltage_noise"), given.get("current_noise"))
    if noise != (None, None) and (None in noise or given["objective"] != "weighted"):
        raise InputError(
            "--voltage-noise and --current-noise go together, with --objective weighted"
        )
    return pick(Job, given | {"module": module, "noise": None if None in noise else noise})


def jobs(section: str = "Options") -> Decorator[Any]:
    return option("--jobs", type=click.IntRange(1, 61), metavar="N", section=section,
                  help="Processes to use; else one for each core.")  # fmt: skip


def force(section: str = "Options") -> Decorator[Any]:
    return option("--force", is_flag=True, section=section,
                  help="Let an output replace a file that holds sweeps.")  # fmt: skip
