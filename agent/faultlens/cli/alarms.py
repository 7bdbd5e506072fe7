"""`faultlens alarms`."""

from enum import StrEnum
from typing import Annotated

import typer
from sqlalchemy import Connection

from faultlens.cli import options
from faultlens.cli.terminal import clock, out, print_alert, print_json, print_table
from faultlens.config.loading import load_config
from faultlens.errors import InputError
from faultlens.plugin import Alert
from faultlens.registry import Registry
from faultlens.storage.alarms import AlarmSummary, alarm_ids, alerts_of, list_alarms
from faultlens.storage.local import read_only


class Action(StrEnum):
    LIST = "list"
    SHOW = "show"


def alarms(
    action: Annotated[Action, typer.Argument(help="`list` the alarms, or `show` one in full.")] = Action.LIST,
    alarm_id: Annotated[str | None, typer.Argument(metavar="ID", help="An alarm's id, or its start.")] = None,
    config: options.ConfigPath = options.DEFAULT_CONFIG,
    asset: Annotated[str | None, typer.Option(metavar="NAME", help="List only this asset's.")] = None,
    active: Annotated[bool, typer.Option("--active", help="List only those not yet cleared.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="List the newest N.")] = 50,
    as_json: options.AsJson = False,
) -> None:
    """List the stored alarms, or show one. Works while the agent runs. Times are UTC."""
    loaded = load_config(config, Registry.installed())
    path = loaded.database_path
    if action is Action.SHOW:
        if not alarm_id:
            raise InputError("Say which alarm to show. `faultlens alarms list` has the ids.")
        if not path.exists():
            raise InputError(f"{path}: does not exist, so there are no alarms. Run the agent first.")
        with read_only(path) as database:
            alerts = alerts_of(database, _whole_id(database, alarm_id))
        (print_json if as_json else _print_alarm)(alerts)
        return

    found: list[AlarmSummary] = []
    if path.exists():
        with read_only(path) as database:
            found = list_alarms(database, asset=asset, active=active, limit=limit)
    if asset and not found:
        loaded.asset(asset)
    (print_json if as_json else _print_list)(found)


def _whole_id(database: Connection, start: str) -> str:
    match alarm_ids(database, start):
        case [only]:
            return only
        case []:
            raise InputError(f'No alarm has the id "{start}". `faultlens alarms list` has the ids.')
        case several:
            raise InputError(f'{len(several)} alarms have an id that starts with "{start}". Give more of it.')


def _print_list(found: list[AlarmSummary]) -> None:
    if not found:
        out.print("No alarms.")
        return
    lines = [
        [a.alarm_id, a.asset, clock(a.raised_at), clock(a.cleared_at) or "active", a.severity, a.summary]
        for a in found
    ]
    # A narrow terminal has no room for a sentence beside five columns.
    if out.width < 120:
        for alarm_id, asset, raised, cleared, severity, summary in lines:
            out.print(f"{alarm_id}  {asset}  {raised} to {cleared}  {severity}\n    {summary}")
    else:
        print_table(["id", "asset", "raised", "cleared", "severity", "summary"], lines)


def _print_alarm(alerts: list[Alert]) -> None:
    latest = next(alert for alert in reversed(alerts) if alert.event in ("raised", "updated"))
    standing = "cleared" if any(alert.event == "cleared" for alert in alerts) else "active"
    out.print(f"Alarm {latest.alarm_id} on {latest.asset}: {latest.severity}, {standing}", style="bold")
    out.print(f"{latest.summary}.")
    out.print(f"Began about {clock(latest.since)} UTC. Found by {', '.join(latest.detectors)}.\n")
    print_table(
        ["sensor", "observed", "expected", "unit", "score", "related"],
        [[s.name, s.observed, s.expected, s.unit, s.score, ", ".join(s.related)] for s in latest.sensors],
    )
    out.print()
    for alert in alerts:
        print_alert(alert)
