"""The detection benchmark, on small generated folders in the publishers' layouts."""

import math
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from benchmarks.detection import baselines, metrics, plants, product
from benchmarks.detection.__main__ import main
from benchmarks.detection.localisation import Attempt, Trial, draw_trials, with_fault
from benchmarks.detection.runs import History, Judged, Method, Run, Verdicts
from faultlens.config.loading import make_recipe
from faultlens.config.schema import DEFAULT_DETECTORS
from faultlens.ingest.table import Table
from faultlens.monitor.training.fitting import train
from faultlens.packing import pack

START = datetime(2020, 3, 1, tzinfo=UTC)


def marks(text):
    return np.array([mark != "." for mark in text])


def judged(faulty, in_alarm):
    hourly = Table(3600.0 * np.arange(len(faulty)), {})
    return Judged(Run("run", History(hourly), hourly, marks(faulty)), marks(in_alarm))


def linked(rows, seed):
    """(rows, 3): sensors that follow one demand, each with a standard deviation near 1."""
    random = np.random.default_rng(seed)
    return 10 + random.normal(size=(rows, 1)) + random.normal(0, 0.1, (rows, 3))


def table_of(values):
    return Table(np.arange(len(values), dtype=float), dict(zip("abc", values.T, strict=True)))


def write(path, header, values, separator, period, time_format):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = ([f"{START + n * period:{time_format}}", *map(str, row)] for n, row in enumerate(values))
    path.write_text("".join(separator.join(row) + "\n" for row in [header, *rows]))


def write_skab(path, rows, fault=None):
    header, values = ["datetime", "Current", "Pressure", "Voltage"], linked(rows, 0)
    if fault:
        header, values = [*header, "anomaly", "changepoint"], np.hstack([values, np.zeros((rows, 2))])
        values[fault, 3] = 1
    write(path, header, values, ";", timedelta(seconds=1), "%Y-%m-%d %H:%M:%S")


@pytest.fixture
def water(tmp_path):
    """One attack on L_T1, in the 48 hours from row 48, which ATT_FLAG does not show."""
    folder, header = tmp_path / "batadal", ["DATETIME", "L_T1", "L_T2", "L_T3", "ATT_FLAG"]
    attacked = linked(120, 2).round(2)
    attacked[48:96, 0] += 20
    for number, values, separator in ((3, linked(510, 1), ","), (4, attacked, ", ")):
        flagged = np.hstack([values, np.full((len(values), 1), -999)])
        path = folder / f"BATADAL_dataset0{number}.csv"
        write(path, header, flagged, separator, timedelta(hours=1), "%d/%m/%y %H")
    (folder / "events.csv").write_text("start,end,equipment\n2020-03-03 00:00,2020-03-04 23:00,T1\n")
    return folder


def test_f1_pools_the_rows_of_all_runs():
    runs = [judged("..FFFF", "A...AA"), judged("....FF", ".....A")]
    assert metrics.f1(runs) == pytest.approx(3 / (3 + (1 + 3) / 2))
    assert metrics.detected(runs) == pytest.approx(3 / 6)
    assert metrics.false_alarms(runs) == pytest.approx(1 / 6)


def test_s_charges_a_missed_event_its_whole_duration():
    timeliness, accuracy = 1 - (1 / 4 + 1) / 2, (3 / 6 + 3 / 4) / 2
    assert metrics.batadal_score([judged(".FFFF..FF.", "..AAAA....")]) == (timeliness + accuracy) / 2


def test_missed_fault_makes_the_median_delay_longer():
    at_once, late, missed = judged(".FFFF", "AA..."), judged(".FFFF", "....A"), judged(".FFFF", "A....")
    assert metrics.median_delay([at_once, late]) == 1.5
    assert metrics.median_delay([at_once, late, missed]) == 3
    assert metrics.median_delay([at_once, missed, missed]) == math.inf


