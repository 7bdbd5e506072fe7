"""Puts a fault into one sensor of healthy rows, and sees whether that sensor is named."""

from collections import Counter
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from benchmarks.detection.plants import Plant
from benchmarks.detection.runs import Method, Run
from faultlens.errors import InputError
from faultlens.ingest.table import Table
from faultlens.plugin import Vector

KINDS = ("bias", "drift", "frozen", "noise")
LEAD_IN = 60
FAULT_ROWS = 100
_LEAST_CHANGES = 0.1

PROTOCOL = f"""\
A trial takes a random stretch of healthy rows that training did not see. After {LEAD_IN} rows, one random
sensor has a fault for {FAULT_ROWS}: a bias of 2σ, a drift to 4σ, its last value frozen, or added noise of 2σ.
σ is its standard deviation in training, and the sign is random. The sensor is a moving analogue one: it has
more than two values and changes in at least {_LEAST_CHANGES:.0%} of rows, both in training and in the rows
that get the fault. A hit needs an alarm, with that sensor ranked first in more than half of the faulty rows
in alarm. "At once" is the share of trials in which it is first in the very first of those rows."""


@dataclass(frozen=True)
class Trial:
    plant: str
    kind: str
    sensor: str
    start: int
    """Of the lead-in, among the plant's healthy rows."""
    run: Run


@dataclass(frozen=True)
class Attempt:
    trial: Trial
    blamed: list[str | None]
    """The sensor ranked first in each faulty row in alarm."""

    @classmethod
    def of(cls, method: Method, trial: Trial) -> "Attempt":
        verdicts = method.verdicts(trial.run)
        rows = np.flatnonzero(verdicts.in_alarm & trial.run.faulty)
        return cls(trial, [verdicts.blamed[row] for row in rows])

    @property
    def hit(self) -> bool:
        return self.blamed.count(self.trial.sensor) > len(self.blamed) / 2

    @property
    def hit_at_once(self) -> bool:
        return self.blamed[:1] == [self.trial.sensor]

    @property
    def account(self) -> str:
        counts = Counter(self.blamed).most_common(3)
        return ", ".join(f"{sensor or 'no sensor'} in {rows} rows" for sensor, rows in counts) or "no alarm"


def draw_trials(plant: Plant, count: int, seed: int) -> list[Trial]:
    """`count` of each kind. They are the same whatever other plants are run, and more only adds to them."""
    sigmas = {
        name: float(column.std())
        for name, column in plant.healthy.history.rows.columns.items()
        if is_moving(column)
    }
    return [
        _draw(plant, sigmas, kind, np.random.default_rng([seed, crc32(f"{plant.name} {kind}".encode()), n]))
        for kind in KINDS
        for n in range(count)
    ]


def is_moving(readings: Vector) -> bool:
    return len(np.unique(readings)) > 2 and bool(np.mean(np.diff(readings) != 0) >= _LEAST_CHANGES)


def with_fault(readings: Vector, kind: str, sigma: float, random: np.random.Generator) -> Vector:
    """`readings` are those of the lead-in and of the rows that get the fault."""
    lead_in, healthy = readings[:LEAD_IN], readings[LEAD_IN:]
    step = sigma * random.choice([-1, 1])
    faulty = {
        "bias": healthy + 2 * step,
        "drift": healthy + 4 * step * np.arange(1, FAULT_ROWS + 1) / FAULT_ROWS,
        "frozen": np.full(FAULT_ROWS, lead_in[-1]),
        "noise": healthy + random.normal(0, 2 * sigma, FAULT_ROWS),
    }
    return np.concatenate([lead_in, faulty[kind]])


def _draw(plant: Plant, sigmas: dict[str, float], kind: str, random: np.random.Generator) -> Trial:
    healthy, length = plant.healthy, LEAD_IN + FAULT_ROWS
    for start in random.permutation(max(0, len(healthy.rows) - length + 1)).tolist():
        rows = healthy.rows[start : start + length]
        if moving := [name for name in sigmas if is_moving(rows.columns[name][LEAD_IN:])]:
            sensor = moving[random.integers(len(moving))]
            spoiled = with_fault(rows.columns[sensor], kind, sigmas[sensor], random)
            table = Table(rows.times, {**rows.columns, sensor: spoiled})
            run = Run(healthy.name, healthy.history, table, np.arange(length) >= LEAD_IN)
            return Trial(plant.name, kind, sensor, start, run)
    raise InputError(
        f"{plant.name}: {healthy.name} has no {length} unseen rows with a moving sensor. Give the whole file."
    )
