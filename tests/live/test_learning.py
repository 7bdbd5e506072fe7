"""Assets that have no model yet, or get another."""

import json
import signal

from faultlens.ingest.table import Table
from tests.rig.plants import biased, line, messages, write_csv

HEALTHY = line(400)
FAULTY = biased(line(400, seed=1, start=400), "s2", slice(150, 250), 1.5)


def test_asset_learns_from_its_first_rows_across_a_kill_and_then_agrees_with_a_backtest(
    site, client, faultlens
):
    site.configure({"pump": {"learn": {"rows": 400}}})
    site.start()
    client.wait_for("status/gw", online=True)
    client.send("plant/pump", messages(HEALTHY[:100]))
    client.wait_for("state/pump", state="learning", learning={"rows": 100, "needed": 400, "progress": 0.25})

    site.stop(signal.SIGKILL)
    everything = Table.joined([HEALTHY, FAULTY])
    client.send("plant/pump", messages(everything))
    site.start()
    client.wait_for("state/pump", state="normal", scored=400, repeated=100)
    client.wait_for("alerts/pump", event="cleared")

    file = write_csv(site.folder / "pump.csv", everything)
    backtest = json.loads(faultlens("backtest", file, "--train-rows", 400, "--json").out)
    assert client.on("alerts/pump") == backtest["files"][0]["alerts"]


def test_asset_that_cannot_learn_says_why_and_tries_again_with_more_rows(site, client):
    site.configure({"pump": {"learn": 100, "sensors": ["s0", "s1", "s2"]}})
    site.start()
    client.wait_for("status/gw", online=True)

    client.send("plant/pump", messages(HEALTHY[:100].without(["s1"])))
    state = client.wait_for("state/pump", lambda state: '"s1"' in state["problems"].get("learning", ""))
    assert state["learning"] == {"rows": 100, "needed": 200, "progress": 0.5}
    client.send("plant/pump", messages(HEALTHY[100:210]))
    client.wait_for("state/pump", state="normal", scored=10, problems={})


def test_rows_are_held_until_train_gives_a_model(site, client):
    site.configure({"pump": {"learn": False}})
    site.start()
    client.wait_for("status/gw", online=True)
    client.send("plant/pump", messages(FAULTY))
    client.wait_for("state/pump", lambda state: state["learning"]["rows"] == 400)

    site.train(Table.joined([HEALTHY, line(100, seed=2, start=5000)]))
    client.wait_for("alerts/pump", event="cleared")
    client.wait_for("state/pump", state="normal", scored=400)


def test_new_model_withdraws_the_alarm_of_the_old_one(site, client):
    site.configure()
    site.train(HEALTHY)
    site.start()
    client.wait_for("status/gw", online=True)
    client.send("plant/pump", messages(FAULTY[:200]))
    client.wait_for("state/pump", state="alarm", scored=200)

    site.train(line(400, seed=5))
    assert "model was replaced" in client.wait_for("alerts/pump", event="cleared")["summary"]
    assert site.query("SELECT count(*) FROM alarm_history WHERE cleared_at IS NULL") == [(0,)]


def test_damaged_model_stops_only_its_own_asset_and_is_not_overwritten(site, client):
    site.configure({"pump": {}, "fan": {"learn": 100}})
    site.train(HEALTHY)
    damaged = site.folder / "state" / "models" / "fan.json"
    damaged.write_text("{")
    site.start()
    client.wait_for("status/gw", online=True)

    client.send("plant/fan", messages(FAULTY[:120]))
    client.send("plant/pump", messages(FAULTY[:50]))
    client.wait_for("state/pump", scored=50)
    assert "damaged" in client.wait_for("state/fan", state="error")["problems"]["model"]
    assert damaged.read_text() == "{"

    site.train(HEALTHY, "fan")
    client.wait_for("state/fan", state="normal", scored=120)


def test_deleting_a_damaged_model_starts_learning(site, client):
    site.configure({"pump": {}, "fan": {}})
    damaged = site.folder / "state" / "models" / "fan.json"
    damaged.parent.mkdir(parents=True)
    damaged.write_text("{")
    site.start()
    client.wait_for("state/fan", state="error")

    damaged.unlink()
    client.wait_for("state/fan", state="learning", problems={})
