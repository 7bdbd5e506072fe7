"""Other people's plugins in the running agent."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.rig import unruly
from tests.rig.plants import altered, biased, line, messages
from tests.rig.waiting import wait_until

EXAMPLE = Path(__file__).parents[2] / "examples" / "faultlens-rate-of-change"

HEALTHY = line(400)
FAULTY = biased(line(400, seed=1, start=400), "s2", slice(150, 250), 1.5)


def start_learning(site, client, assets):
    site.configure({name: {"learn": 400, **settings} for name, settings in assets.items()})
    site.start()
    client.wait_for("status/gw", online=True)
    for name in assets:
        client.send(f"plant/{name}", messages(HEALTHY))


def test_example_package_installs_and_is_chosen_from_yaml(site, client):
    target = site.folder / "packages"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", target, EXAMPLE], check=True)
    site.environment = {"PYTHONPATH": str(target)}
    start_learning(site, client, {"pump": {"detectors": [{"rate_of_change": {"lag": 3}}]}})

    shaking = altered(
        line(200, seed=1, start=400), "s4", slice(100, 200), lambda s: s + np.resize([4, -4], 100)
    )
    client.send("plant/pump", messages(shaking))

    alert = client.wait_for("alerts/pump")
    assert alert["detectors"] == ["rate_of_change"]
    assert alert["sensors"][0]["name"] == "s4"


def test_detector_that_raises_is_shown_and_set_aside_while_the_others_go_on(site, client):
    site.environment = unruly.install(site.folder)
    start_learning(site, client, {"pump": {"detectors": ["gaussian", {"unruly": {"fault": "raises"}}]}})
    client.send("plant/pump", messages(biased(FAULTY, "s0", 5, unruly.TRIGGER)))

    state = client.wait_for("state/pump", scored=400)
    assert state["problems"] == {"detector unruly": "ZeroDivisionError: out of luck"}
    assert client.wait_for("alerts/pump", event="cleared")["detectors"] == ["gaussian"]
    assert site.log.count("unruly is set aside") == 1


def test_asset_whose_last_detector_fails_says_so_and_keeps_its_rows(site, client):
    site.environment = unruly.install(site.folder)
    start_learning(site, client, {"pump": {"detectors": [{"unruly": {"fault": "shape"}}]}})
    client.send("plant/pump", messages(biased(FAULTY[:50], "s0", 0, unruly.TRIGGER)))
    client.wait_for("state/pump", state="error", scored=0)

    site.configure()
    site.train(HEALTHY)
    client.wait_for("state/pump", state="normal", scored=50)


def test_asset_that_is_learning_does_not_hold_up_another(site, client):
    site.environment = unruly.install(site.folder)
    site.configure({"fan": {"learn": 400, "detectors": [{"unruly": {"gate": "open"}}]}, "pump": {}})
    subprocess.run(**site.command("train", "--asset", "pump", site.write(HEALTHY)), check=True)
    site.start()
    client.wait_for("status/gw", online=True)
    client.send("plant/fan", messages(HEALTHY) + messages(FAULTY[:30]))
    wait_until(lambda: "fan: learning from 400 rows" in site.log)

    client.send("plant/pump", messages(FAULTY))
    client.wait_for("alerts/pump", event="cleared")
    assert client.latest("state/fan")["state"] == "learning"

    (site.folder / "open").touch()
    client.wait_for("state/fan", state="normal", scored=30)


def test_decoder_that_raises_is_shown_and_costs_only_that_message(site, client):
    site.environment = unruly.install(site.folder)
    start_learning(site, client, {"pump": {"decoder": "unruly"}})
    client.send("plant/pump", ['{"s0": 1}', *messages(FAULTY[:20])])

    state = client.wait_for("state/pump", scored=20, rejected=1)
    assert state["problems"] == {"decoder unruly": "KeyError: 'time'"}


def test_failing_sink_is_shown_delays_no_other_and_catches_up_in_order(site, client):
    start_learning(site, client, {"pump": {"sinks": [{"file": {"path": "later/alerts.jsonl"}}]}})
    client.send("plant/pump", messages(FAULTY))
    client.wait_for("alerts/pump", event="cleared")
    client.wait_for("state/pump", lambda state: "FileNotFoundError" in state["problems"].get("sink file", ""))

    (site.folder / "later").mkdir()
    file = site.folder / "later" / "alerts.jsonl"
    wait_until(lambda: file.exists() and '"cleared"' in file.read_text())
    assert [json.loads(alert) for alert in file.read_text().splitlines()] == client.on("alerts/pump")
    client.wait_for("state/pump", problems={})


def test_package_that_fails_to_import_costs_only_its_own_plugins(site, client):
    site.environment = unruly.install(site.folder, "lost = no_such_module")
    start_learning(site, client, {"pump": {}})
    client.wait_for("state/pump", state="normal")
    assert 'The plugin "lost" is set aside: ModuleNotFoundError' in site.log
