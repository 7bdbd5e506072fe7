"""Sensors that wander when healthy, as temperatures do, further than any training period shows.

Such a sensor is judged against a level that follows it, but only as fast as it moved in training.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlens.monitor.coding import narrowed
from faultlens.plugin import Indices, Matrix, Vector, Window

_FEWEST_SWINGS = 25
"""With fewer independent values than this, training has not seen the range of a sensor's level."""

_SMOOTH = 3.0
"""A sensor wanders only if the variance that the others leave is this many times that of its own noise."""

_DRIVEN = 0.5
"""If the others explain this share of a sensor's quick changes, its link to them is worth more."""

_JUMP = 4.0
"""In paces. A reading this far from the level has not wandered there, and the level only creeps after it."""

_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Wander:
    sensors: Indices
    pace: Vector
    """How far the level may move in a row."""
    creep: Vector
    """How far it may move in a row after a jump: about the healthy range in a training period."""

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(0))

    @classmethod
    def fit(cls, healthy: Window, views: Sequence[slice]) -> Self:
        """A sensor can be explained only by others in its own view."""
        sensors = np.concatenate([view.start + _wanderers(narrowed(healthy, view)) for view in views])
        pace, creep = np.zeros((2, len(sensors)))
        for i, sensor in enumerate(sensors):
            readings = healthy.values[:, sensor]
            readings = readings[np.isfinite(readings)]
            fastest = np.abs(readings[5:] - readings[:-5]).max() / 5
            pace[i] = 2 * max(np.diff(readings).std(), fastest, healthy.sensors[sensor].noise)
            creep[i] = min(np.ptp(readings) / len(readings), pace[i])
        return cls(sensors, pace, creep)

    def follow(self, values: Matrix, level: Vector | None) -> tuple[Matrix, Vector]:
        """The level before each of (rows, sensors), zero for steady sensors, and the level to go on from."""
        levels = np.zeros_like(values)
        last = np.full(len(self.sensors), np.nan) if level is None else level.copy()
        for i, sensor in enumerate(self.sensors):
            levels[:, sensor], last[i] = _follow(
                values[:, sensor].tolist(), last.item(i), self.pace.item(i), self.creep.item(i)
            )
        return levels, last


def _follow(readings: list[float], level: float, pace: float, creep: float) -> tuple[list[float], float]:
    levels = []
    for reading in readings:
        if level != level:
            level = reading
        levels.append(level)
        gap = reading - level
        if gap == gap:
            step = pace if abs(gap) < _JUMP * pace else creep
            level += max(-step, min(step, gap))
    return levels, level


def _wanderers(healthy: Window) -> Indices:
    values = _standardised(healthy.values)
    changes = np.diff(values[-_MOST_ROWS:], axis=0)
    candidates = [
        i
        for i, sensor in enumerate(healthy.sensors)
        if not sensor.discrete and values[:, i].any() and np.isfinite(healthy.values[:, i]).mean() > 0.5
    ]
    driven = _residuals(changes).var(axis=0) < (1 - _DRIVEN) * changes.var(axis=0)
    candidates = [i for i in candidates if not driven[i]]

    # One wanderer can hide another by explaining it, so each is taken out before the next is sought.
    found: list[int] = []
    while candidates:
        residuals = _residuals(values)
        smooth = residuals.var(axis=0) > _SMOOTH * changes.var(axis=0) / 2
        swings = {i: _independent_values(residuals[:, i]) if smooth[i] else np.inf for i in candidates}
        slowest = min(candidates, key=swings.__getitem__)
        if swings[slowest] >= _FEWEST_SWINGS:
            break
        found.append(slowest)
        candidates.remove(slowest)
        values[:, slowest] = 0.0
    return np.array(sorted(found), dtype=np.intp)


def _standardised(values: Matrix) -> Matrix:
    """With each gap holding the reading before it. This only picks wanderers; no detector sees it."""
    present = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(present, np.arange(len(values))[:, None], 0))
    held = np.take_along_axis(values, np.maximum(latest, present.argmax(axis=0)), axis=0)
    held = np.nan_to_num(held - held[0])
    standardised: Matrix = (held - held.mean(axis=0)) / np.maximum(held.std(axis=0), 1e-300)
    return standardised


def _residuals(values: Matrix) -> Matrix:
    """Each column less its ridge regression on the others."""
    scatter = values.T @ values / len(values)
    precision = np.linalg.inv(scatter + np.diag(0.01 * scatter.diagonal() + 1e-12))
    return values @ (precision / precision.diagonal())


def _independent_values(series: Vector) -> float:
    """The length of a series over its autocorrelation time."""
    power = np.abs(np.fft.rfft(series, 2 * len(series))) ** 2
    correlation = np.fft.irfft(power)[: len(series)] / (series @ series)
    first_zero = np.argmax(correlation <= 0) or len(series)
    return float(len(series) / (2 * correlation[:first_zero].sum() - 1))
