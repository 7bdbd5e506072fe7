"""The three public data sets, each split and scored by its usual protocol."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.detection import metrics
from benchmarks.detection.files import find, read_columns, read_table, reading, seconds
from benchmarks.detection.runs import History, Judged, Run
from faultlens.ingest.table import Table
from faultlens.plugin import Mask, Matrix, Vector


@dataclass(frozen=True)
class Figure:
    name: str
    measure: Callable[[Sequence[Judged]], float]
    format: str


@dataclass(frozen=True)
class Suite:
    """Runs whose rows are pooled, and the figures that are reported of them."""

    name: str
    runs: Sequence[Run]
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Plant:
    name: str
    suites: Sequence[Suite]
    healthy: Run
    """Rows that training did not see, to inject faults into."""


F1 = Figure("F1", metrics.f1, ".3f")
S = Figure("S", metrics.batadal_score, ".3f")
DETECTED = Figure("detected", metrics.detected, ".1%")
FALSE_ALARMS = Figure("false alarms", metrics.false_alarms, ".1%")

_SKAB_TRAINING_ROWS = 400
_SKAB_HEALTHY_TRAINING_ROWS = 4700

_TEP_SENSORS = [f"XMEAS {n}" for n in range(1, 42)] + [f"XMV {n}" for n in range(1, 12)]
_TEP_PERIOD = 180.0
_TEP_HEALTHY_ROWS = 160


def skab(folder: Path) -> Plant:
    """The Skoltech Anomaly Benchmark (Katser and Kozitsin), a water-pump rig. Each run trains its model."""
    advice = "Give a clone of github.com/waico/SKAB."
    healthy_path = find(folder, "anomaly-free/anomaly-free.csv", advice)[0]
    healthy = _skab_run(healthy_path, _SKAB_HEALTHY_TRAINING_ROWS, labelled=False)
    paths = find(healthy_path.parent.parent, "*/[0-9]*.csv", advice)
    runs = [_skab_run(path, _SKAB_TRAINING_ROWS, labelled=True) for path in paths]
    suites = [Suite("SKAB", runs, [F1, FALSE_ALARMS]), Suite("SKAB healthy run", [healthy], [FALSE_ALARMS])]
    return Plant("SKAB", suites, healthy)


def _skab_run(path: Path, training_rows: int, *, labelled: bool) -> Run:
    with reading(path):
        table = read_table(path, ";", "datetime", "%Y-%m-%d %H:%M:%S")
        faulty = table.columns["anomaly"] == 1 if labelled else np.zeros(len(table), dtype=bool)
        if len(table) <= training_rows:
            raise ValueError(f"{len(table)} rows, where training alone takes {training_rows}")
    rows, name = table.without(["anomaly", "changepoint"]), f"{path.parent.name}/{path.stem}"
    return Run(name, History(rows[:training_rows]), rows[training_rows:], faulty[training_rows:])


def tep(folder: Path) -> Plant:
    """The Tennessee Eastman chemical plant, as simulated by the Braatz group."""
    advice = "Give a clone of github.com/camaramm/tennessee-eastman-profBraatz."
    history = History(_tep_table(find(folder, "d00.dat", advice)[0], transposed=True))
    healthy_path = find(folder, "d00_te.dat", advice)[0]
    runs = [healthy := Run.healthy(healthy_path.stem, history, _tep_table(healthy_path))]
    for path in find(folder, "d[0-9][0-9]_te.dat", advice):
        if path.name != healthy_path.name:
            rows = _tep_table(path)
            runs.append(Run(path.stem, history, rows, np.arange(len(rows)) >= _TEP_HEALTHY_ROWS))
    return Plant("TEP", [Suite("TEP", runs, [DETECTED, FALSE_ALARMS])], healthy)


def _tep_table(path: Path, *, transposed: bool = False) -> Table:
    with reading(path):
        stored: Matrix = np.loadtxt(path, ndmin=2)
        columns = stored if transposed else stored.T
        if len(columns) != len(_TEP_SENSORS):
            raise ValueError(f"{len(columns)} sensors in place of {len(_TEP_SENSORS)}")
    return Table(_TEP_PERIOD * np.arange(columns.shape[1]), dict(zip(_TEP_SENSORS, columns, strict=True)))


def batadal(folder: Path) -> Plant:
    """The Battle of the Attack Detection Algorithms (Taormina and others 2018), a town's water network."""
    advice = "Give a folder with the two training sets of www.batadal.net."
    year = _batadal_table(find(folder, "BATADAL_dataset03.csv", advice)[0])
    attacked = _batadal_table(find(folder, "BATADAL_dataset04.csv", advice)[0])
    run = Run("dataset04", History(year), attacked, _batadal_attacks(folder, attacked.times))
    split = 2 * len(year) // 3
    healthy = Run.healthy("dataset03", History(year[:split]), year[split:])
    return Plant("BATADAL", [Suite("BATADAL", [run], [S, FALSE_ALARMS])], healthy)


def _batadal_table(path: Path) -> Table:
    """With two decimals, which is all that dataset04 has."""
    with reading(path):
        table = read_table(path, ",", "DATETIME", "%d/%m/%y %H").without(["ATT_FLAG"])
    return Table(table.times, {name: column.round(2) for name, column in table.columns.items()})


def _batadal_attacks(folder: Path, times: Vector) -> Mask:
    advice = (
        "ATT_FLAG is incomplete, so copy the organisers' list of attacks on dataset04 into that file, "
        "with the columns start and end, both inclusive and written as YYYY-MM-DD HH:MM."
    )
    path = find(folder, "events.csv", advice)[0]
    attacked = np.zeros(len(times), dtype=bool)
    with reading(path):
        events = read_columns(path)
        for event in zip(events["start"], events["end"], strict=True):
            start, end = (seconds(text, "%Y-%m-%d %H:%M") for text in event)
            attacked |= (start <= times) & (times <= end)
    return attacked


READERS = {"skab": skab, "tep": tep, "batadal": batadal}
