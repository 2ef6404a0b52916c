"""Option types, the two levels of help, and the options that several commands share."""

import functools
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from pvedge import rating
from pvedge.expected import THRESHOLD

from .._library import limits
from .._library.request import BAUD
from ..device._finding import only_board
from ..errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
Decorator = Callable[[_Function], _Function]


class _Checked(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A value that passes one of the library's checks."""

    name = "number"

    def __init__(self, check: Callable[[Any], Any]) -> None:
        self._check = check

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._check(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


def number(low: float, high: float) -> _Checked:
    return _Checked(limits.Range(float(low), high).checked)


class Option(click.Option):
    def __init__(self, *args: Any, section: str = "Options", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section

    def get_help_extra(self, ctx: click.Context) -> Any:
        return {key: x for key, x in super().get_help_extra(ctx).items() if key != "range"}


def _show_all(ctx: click.Context, param: click.Parameter, asked: bool) -> None:
    if asked:
        ctx.meta["pvedge.all"] = True
        click.echo(ctx.get_help(), color=ctx.color)
        ctx.exit()


class Command(click.Command):
    """Lists its options under their sections. If `usual` names some, --help has only those."""

    def __init__(self, *args: Any, usual: Collection[str] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._usual = {f"--{name}" for name in (*usual, "help", "help-all")} if usual else None
        self.params.append(
            Option(["--help-all"], is_flag=True, is_eager=True, expose_value=False,
                   callback=_show_all, hidden=not usual, help="Show every option and exit.")
        )  # fmt: skip

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        shown = None if ctx.meta.get("pvedge.all") else self._usual
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (not shown or shown & set(param.opts)):
                if row := param.get_help_record(ctx):
                    sections.setdefault(getattr(param, "section", "Options"), []).append(row)
        for name, rows in sections.items():
            with formatter.section(name):
                formatter.write_dl(rows, col_max=28)


def option(*names: str, **settings: Any) -> Decorator[Any]:
    """One that the library knows gets the library's limits, unless it has a type of its own."""
    name = names[0].removeprefix("--").replace("-", "_")
    if name in limits.CHOICES:
        settings.setdefault("type", click.Choice(limits.CHOICES[name]))
    elif name in limits.RANGES or name in limits.COEFFICIENTS:
        settings.setdefault("type", _Checked(functools.partial(limits.checked, name)))
    return click.option(*names, cls=Option, show_default=bool(settings.get("default")), **settings)


def stated(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the running command's options that the user gave."""
    source = click.get_current_context().get_parameter_source
    return {name: x for name, x in given.items() if source(name) is not ParameterSource.DEFAULT}


def together(*decorators: Decorator[Any]) -> Decorator[Any]:
    def apply(function: _Function) -> _Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


POSITIVE, COUNT = _Checked(limits.POSITIVE.checked), _Checked(limits.COUNT.checked)
CELSIUS, IRRADIANCE = (_Checked(limits.RANGES[x].checked) for x in ("temperature", "irradiance"))


def _or_found(ctx: click.Context, param: click.Parameter, port: str | None) -> str:
    return port or only_board()


def port(required: bool = True, section: str = "Options") -> Decorator[Any]:
    """A command that needs a board finds it unasked, if exactly one is plugged in."""
    text = "A serial port, a pyserial URL, or sim[:sun=800,temperature=45,shade=0.3]."
    return together(
        option("--port", metavar="PORT", section=section, callback=_or_found if required else None,
               help=text + " Else the one board that is plugged in." * required),
        option("--baud", default=BAUD, metavar="N", section=section, help="Speed of the port."),
    )  # fmt: skip


def as_json(section: str = "Options") -> Decorator[Any]:
    return option("--json", "as_json", is_flag=True, section=section,
                  help="Print JSON, one object a line.")  # fmt: skip


def objective(section: str = "Options") -> Decorator[Any]:
    add = functools.partial(option, section=section)
    return together(
        add("--objective", default="current",
            help="Error of the current, of the equation, or with noise in the voltage too."),
        add("--voltage-noise", metavar="V",
            help="For weighted: one standard deviation. Else the sweep shows it."),
        add("--current-noise", metavar="A", help="Likewise."),
    )  # fmt: skip


def cells(section: str = "Options") -> Decorator[Any]:
    return option("--cells", metavar="N", section=section,
                  help="Cells in series. With a temperature it gives the ideality.")  # fmt: skip


def panel(section: str = "Options") -> Decorator[Any]:
    """What is known of the module."""
    add = functools.partial(option, section=section)
    return together(
        add("--datasheet", metavar="FILE", help="The module's, as text, CSV, xlsx, JSON or PAN."),
        add("--module", metavar="NAME", help="Take the datasheet from the CEC list."),
        add("--modules", metavar="N", help="Modules in series."),
        cells(section),
        add("--alpha-sc", metavar="A/K", help="Temperature coefficient of Isc; or as 0.05%/K."),
        add("--beta-voc", metavar="V/K", help="Of Voc; or as -0.3%/K or -120mV/K."),
        add("--gamma-pmp", metavar="%/K", help="Of the power. Each is else silicon's."),
    )


def sensors(section: str = "Options") -> Decorator[Any]:
    add = functools.partial(option, section=section)
    return together(
        add("--irradiance-error", default=rating.IRRADIANCE_ERROR, metavar="%",
            help="One standard deviation of its sensor."),
        add("--temperature-error", default=rating.TEMPERATURE_ERROR, metavar="K", help="Likewise."),
    )  # fmt: skip


def verdict(section: str = "Options") -> Decorator[Any]:
    add = functools.partial(option, section=section)
    return together(
        add("--threshold", default=THRESHOLD, metavar="%",
            help="The loss of power that fails a panel."),
        add("--leads", default=0, metavar="Ω",
            help="Of both leads together, so that it is not held against the panel."),
        sensors(section),
    )  # fmt: skip


def jobs(section: str = "Options") -> Decorator[Any]:
    return option("--jobs", metavar="N", section=section,
                  help="Processes to use; else one for each core.")  # fmt: skip


def force(section: str = "Options") -> Decorator[Any]:
    return option("--force", is_flag=True, section=section,
                  help="Let an output replace a file that holds sweeps.")  # fmt: skip
