"""The level of a wandering sensor. It follows the readings, but only as fast as they moved in training."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlens.plugin import Vector

_PACE = 4.0
"""The level may move this many times as fast as it usually did in training."""

_SPAN = 16
"""Rows over which a sensor's movement stands out from its noise."""

_JUMP = 5.0
"""Standard deviations of a reading about its level."""

START = (np.nan, 0.0, 0.0)
"""The level, the last reading's distance from it, and that reading's time."""


@dataclass(frozen=True)
class Follower:
    period: float
    """The usual time from one reading to the next."""
    pace: float
    """How far the level may move in that time."""
    jump: float
    """A reading this far from the level has not wandered there, and the level stays behind."""
    low: float
    high: float
    """The range of the readings in training."""

    @classmethod
    def fit(cls, times: Vector, readings: Vector, noise: float) -> Self:
        times, readings = times[np.isfinite(readings)], readings[np.isfinite(readings)]
        intervals = np.abs(np.diff(times))
        period = float(np.median(intervals[intervals > 0])) if intervals.any() else 1.0
        pace = max(_PACE * _walk(readings), max(noise, _typical_step(readings)) / _SPAN)

        tireless = cls(period, pace, np.inf, float(readings.min()), float(readings.max()))
        gaps = np.abs(readings - tireless.follow(times, readings, np.array(START))[0])
        jump = max(_JUMP * np.sqrt(np.mean(gaps**2)), 1.5 * np.quantile(gaps, 0.999), _JUMP * noise)
        return replace(tireless, jump=float(jump))

    def follow(self, times: Vector, readings: Vector, state: Vector) -> tuple[list[float], Vector]:
        """The level that each reading is judged against, and the state to go on from."""
        level, last_gap, last_time = state.tolist()
        levels = []
        for time, reading in zip(times.tolist(), readings.tolist(), strict=True):
            if reading == reading:
                level = (
                    reading if level != level else self._caught_up(level, reading, last_gap, time - last_time)
                )
            levels.append(level)
            if reading == reading:
                last_gap, last_time = reading - level, time
                if abs(last_gap) < self.jump:
                    level += _within(last_gap, self.pace)
        return levels, np.array([level, last_gap, last_time])

    def _caught_up(self, level: float, reading: float, last_gap: float, elapsed: float) -> float:
        """The level, allowing for wandering that could not be watched."""
        gap = reading - level
        # A jump most of the way back, to the level or to what training saw, is a repair and not a fault.
        if abs(gap - last_gap) > self.jump and (
            abs(gap) < abs(last_gap) / 2 or self._beyond(reading) < self._beyond(level) / 2
        ):
            return reading
        if abs(last_gap) >= self.jump:
            return level
        return level + _within(gap, self.pace * max(abs(elapsed) / self.period - 2, 0))

    def _beyond(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0.0)


def hidden_by_noise(readings: Vector) -> bool:
    """Whether a sensor moves too little in a few rows for its level to be told from its noise."""
    readings = readings[np.isfinite(readings)]
    return _PACE * _walk(readings) < _typical_step(readings) / 2


def _walk(readings: Vector) -> float:
    """The standard deviation of the level's own step."""
    span = min(_SPAN, len(readings) // 4)
    steps, strides = np.diff(readings), readings[span:] - readings[:-span]
    # Noise adds the same to the mean square of both, whereas a random walk adds a share for each row.
    return float(np.sqrt(np.maximum(np.mean(strides**2) - np.mean(steps**2), 0) / (span - 1)))


def _typical_step(readings: Vector) -> float:
    return float(np.median(np.abs(np.diff(readings))))


def _within(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))
