"""A ceiling that brings a CUSUM down when its fault ends.

Left alone, a statistic takes about as long to fall as the fault lasted. A fixed cap cures that, but healthy
autocorrelated residuals reach the cap too, and then a fault cannot stand out. This ceiling follows the size
of the latest residuals instead.
"""

import numpy as np

from faultlens.plugin import Matrix

RECENT = 7
"""How many readings the ceiling rests on. A fault that ended this long ago leaves no trace in it."""


def ceilings(support: Matrix, earlier: Matrix, memory: float) -> tuple[Matrix, Matrix]:
    """What `memory` rows like the recent ones would add up to, and the next call's `earlier`.

    `support` and the ceilings are (rows, ...). `earlier` is (RECENT, ...): the support of the last readings
    before these rows. NaN is a missing reading, which has no ceiling and does not count as recent.
    """
    history = np.concatenate([earlier, support])
    missing = np.isnan(history)
    if not missing.any():
        return memory * np.maximum(_moving_mean(history)[1:], 0.0), history[-RECENT:].copy()

    readings = np.take_along_axis(history, np.argsort(missing, axis=0, kind="stable"), axis=0)
    so_far = np.cumsum(~missing[RECENT:], axis=0)
    mean = np.take_along_axis(_moving_mean(readings), so_far, axis=0)
    latest = np.take_along_axis(readings, np.add.outer(np.arange(RECENT), so_far[-1]), axis=0)
    return np.where(missing[RECENT:], np.inf, memory * np.maximum(mean, 0.0)), latest


def _moving_mean(rows: Matrix) -> Matrix:
    count = len(rows) - RECENT + 1
    total = rows[:count].copy()
    for lag in range(1, RECENT):
        total += rows[lag : lag + count]
    return total / RECENT