def test_alarm_is_false_only_if_it_overlaps_no_fault():
    half_a_day = [judged("......FFF...", "AA...AA....A")]
    assert metrics.alarms_per_day(half_a_day) == 6
    assert metrics.false_alarms_per_day(half_a_day) == 4


def test_skab_clone_is_split_by_its_protocol_and_loses_its_labels(tmp_path):
    write_skab(tmp_path / "data/anomaly-free/anomaly-free.csv", 4750)
    write_skab(tmp_path / "data/valve1/15.csv", 410, slice(403, 405))
    write_skab(tmp_path / "data/other/1.csv", 420, slice(410, 420))
    plant = plants.skab(tmp_path)
    runs = {run.name: run for run in plant.suites[0].runs}
    assert set(runs) == {"valve1/15", "other/1"}
    run = runs["valve1/15"]
    assert run.faulty.tolist() == marks("...FF.....").tolist()
    assert list(run.rows.columns) == list(run.history.rows.columns) == ["Current", "Pressure", "Voltage"]
    assert (len(plant.healthy.history.rows), len(plant.healthy.rows)) == (4700, 50)


def test_tep_trains_on_the_transposed_file_and_its_faults_start_after_row_160(tmp_path):
    values = np.arange(170 * 52).reshape(170, 52)
    np.savetxt(tmp_path / "d00.dat", values[:60].T)
    for name in ("d00_te", "d21", "d21_te"):
        np.savetxt(tmp_path / f"{name}.dat", values)
    healthy, faulty = plants.tep(tmp_path).suites[0].runs
    assert healthy.history.rows.columns["XMV 1"][:2].tolist() == [41, 93]
    assert not healthy.faulty.any()
    assert np.flatnonzero(faulty.faulty).tolist() == list(range(160, 170))


def test_batadal_is_rounded_and_labelled_by_its_inclusive_events(water):
    plant = plants.batadal(water)
    (run,) = plant.suites[0].runs
    assert np.flatnonzero(run.faulty).tolist() == list(range(48, 96))
    assert list(run.rows.columns) == list(run.history.rows.columns) == ["L_T1", "L_T2", "L_T3"]
    assert run.history.rows.columns["L_T1"].tolist() == linked(510, 1)[:, 0].round(2).tolist()
    assert (len(plant.healthy.history.rows), len(plant.healthy.rows)) == (340, 170)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "is not a folder that holds skab/, tep/ or batadal/"),
        (["--skab"], "holds no anomaly-free/anomaly-free.csv. Give a clone of"),
        (["--tep"], "holds no d00.dat. Give a clone of"),
        (["--batadal"], "events.csv: is not in the expected format (no column 'start')"),
    ],
)
def test_wrong_folder_is_explained(water, capsys, flags, message):
    (water / "events.csv").write_text("from,to\n")
    assert main([*flags, str(water)]) == 2
    assert message in capsys.readouterr().err


def test_injected_faults_have_their_stated_sizes_and_either_sign():
    ramp, random = np.arange(160.0), np.random.default_rng(0)
    biases = np.array([with_fault(ramp, "bias", 3, random) - ramp for _ in range(10)])
    assert not biases[:, :60].any()
    assert set(biases[:, 60:].flat) == {-6, 6}
    assert abs(with_fault(ramp, "drift", 3, random) - ramp)[[59, 109, 159]] == pytest.approx([0, 6, 12])
    assert set(with_fault(ramp, "frozen", 3, random)[60:]) == {59}
    assert (with_fault(ramp, "noise", 3, random) - ramp)[60:].std() == pytest.approx(6, rel=0.2)


def test_trials_are_seeded_and_spoil_only_a_moving_analogue_sensor():
    values = linked(600, 0)
    values[:, 1] = np.arange(600) % 2
    values[300:, 2] = 10
    rows = table_of(values)
    plant = plants.Plant("rig", [], Run.healthy("run", History(rows[:300]), rows[300:]))
    trials = draw_trials(plant, 5, seed=0)
    assert {trial.sensor for trial in trials} == {"a"}
    starts = [trial.start for trial in trials]
    assert [trial.start for trial in draw_trials(plant, 1, seed=0)] == starts[::5]
    assert [trial.start for trial in draw_trials(plant, 5, seed=1)] != starts


