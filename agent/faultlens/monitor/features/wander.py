"""Sensors that wander when healthy, further than any training period shows.

A smooth one, like a temperature, is judged against a level that follows it. A noisy one has no such level to
go by, so its band is widened instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from faultlens.monitor.features.coding import narrowed
from faultlens.monitor.features.levels import START, Follower, hidden_by_noise
from faultlens.monitor.features.regression import residuals, without_gaps
from faultlens.plugin import Indices, Matrix, Vector, Window

_FEWEST_SWINGS = 25
"""With fewer independent values than this, training has not seen the range of a sensor's level."""

_SMOOTH = 3.0
"""A sensor is smooth if the variance that the others leave is this many times that of its own noise."""

_EXPLAINED = 100
"""The others explain a sensor, trends and all, if what they leave has this many independent values."""

_DRIVEN = 0.5
"""If the others explain this share of a sensor's quick changes, its link to them is worth more."""

_WIDENING = 1.5
"""Times the slow part of what the others leave unexplained, which a regression on few swings understates."""


@dataclass(frozen=True)
class Wander:
    followers: dict[int, Follower] = field(default_factory=dict)
    """By sensor."""

    @classmethod
    def fit(cls, healthy: Window, modes: Indices, views: Sequence[slice]) -> tuple[Self, Vector]:
        """Also gives the deviation to add to each sensor's band. Only its own view can explain a sensor."""
        followed: list[int] = []
        widening = np.zeros(len(healthy.sensors))
        for view in views:
            smooth, widening[view] = _wanderers(narrowed(healthy, view), modes)
            followed += [view.start + sensor for sensor in sorted(smooth)]
        noise = np.hypot([sensor.noise for sensor in healthy.sensors], widening).tolist()
        followers = {i: Follower.fit(healthy.times, healthy.values[:, i], noise[i]) for i in followed}
        return cls(followers), widening

    @property
    def sensors(self) -> list[int]:
        """Those that are followed."""
        return list(self.followers)

    def follow(self, times: Vector, values: Matrix, state: Matrix | None) -> tuple[Matrix, Matrix]:
        """The level of each of (rows, sensors), zero for steady sensors, and the state to go on from."""
        levels = np.zeros_like(values)
        state = np.tile(START, (len(self.followers), 1)) if state is None else state.copy()
        for i, (sensor, follower) in enumerate(self.followers.items()):
            levels[:, sensor], state[i] = follower.follow(times, values[:, sensor], state[i])
        return levels, state


def _wanderers(healthy: Window, modes: Indices) -> tuple[list[int], Vector]:
    """The sensors to follow, and the widening of the others."""
    followed: list[int] = []
    widening = np.zeros(len(healthy.sensors))
    if not healthy.sensors:
        return followed, widening
    values = without_gaps(healthy.values)
    changes = np.diff(values, axis=0)
    # What fills a gap has the noise of other sensors, so a step into or within one says nothing.
    changes[np.isnan(np.diff(healthy.values, axis=0))] = 0.0
    settled = modes[1:] == modes[:-1]
    # Of the rows in which it moves, or an analyser that holds each result would seem to have no noise.
    own_noise = np.sum(changes[settled] ** 2, axis=0) / np.maximum(
        2 * np.sum(changes[settled] != 0, axis=0), 1
    )
    driven = residuals(changes).var(axis=0) < (1 - _DRIVEN) * changes.var(axis=0)
    if not settled.all():
        driven |= np.mean(changes[~settled] ** 2, axis=0) > 9 * 2 * own_noise
    for mode in np.unique(modes):
        values[modes == mode] -= values[modes == mode].mean(axis=0)

    # Chance lets trends explain each other roughly, but only a real link leaves nothing slow behind.
    rest = residuals(values)
    candidates = [
        i
        for i, sensor in enumerate(healthy.sensors)
        if not sensor.discrete
        and own_noise[i]
        and rest[:, i].any()
        and _independent_values(rest[:, i]) < _EXPLAINED
    ]
    # One wanderer can hide another by explaining it, so each is taken out before the next is sought.
    while candidates:
        unexplained = residuals(values, beyond_trends=True)
        slow = unexplained.var(axis=0) - own_noise
        swings = {i: _independent_values(unexplained[:, i]) for i in candidates if slow[i] > 0}
        few = [i for i, count in swings.items() if count < _FEWEST_SWINGS]
        if not few:
            break
        worst = max(few, key=lambda i: slow[i] / own_noise[i])
        if slow[worst] > (_SMOOTH - 1) * own_noise[worst] and not driven[worst]:
            followed.append(worst)
            if hidden_by_noise(healthy.values[:, worst]):
                widening[worst] = np.sqrt(slow[worst])
        elif swings[worst] < _FEWEST_SWINGS / 2:
            widening[worst] = _WIDENING * np.sqrt(slow[worst])
        candidates.remove(worst)
        values[:, worst] = 0.0
    return followed, widening


def _independent_values(series: Vector) -> float:
    """The length of a series over its autocorrelation time."""
    power = np.abs(np.fft.rfft(series, 2 * len(series))) ** 2
    correlation = np.fft.irfft(power)[: len(series)] / (series @ series)
    first_zero = np.argmax(correlation <= 0) or len(series)
    return float(len(series) / (2 * correlation[:first_zero].sum() - 1))
