"""Alarm events in the local database, and the outbox of alerts that are yet to be delivered."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, column, delete, func, select, table

from faultlens.packing import unpack
from faultlens.plugin import Alert
from faultlens.storage.tables import UtcTime, alarm_events, outbox


@dataclass(frozen=True)
class AlarmSummary:
    alarm_id: str
    asset: str
    raised_at: datetime
    cleared_at: datetime | None
    severity: str
    mode: str | None
    top_sensor: str
    summary: str


_history = table(
    "alarm_history",
    *(column(name, UtcTime() if name.endswith("_at") else None) for name in AlarmSummary.__annotations__),
)


def add_alert(connection: Connection, alert: Alert, model_id: str, destinations: Sequence[str]) -> None:
    """Record the event, and queue its alert for each destination."""
    earlier = select(func.count()).where(alarm_events.c.alarm_id == alert.alarm_id)
    event = {name: getattr(alert, name) for name in ("alarm_id", "asset", "event", "time", "since")}
    number = connection.execute(earlier).scalar_one() + 1
    text = alert.to_json()
    connection.execute(
        alarm_events.insert(), {**event, "number": number, "model_id": model_id, "alert": text}
    )
    connection.execute(
        outbox.insert(), [{"destination": to, "asset": alert.asset, "alert": text} for to in destinations]
    )


def next_in_outbox(connection: Connection, destination: str) -> list[tuple[int, Alert]]:
    """The oldest alert of each asset that has any waiting, with its number in the outbox."""
    heads = select(func.min(outbox.c.seq)).where(outbox.c.destination == destination).group_by(outbox.c.asset)
    query = select(outbox.c.seq, outbox.c.alert).where(outbox.c.seq.in_(heads.correlate(None)))
    return [
        (seq, unpack(text.encode(), Alert)) for seq, text in connection.execute(query.order_by(outbox.c.seq))
    ]


def remove_from_outbox(connection: Connection, seq: int) -> None:
    connection.execute(delete(outbox).where(outbox.c.seq == seq))


def list_alarms(connection: Connection, *, asset: str | None, active: bool, limit: int) -> list[AlarmSummary]:
    """Newest first."""
    query = select(_history).order_by(_history.c.raised_at.desc()).limit(limit)
    if asset:
        query = query.where(_history.c.asset == asset)
    if active:
        query = query.where(_history.c.cleared_at.is_(None))
    return [AlarmSummary(*row) for row in connection.execute(query)]


def alarm_ids(connection: Connection, prefix: str) -> list[str]:
    matches = alarm_events.c.alarm_id.startswith(prefix, autoescape=True)
    return list(connection.scalars(select(alarm_events.c.alarm_id).where(matches).distinct()))


def alerts_of(connection: Connection, alarm_id: str) -> list[Alert]:
    query = select(alarm_events.c.alert).where(alarm_events.c.alarm_id == alarm_id)
    return [
        unpack(text.encode(), Alert) for text in connection.scalars(query.order_by(alarm_events.c.number))
    ]