@pytest.mark.parametrize(
    ("blamed", "hit", "at_once"),
    [("bb.baa", True, False), ("..aabb", False, True), ("b..a..", True, True), ("aa....", False, False)],
)
def test_hit_needs_the_sensor_first_in_most_faulty_rows_in_alarm(blamed, hit, at_once):
    method = Method("scripted", lambda _: lambda _: Verdicts(marks(blamed), list(blamed)))
    attempt = Attempt.of(method, Trial("rig", "bias", "a", 0, judged("..FFFF", "......").run))
    assert (attempt.hit, attempt.hit_at_once) == (hit, at_once)


def test_pca_names_a_broken_link_that_limits_cannot_see():
    history = History(table_of(linked(400, 0)))
    rows = table_of(np.array([[10, 10, 10], [10, 12, 10], [14, 14, 15.0]]))
    limits, pca = (method.learn(history)(rows) for method in baselines.installed()[:2])
    assert (limits.in_alarm.tolist(), limits.blamed[2]) == ([False, False, True], "c")
    assert (pca.in_alarm.tolist(), pca.blamed[1]) == ([False, True, True], "b")


def test_every_baseline_is_quiet_on_healthy_rows_and_alarms_far_from_them():
    history, healthy = History(table_of(linked(300, 0))), linked(300, 1)
    for method in baselines.installed():
        judge = method.learn(history)
        assert judge(table_of(healthy)).in_alarm.mean() < 0.05, method.name
        assert judge(table_of(healthy + 20)).in_alarm.all(), method.name


def test_subset_of_a_model_equals_one_trained_with_only_those_detectors(registry):
    history, faultlens = History(table_of(linked(200, 0))), product.Faultlens(registry)
    for names in [*([name] for name in DEFAULT_DETECTORS), DEFAULT_DETECTORS[1:]]:
        derived = faultlens.model(history, names)
        trained = train(history.rows, make_recipe(registry, detectors=names))
        for part in ("detectors", "features", "modes", "typical"):
            assert pack(getattr(derived, part)) == pack(getattr(trained, part)), (names, part)


def test_higher_sensitivity_finds_a_drift_in_more_rows(registry):
    drifting, faultlens = linked(200, 1), product.Faultlens(registry)
    drifting[:, 0] += np.linspace(0, 2, 200)
    run = Run.healthy("drift", History(table_of(linked(300, 0))), table_of(drifting))
    low, high = (faultlens.method("", sensitivity=value).verdicts(run) for value in (0.5, 2))
    assert low.in_alarm.sum() < high.in_alarm.sum()
    assert high.blamed[-1] == "a"


def test_whole_report_trains_each_model_once_and_needs_no_river(water, capsys, monkeypatch):
    trained = []
    monkeypatch.setitem(sys.modules, "river", None)
    monkeypatch.setattr(product, "train", lambda rows, how: trained.append(len(rows)) or train(rows, how))
    assert main([str(water.parent), "--trials", "1", "--verbose"]) == 0
    assert trained == [510, 340]

    printed = capsys.readouterr()
    assert "Half-Space Trees are left out" in printed.err
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in printed.out.splitlines()]
    assert ["4σ limits", "1.000", "0.0%"] in rows
    assert ["BATADAL", "4σ limits", "0.20", "0.00", "0", "0 of 1"] in rows
    figures = {row[0]: row[1:] for row in reversed(rows) if row}
    assert float(figures["Faultlens"][0]) > 0.8
    assert figures["All"][:2] == figures["1"][:2] == figures["Faultlens"]
    assert {f"Without `{name}`" for name in DEFAULT_DETECTORS} <= set(figures)
