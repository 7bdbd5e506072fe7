"""The batch Wilcoxon test for one change in a column's level (Lung-Yut-Fong, Lévy-Leduc and Cappé 2011).

It sees each sensor alone, so it also flags the sensors that merely follow the one that changed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from faultlens.plugin import Vector

CRITICAL_VALUE = 1.3581
"""The statistic whose p-value is 5%."""

_LEAST_RETURN = 0.1
"""An episode swings the statistic both ways. With less than this share on one side, it is a step."""


@dataclass(frozen=True)
class Change:
    """The likeliest change in a column. Only a small `p_value` says that it is real."""

    row: int
    """The first row after the change that has a reading, counted from zero."""
    statistic: float
    p_value: float
    """The chance of so large a statistic, at any row, in a column that did not change."""
    median_before: float
    median_after: float
    """Up to `until`."""
    until: int | None = None
    """For an episode, the first row after it."""


def find_change(column: Vector, *, autocorrelated: bool = True, episodes: bool = False) -> Change | None:
    """The split that ranks tell apart best, or None if the readings are all equal. Gaps are skipped.

    The published test takes rows to be independent, and so finds a change in nearly every slow sensor.
    `autocorrelated` divides the statistic by the root of the number of rows that count as one.
    It also overlooks a level that goes and comes back, which `episodes` looks for too.
    """
    rows = np.flatnonzero(np.isfinite(column))
    readings = column[rows]
    if len(readings) == 0 or readings.min() == readings.max():
        return None
    ranks = centred_ranks(readings)
    path = wilcoxon_path(ranks)

    def tested(splits: list[int], statistic: float, tail: Callable[[float], float]) -> Change:
        if autocorrelated:
            # A real change looks like autocorrelation too, so each stretch is measured from its own mean.
            statistic /= (
                correlation_time(np.concatenate([r - r.mean() for r in np.split(ranks, splits)])) ** 0.5
            )
        before, after, *_ = (float(np.median(stretch)) for stretch in np.split(readings, splits))
        first, *until = rows[splits].tolist()
        return Change(first, statistic, tail(statistic), before, after, *until)

    step = tested([int(np.abs(path).argmax()) + 1], float(np.abs(path).max()), bridge_tail)
    if not episodes or min(path.max(), -path.min()) < np.ptp(path) * _LEAST_RETURN:
        return step
    ends = sorted([int(path.argmin()) + 1, int(path.argmax()) + 1])
    likelier = min(step, tested(ends, float(np.ptp(path)), bridge_range_tail), key=lambda c: c.p_value)
    # Two tests give two chances of a small p-value.
    return replace(likelier, p_value=min(1.0, 2 * likelier.p_value))


def centred_ranks(readings: Vector) -> Vector:
    """Each reading's rank less the mean rank. Equal readings share the mean of their ranks."""
    _, position, ties = np.unique(readings, return_inverse=True, return_counts=True)
    ranks: Vector = np.cumsum(ties) - ties / 2 - len(readings) / 2
    return ranks[position]


def wilcoxon_path(ranks: Vector) -> Vector:
    """The statistic for a change after each reading but the last, from centred ranks. A rise is positive.

    With no change and independent rows, it tends to a Brownian bridge.
    """
    return -np.cumsum(ranks[:-1]) / float(np.linalg.norm(ranks))


def bridge_tail(level: float) -> float:
    """The chance that a Brownian bridge strays further than `level` from zero, by Kolmogorov's series."""
    if level < 0.1:
        return 1.0
    terms = np.arange(1, 101)
    return min(1.0, float(2 * np.sum((-1.0) ** (terms - 1) * np.exp(-2 * (terms * level) ** 2))))


def bridge_range_tail(level: float) -> float:
    """The chance that the range of a Brownian bridge exceeds `level`, by Kuiper's series."""
    if level < 0.4:
        return 1.0
    squares = (np.arange(1, 101) * level) ** 2
    return min(1.0, float(2 * np.sum((4 * squares - 1) * np.exp(-2 * squares))))


def correlation_time(residuals: Vector) -> float:
    """How many rows tell as much about a mean as one independent row would. At least one.

    Autocorrelations are summed in pairs of lags, up to the first pair that is not positive.
    """
    if not residuals.any():
        return 1.0
    count = len(residuals)
    covariances = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[: count - count % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    return max(1.0, float(2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1))
