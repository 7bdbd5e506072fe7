"""`inspect`, `tune` and `changepoints`."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.rig.plants import altered, biased, line, pump, with_column, write_csv


def configure(**settings):
    Path("agent.yaml").write_text(yaml.safe_dump({"assets": {"pump": {"topic": "t", **settings}}}))


def test_inspect_shows_modes_links_and_warnings(faultlens):
    configure(mode="duty", sensors={"flow": {"unit": "l/min"}})
    healthy = with_column(pump(1200, duty_sensor=True), "setpoint", np.full(1200, 7.0))
    faultlens("train", write_csv(Path("healthy.csv"), healthy))
    found = json.loads(faultlens("inspect", "--json").out)
    modes = {mode["name"]: mode for mode in found["modes"]}

    assert {name: mode["share"] for name, mode in modes.items()} == {
        "loaded": 0.65,
        "idle": 0.25,
        "stopped": 0.1,
    }
    assert modes["idle"]["sensors"]["flow"]["typical"] == pytest.approx(14, abs=0.5)
    assert set(modes["loaded"]["sensors"]["flow"]["predicted_by"]) >= {"current", "pressure"}
    assert any(warning.startswith("setpoint is constant") for warning in found["warnings"])

    text = faultlens("inspect").out
    assert "Mode loaded: 65% of the rows" in text
    assert "- setpoint is constant" in text


def test_smallest_shift_parts_the_faults_that_alarm_from_those_that_do_not(faultlens):
    configure()
    faultlens("train", write_csv(Path("healthy.csv"), line(2000)))
    shift = json.loads(faultlens("inspect", "--json").out)["modes"][0]["sensors"]["s2"]["smallest_shift"]

    def alarms(size):
        file = write_csv(Path("a.csv"), biased(line(200, seed=1), "s2", slice(100, None), size))
        return json.loads(faultlens("backtest", "-c", "agent.yaml", file, "--json").out)["alarms"]

    assert (alarms(shift / 3), alarms(shift * 1.3)) == (0, 1)


def test_inspect_says_when_there_is_no_model(faultlens):
    configure()
    ran = faultlens("inspect")
    assert (ran.code, ran.err) == (
        2,
        "pump has no model yet. Run `faultlens train`, or let the agent learn one.\n",
    )


def labelled(name="plant.csv", seed=1, later=0.25):
    """Two small faults, which the default sensitivity mostly misses."""
    labels = np.repeat([0.0, 1, 0, 1, 0], [200, 200, 400, 200, 200])
    table = biased(biased(line(1200, seed=seed), "s1", slice(200, 400), 0.25), "s3", slice(800, 1000), later)
    write_csv(Path("healthy.csv"), line(800))
    return write_csv(Path(name), with_column(table, "fault", labels))


TUNE = ["tune", "--train", "healthy.csv", "--label", "fault", "--detector", "gaussian", "--mode", "none"]


def test_tuned_lines_paste_into_the_configuration_and_give_the_reported_test_figures(faultlens):
    arguments = [*TUNE, labelled(), "--test", labelled("other.csv", seed=2)]
    report = json.loads(faultlens(*arguments, "--json").out)
    assert report["test"]["f1"] > report["test_untuned"]["f1"] + 0.2

    lines = faultlens(*arguments).out.partition("train again:\n")[2]
    Path("agent.yaml").write_text(f"assets:\n  pump:\n    topic: t\n    mode: none\n{lines}")
    ran = faultlens("backtest", "-c", "agent.yaml", *TUNE[1:5], "other.csv", "--json")
    assert report["test"].items() <= json.loads(ran.out).items()


def test_the_test_part_has_no_say_in_the_choice(faultlens):
    one, other = (json.loads(faultlens(*TUNE, labelled(later=size), "--json").out) for size in (0.25, 0))
    assert (one["settings"], one["validation"]) == (other["settings"], other["validation"])
    assert one["test"]["recall"] > other["test"]["recall"] + 0.3


def test_tune_changes_an_option_that_hides_the_fault(faultlens):
    configure(detectors={"gmrf_mixture": {"rho": 5000, "max_modes": 1}}, mode="none")
    ran = faultlens(*TUNE[:5], labelled(), "-c", "agent.yaml", "--try", "gmrf_mixture.rho=1", "--json")
    assert json.loads(ran.out)["settings"]["detectors"] == [{"gmrf_mixture": {"rho": 1, "max_modes": 1}}]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--try", "gaussian.covariance=fat"], "--try: gaussian.covariance: this should be 'auto'"),
        (["--try", "gausian.x=1"], 'Did you mean "gaussian"?'),
        (["--try", "rho"], "is incomplete"),
        (["--test", "calm.csv"], "the test part has no row labelled faulty"),
    ],
)
def test_tune_explains_bad_input(faultlens, arguments, message):
    write_csv(Path("calm.csv"), with_column(line(50), "fault", np.zeros(50)))
    ran = faultlens(*TUNE, labelled(), *arguments)
    assert ran.code == 2
    assert message in ran.err


def test_changepoints_dates_a_step_and_leaves_steady_sensors_alone(faultlens):
    table = altered(biased(line(1000, sensors=3), "s1", slice(600, None), 4), "s2", slice(None), np.ones_like)
    file = write_csv(Path("a.csv"), table)
    stepped, steady = json.loads(faultlens("changepoints", file, "--json").out)

    assert (stepped["sensor"], stepped["changed"], steady["changed"]) == ("s1", True, False)
    assert stepped["row"] == pytest.approx(600, abs=15)
    assert stepped["median_after"] - stepped["median_before"] == pytest.approx(4, abs=0.6)
    ran = faultlens("changepoints", file)
    assert "No clear change in s0." in ran.out
    assert "constant, or without numbers: s2." in ran.err
