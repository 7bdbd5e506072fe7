"""The first schema: the tables and the four views."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_history()
    _create_working_tables()
    views = _POSTGRES_VIEWS if op.get_bind().dialect.name == "postgresql" else _SQLITE_VIEWS
    for name, query in {"score_history": _SCORES, **views}.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _create_log(name: str, columns: dict[str, Any], *extra: Any) -> None:
    op.create_table(
        name,
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        *(sa.Column(column, kind, nullable=column == "mode") for column, kind in columns.items()),
        *extra,
        sqlite_autoincrement=True,
    )


def _create_history() -> None:
    _create_log(
        "model_sensors",
        {"model_id": sa.Text, "position": sa.Integer, "sensor": sa.Text},
        sa.UniqueConstraint("model_id", "position", name="model_sensors_key"),
    )
    _create_log(
        "scores",
        {"asset": sa.Text, "time": _TIME, "fingerprint": sa.BigInteger, "model_id": sa.Text}
        | {"score": sa.Double, "mode": sa.Text}
        | {"observed": sa.Text, "expected": sa.Text, "sensor_scores": sa.Text},
        sa.UniqueConstraint("asset", "time", "fingerprint", name="scores_key"),
    )
    _create_log(
        "alarm_events",
        {"alarm_id": sa.Text, "number": sa.Integer, "model_id": sa.Text, "asset": sa.Text}
        | {"event": sa.Text, "time": _TIME, "since": _TIME, "alert": sa.Text},
        sa.UniqueConstraint("alarm_id", "number", name="alarm_events_key"),
    )


def _create_working_tables() -> None:
    _create_log(
        "held_rows",
        {"asset": sa.Text, "time": _TIME, "fingerprint": sa.BigInteger}
        | {"readings": sa.Text, "learned": sa.Boolean},
        sa.Index("held_rows_by_time", "asset", "time"),
        sa.Index("held_rows_in_line", "asset", "learned", "seq"),
    )
    _create_log(
        "outbox",
        {"destination": sa.Text, "asset": sa.Text, "alert": sa.Text},
        sa.Index("outbox_in_line", "destination", "asset", "seq"),
    )
    op.create_table(
        "streams",
        sa.Column("asset", sa.Text, primary_key=True),
        sa.Column("model_id", sa.Text, nullable=False),
        sa.Column("format", sa.Integer, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "facts", sa.Column("key", sa.Text, primary_key=True), sa.Column("value", sa.Text, nullable=False)
    )
    op.create_table(
        "forwarded",
        sa.Column("origin", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("seq", sa.BigInteger, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
    )


_SCORES = "SELECT asset, time, score, mode FROM scores"

# Each alarm's first event, joined to the latest event that describes the fault.
_ALARMS = """
    alarm_events AS raised
    JOIN alarm_events AS latest ON raised.number = 1 AND latest.alarm_id = raised.alarm_id
        AND latest.number = (
            SELECT max(number) FROM alarm_events
            WHERE alarm_id = raised.alarm_id AND event IN ('raised', 'updated'))
"""

_ALARM_TIMES = """
    raised.alarm_id, raised.asset, raised.time AS raised_at,
    (SELECT min(time) FROM alarm_events WHERE alarm_id = raised.alarm_id AND event = 'cleared') AS cleared_at,
    (SELECT min(time) FROM alarm_events WHERE alarm_id = raised.alarm_id AND event = 'acknowledged')
        AS acknowledged_at
"""


def _sqlite_values(document: str, path: str, name: str) -> str:
    """A JSON value as two columns: a number, or the name of a state."""
    kind, value = f"json_type({document}, {path})", f"json_extract({document}, {path})"
    return (
        f"CASE WHEN {kind} <> 'text' THEN {value} END AS {name}, "
        f"CASE WHEN {kind} = 'text' THEN {value} END AS {name}_state"
    )


def _postgres_values(value: str, name: str) -> str:
    return (
        f"CASE WHEN jsonb_typeof({value}) = 'number' THEN CAST({value} AS float8) END AS {name}, "
        f"CASE WHEN jsonb_typeof({value}) = 'string' THEN {value} #>> '{{}}' END AS {name}_state"
    )


_AT = "'$[' || m.position || ']'"

_SQLITE_VIEWS = {
    "alarm_history": f"""
        SELECT {_ALARM_TIMES},
            json_extract(latest.alert, '$.severity') AS severity,
            json_extract(raised.alert, '$.mode') AS mode,
            json_extract(latest.alert, '$.sensors[0].name') AS top_sensor,
            json_extract(latest.alert, '$.summary') AS summary,
            raised.since,
            json_extract(latest.alert, '$.score') AS score
        FROM {_ALARMS}""",
    "alarm_sensor_history": f"""
        SELECT raised.alarm_id, s.key + 1 AS rank, json_extract(s.value, '$.name') AS sensor,
            {_sqlite_values("s.value", "'$.observed'", "observed")},
            {_sqlite_values("s.value", "'$.expected'", "expected")},
            json_extract(s.value, '$.score') AS score,
            json_extract(s.value, '$.unit') AS unit
        FROM {_ALARMS}, json_each(latest.alert, '$.sensors') AS s""",
    "sensor_score_history": f"""
        SELECT s.asset, s.time, m.sensor,
            {_sqlite_values("s.observed", _AT, "observed")},
            {_sqlite_values("s.expected", _AT, "expected")},
            json_extract(s.sensor_scores, {_AT}) AS score
        FROM scores AS s JOIN model_sensors AS m ON m.model_id = s.model_id""",
}

_POSTGRES_VIEWS = {
    "alarm_history": f"""
        SELECT {_ALARM_TIMES},
            CAST(latest.alert AS jsonb) ->> 'severity' AS severity,
            CAST(raised.alert AS jsonb) ->> 'mode' AS mode,
            CAST(latest.alert AS jsonb) #>> '{{sensors,0,name}}' AS top_sensor,
            CAST(latest.alert AS jsonb) ->> 'summary' AS summary,
            raised.since,
            CAST(CAST(latest.alert AS jsonb) ->> 'score' AS float8) AS score
        FROM {_ALARMS}""",
    "alarm_sensor_history": f"""
        SELECT raised.alarm_id, CAST(s.rank AS integer) AS rank, s.value ->> 'name' AS sensor,
            {_postgres_values("(s.value -> 'observed')", "observed")},
            {_postgres_values("(s.value -> 'expected')", "expected")},
            CAST(s.value ->> 'score' AS float8) AS score,
            s.value ->> 'unit' AS unit
        FROM {_ALARMS},
            jsonb_array_elements(CAST(latest.alert AS jsonb) -> 'sensors')
                WITH ORDINALITY AS s(value, rank)""",
    "sensor_score_history": f"""
        SELECT s.asset, s.time, m.sensor,
            {_postgres_values("(CAST(s.observed AS jsonb) -> m.position)", "observed")},
            {_postgres_values("(CAST(s.expected AS jsonb) -> m.position)", "expected")},
            CAST(CAST(s.sensor_scores AS jsonb) ->> m.position AS float8) AS score
        FROM scores AS s JOIN model_sensors AS m ON m.model_id = s.model_id""",
}
