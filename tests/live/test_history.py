"""The four views, in SQLite and in a real Postgres."""

import json
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine

from faultlens.storage import schema, tables
from tests.rig.plants import START, altered, line, messages, pump
from tests.rig.waiting import wait_until

VIEWS = {
    "alarm_history": "alarm_id",
    "alarm_sensor_history": "alarm_id, rank",
    "score_history": "time",
    "sensor_score_history": "time, sensor",
}


def remote(url, sql):
    with psycopg.connect(url) as connection:
        return connection.execute(sql).fetchall()


def wait_for_remote(url, count):
    def arrived():
        exists = remote(url, "SELECT to_regclass('score_history')")[0][0]
        return exists and remote(url, "SELECT count(*) FROM score_history")[0][0] >= count

    wait_until(arrived, "Postgres to catch up")


def as_in_sqlite(row):
    return tuple(f"{v.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f}" if isinstance(v, datetime) else v for v in row)


def run_plant(site, client, url):
    site.configure({"pump": {"mode": "duty", "sensors": {"flow": {"unit": "l/min"}}}}, history={"url": url})
    site.train(pump(1200, duty_sensor=True))
    site.start()
    client.wait_for("status/gw", online=True)
    rows = altered(
        pump(500, seed=1, fault=range(330, 420), duty_sensor=True), "pressure", 1, lambda _: np.nan
    )
    client.send("plant/pump", messages(rows))
    client.wait_for("alerts/pump", event="cleared")
    site.wait_for_scores(500)
    wait_for_remote(url, 500)
    return rows


def test_views_hold_what_was_sent_and_announced_and_are_the_same_in_both(site, client, postgres):
    url = postgres.new_database()
    rows = run_plant(site, client, url)
    assert site.stop() == 0
    raised, *_, cleared = alerts = client.on("alerts/pump")
    described = alerts[-2]

    for view, order in VIEWS.items():
        query = f"SELECT * FROM {view} ORDER BY {order}"
        assert [as_in_sqlite(row) for row in remote(url, query)] == site.query(query)

    columns = "alarm_id, asset, raised_at, cleared_at, acknowledged_at, severity, mode, top_sensor, summary"
    times = [datetime.fromisoformat(alert["time"]) for alert in (raised, cleared)]
    assert remote(url, f"SELECT {columns} FROM alarm_history") == [
        (
            raised["alarm_id"],
            "pump",
            *times,
            None,
            described["severity"],
            "loaded",
            "flow",
            described["summary"],
        )
    ]
    flow = described["sensors"][0]
    assert remote(url, "SELECT rank, sensor, observed, expected, score, unit FROM alarm_sensor_history") == [
        (1, "flow", flow["observed"], flow["expected"], flow["score"], "l/min")
    ]

    assert site.query("SELECT CAST(strftime('%s', min(time)) AS integer) FROM score_history") == [(START,)]
    readings = """
        SELECT observed, expected, observed_state FROM sensor_score_history WHERE sensor = '{}' ORDER BY time
    """
    assert [row[0] for row in site.query(readings.format("flow"))] == rows.columns["flow"].tolist()
    assert site.query(readings.format("duty"))[0] == (None, None, "loaded")
    assert site.query(readings.format("pressure"))[1] == (None, pytest.approx(3.7, abs=0.5), None)


def test_documented_queries_run_on_both_databases(site, client, postgres):
    url = postgres.new_database()
    run_plant(site, client, url)
    page = (Path(__file__).parents[2] / "docs" / "sql.md").read_text()
    queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)

    assert len(queries) >= 4
    for query in queries:
        assert len(site.query(query)) == len(remote(url, query)) > 0


def test_postgres_that_was_down_catches_up_with_no_gap_or_double(site, client, postgres):
    url = postgres.new_database()
    site.configure(history={"url": url.replace("test@", "test:hunter2@")})
    site.train(line(400))
    site.start()
    client.wait_for("status/gw", online=True)
    rows = messages(line(2500, seed=1))
    client.send("plant/pump", rows[:100])
    wait_for_remote(url, 100)

    postgres.stop()
    try:
        client.send("plant/pump", rows[100:])
        site.wait_for_scores(2500)
        status = client.wait_for("status/gw", lambda status: "history" in status.get("problems", {}))
    finally:
        postgres.start()

    wait_for_remote(url, 2500)
    assert remote(url, "SELECT count(*), count(DISTINCT time) FROM score_history") == [(2500, 2500)]
    assert "hunter2" not in site.log + json.dumps(status)


def test_history_of_a_file_restored_from_a_backup_still_reaches_postgres(site, client, postgres):
    url = postgres.new_database()
    site.configure(history={"url": url})
    site.train(line(400))
    rows, state = messages(line(500, seed=1)), site.folder / "state"

    def run_until(start, stop):
        client.heard.clear()
        site.start()
        client.wait_for("status/gw", online=True)
        client.send("plant/pump", rows[start:stop])
        wait_for_remote(url, stop)
        site.stop()

    run_until(0, 100)
    shutil.copytree(state, site.folder / "backup")
    run_until(100, 200)
    shutil.rmtree(state)
    (site.folder / "backup").rename(state)
    run_until(200, 500)
    assert remote(url, "SELECT count(*), count(DISTINCT time) FROM score_history") == [(500, 500)]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_migrations_build_the_tables_that_the_code_uses(database, postgres):
    url = "sqlite://" if database == "sqlite" else postgres.new_database().replace("://", "+psycopg://")
    engine = create_engine(url)
    with engine.begin() as connection:
        schema.upgrade(connection, database)
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
    engine.dispose()
    assert ScriptDirectory(str(schema.MIGRATIONS)).get_current_head() == schema.REVISION
