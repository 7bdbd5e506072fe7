"""Transforms and derived sensors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlens.errors import InputError
from faultlens.ingest.table import Table
from faultlens.monitor.features.formulas import Formula
from faultlens.monitor.features.transforms import Transform
from faultlens.monitor.monitor import Monitor
from faultlens.storage.models import load_model, save_model
from tests.rig.monitors import alerts_of, names, registry, row_of, score, trained
from tests.rig.plants import altered, line

PLAIN = {"detectors": ["gaussian"], "mode": "none"}
FAULT = slice(100, 200)


def reshaped(rows, seed, **shapes):
    """Linked sensors, each bent by its own function of a standard normal reading."""
    table = line(rows, sensors=len(shapes), seed=seed)
    bent = {
        name: shape(table.columns[f"s{i}"] - 10 * (i + 1)) for i, (name, shape) in enumerate(shapes.items())
    }
    return Table(table.times, bent)


@pytest.mark.parametrize(
    ("text", "reading", "result"),
    [("log", np.e, 1), ("log(x + 3)", np.e - 3, 1), ("sqrt", 9, 3), ("cbrt", 27, 3), ("root(x, 4)", 16, 2)],
)
def test_transform_is_what_it_says_and_can_be_undone_for_any_reading(text, reading, result):
    transform = Transform.parse(text).fitted_to(np.array([reading / 1.0]))
    readings = np.array([-1e6, -3, 0, 1e-9, 0.7, reading + 5, 1e9])

    assert str(transform) == text
    assert transform.apply(np.array([reading])) == pytest.approx([result])
    assert (np.diff(transform.apply(readings)) > 0).all()
    assert transform.undo(transform.apply(readings)) == pytest.approx(readings, rel=1e-9, abs=1e-8)


def test_log_reveals_a_fault_in_a_skewed_sensor_and_the_alert_is_in_the_users_units():
    def plant(rows, seed):
        return reshaped(rows, seed, dust=lambda z: 50 * np.exp(z), load=lambda z: z, speed=lambda z: 2 * z)

    table = altered(plant(300, 1), "dust", FAULT, lambda dust: dust / 3)
    assert alerts_of(trained(plant(1500, 0), **PLAIN), table) == []

    raised = alerts_of(trained(plant(1500, 0), sensors={"dust": {"transform": "log"}}, **PLAIN), table)[0]
    (suspect,) = raised.sensors
    assert (suspect.name, suspect.observed) == ("dust", table.columns["dust"][row_of(raised.time)])
    assert suspect.expected == pytest.approx(3 * suspect.observed, rel=0.5)


def test_zero_under_a_log_is_a_very_low_reading_not_a_gap():
    monitor = trained(reshaped(500, 0, a=np.exp, b=lambda z: z), sensors={"a": {"transform": "log"}}, **PLAIN)
    raised = alerts_of(
        monitor, altered(reshaped(300, 1, a=np.exp, b=lambda z: z), "a", FAULT, np.zeros_like)
    )[0]
    assert (raised.sensors[0].observed, raised.sensors[0].direction) == (0, "low")


def test_auto_finds_the_transform_that_straightens_each_sensor():
    shapes = {"a": np.exp, "b": lambda z: (z + 4.5) ** 2, "c": lambda z: z + 20, "d": lambda z: np.exp(z) - 5}
    model = trained(
        reshaped(3000, 0, **shapes), sensors={n: {"transform": "auto"} for n in shapes}, **PLAIN
    ).model
    chosen = {model.sensors[i].name: transform for i, transform in model.features.transforms.items()}

    assert {name: transform.power for name, transform in chosen.items()} == {"a": 0, "b": 0.5, "d": 0}
    assert chosen["d"].offset == pytest.approx(5, abs=0.2)
    assert "a is judged after the transform log." in model.notes


def test_formula_does_arithmetic_and_is_missing_where_it_has_no_result():
    readings = {"a": np.array([8.0, 1, np.nan]), "b c": np.array([2.0, 0, 1])}
    result = Formula("-sqrt(a * 2) + max(a, 1) ** 0 * a / 'b c'").evaluate(readings)
    np.testing.assert_equal(result, [0, np.nan, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "open('x')",
        "a.real",
        "a[0]",
        "(lambda: a)()",
        "[a]",
        "a if a else a",
        "a % 2",
        "log(x=a)",
        "f'{a}'",
        "2",
        "",
    ],
)
def test_formula_refuses_all_but_arithmetic_on_sensors(text):
    with pytest.raises(ValueError, match=r"not allowed|no function|not arithmetic|names no sensor"):
        Formula(text)


@given(st.text("ab 9.+-*/(),'", max_size=12))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        formula = Formula(text)
    except ValueError as error:
        assert str(error).endswith(".")  # noqa: PT017
    else:
        assert formula.evaluate({name: np.ones(2) for name in formula.inputs}).shape == (2,)


def computer(rows, seed):
    """Load is in proportion to traffic, which varies widely."""
    random = np.random.default_rng(seed)
    traffic = random.uniform(10, 100, rows)
    return Table(line(rows).times, {"traffic": traffic, "load": traffic * random.normal(0.5, 0.01, rows)})


def test_ratio_reveals_what_its_sensors_alone_do_not_and_the_alert_names_them(tmp_path):
    alone = {"detectors": [{"gaussian": {"covariance": "independent"}}], "mode": "none"}
    table = altered(computer(300, 1), "load", FAULT, lambda load: 1.1 * load)
    assert alerts_of(trained(computer(800, 0), **alone), table) == []

    model = trained(computer(800, 0), sensors={"cost": {"expression": "load / traffic"}}, **alone).model
    save_model(model, tmp_path / "model.json")
    scored = score(Monitor("pump", load_model(tmp_path / "model.json"), registry()), table)
    raised = scored.alerts[0]

    assert sorted(names(raised)) == ["load", "traffic"]
    assert raised.summary.startswith("cost (load / traffic) is 0.5")
    assert {s.name: s.observed for s in raised.sensors}["load"] == table.columns["load"][row_of(raised.time)]
    assert scored.alerts[-1].summary == "cost (load / traffic) is back to normal"


def test_derived_sensor_does_not_hide_or_share_the_blame_of_a_real_one():
    monitor = trained(line(1000), sensors={"gap": {"expression": "s1 - s2"}})
    alerts = alerts_of(monitor, altered(line(300, seed=1), "s2", FAULT, lambda s: s + 1.2))
    assert {tuple(names(alert)) for alert in alerts} == {("s2",)}


def test_formula_over_an_unknown_sensor_is_explained():
    with pytest.raises(InputError, match=r'expression of cost needs "lod".*Did you mean "load"'):
        trained(computer(100, 0), sensors={"cost": {"expression": "lod / traffic"}})
