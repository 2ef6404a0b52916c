"""`pvedge mppt`."""

import contextlib
import sys
from typing import Any

import click
from click.core import ParameterSource

from .._output import text, words
from ..device._follow import Follower, Forwarder
from ..device._remote import timestamp
from ..device._watch import persist
from . import options
from .options import COUNT, number, option


@click.command(cls=options.Command, short_help="Follow a board's refresh record, and forward it.")
@options.port()
@option("--forward", metavar="PORT", help="Send each valid refresh to this controller's port.")
@option("--forward-baud", type=click.IntRange(300, 10**7), default=115200, metavar="N",
        help="Speed of that port.")  # fmt: skip
@option("--template", default="setpoint={v_mp:.2f}",
        help="The line to send; without --forward it is only shown.")  # fmt: skip
@option("--forward-peak", is_flag=True,
        help="Under shade, send the measured peak as v_mp, i_mp and p_mp.")  # fmt: skip
@option("--sweep-every", type=number(0, 1e7), default=300, metavar="SECONDS",
        help="Ask for a sweep when the record is this old; 0 only listens.")  # fmt: skip
@option("--interval", type=number(0.01, 1e7), default=1, metavar="SECONDS", help="Between looks.")
@option("--count", type=COUNT, metavar="N", help="Stop after this many lines; else at Ctrl-C.")
@options.as_json()
def mppt(port: str, baud: int, count: int | None, as_json: bool, **given: Any) -> None:
    """Print a board's refresh record whenever it changes: where the maximum power point is now.

    A stale, suspect or rejected record is printed as not valid, with the reason. It is not
    forwarded, unless --forward-peak is given and its measured peak can be trusted.
    """
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.suppress(KeyboardInterrupt))
        forwarder = None
        source = click.get_current_context().get_parameter_source("template")
        if given["forward"] or given["forward_peak"] or source != ParameterSource.DEFAULT:
            forwarder = Forwarder(
                given["forward"],
                given["forward_baud"],
                given["template"],
                given["forward_peak"],
                text.warn,
            )
            stack.callback(forwarder.close)
        follower = Follower(given["interval"], given["sweep_every"])
        records = persist(port, baud, follower.run, text.warn)
        shown, lines = None, 0
        for record in stack.enter_context(contextlib.closing(records)):
            sent = forwarder.offer(record) if forwarder else None
            if record | {"age": 0} == shown and not sent:
                continue
            shown, lines = record | {"age": 0}, lines + 1
            if as_json:
                told = {"sent": sent} if given["forward"] else {"sent": None, "preview": sent}
                text.print_json(record | told | {"time": timestamp(), "version": 1})
            else:
                verb = "sent" if given["forward"] else "would send"
                click.echo(_line(record) + (f"; {verb} {words.plain(sent)}" if sent else ""))
            if lines == count:
                sys.exit(int(not record["valid"]))


def _line(record: dict[str, Any]) -> str:
    line = f"{timestamp()}  #{record['sequence']} {record['status']}: "
    if record["valid"]:
        points = words.key_points({name: record[name] for name in ("v_mp", "i_mp", "p_mp", "v_oc")})
        window = f"window {record['v_min']:.4g} to {record['v_max']:.4g} V"
        line += f"{points}, Vmp/Voc {record['ratio']:.3f}, {window}, {record['age']} s old"
    else:
        line += f"not valid ({_why(record)})"
        if record["peak_valid"] and None not in (record["p_peak"], record["v_peak"]):
            line += f"; measured peak {record['p_peak']:.4g} W at {record['v_peak']:.4g} V"
        if record["unshaded_p_mp"]:
            line += f", unshaded {record['unshaded_p_mp']:.4g} W"
    return (
        f"{line}; {record['verdict']} {' '.join(record['causes'])}".strip()
        if record["verdict"]
        else line
    )


def _why(record: dict[str, Any]) -> str:
    if record["tracer_fault"]:
        return str(record["tracer_fault"])
    if flag := record["why"]:
        return f"{flag}: {words.advice(flag).partition('. ')[0].rstrip('.')}"
    reasons = {"none": "no sweep yet", "stale": "the last good sweep is too old"}
    return reasons.get(record["status"], "`pvedge fit --port` shows why")
