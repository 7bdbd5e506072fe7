"""Healthy rows, made ready for fitting."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlens.plugin import Indices, Mask, Matrix, Vector, Window
from faultlens_plugins.linear.columns import Columns

_MOST_CELLS = 500_000
_MOST_CELLS_WITH_GAPS = 150_000
_MOST_SEARCH_ROWS = 3000
_MOST_DONORS = 1000

_LEAST_VARIANCE = 1e-6
"""Of a standardised column within a mode. It bounds the log densities, which are subtracted."""

_WILD = 1000.0
"""A reading this many times the usual range away from it is an error code, and would set the scale."""


@dataclass(frozen=True)
class Sample:
    """What the search for modes sees: some rows of the well-recorded analogue columns."""

    rows: Matrix
    """(rows, columns), oldest first, with no gaps and no two readings equal."""
    at: Indices
    """(rows,). Where they are among the training rows."""
    coarse: Mask
    """(columns,). Whether most of a column's readings repeat another."""


@dataclass(frozen=True)
class Training:
    columns: Columns
    rows: Matrix
    """(rows, columns), standardised, oldest first, and thinned if there were very many."""
    noise: Vector
    """(columns,). The least variance of each column."""
    analogue: Mask
    """(columns,)."""

    @classmethod
    def of(cls, healthy: Window) -> Self:
        cells = _MOST_CELLS_WITH_GAPS if np.isnan(healthy.values).any() else _MOST_CELLS
        kept = healthy[thinned(len(healthy), max(cells // len(healthy.sensors), _MOST_SEARCH_ROWS))]
        kept = Window(kept.sensors, kept.times, _without_wild_readings(kept.values))
        columns = Columns.fit(kept)
        analogue = np.array([not sensor.discrete for sensor in kept.sensors])[columns.owner]
        noise = np.maximum(columns.noise, _LEAST_VARIANCE)
        return cls(columns, columns.encode(kept.values), noise, analogue)

    def sample(self) -> Sample:
        """A mixture gains without limit by giving each level of a sensor a mode of its own.

        So discrete sensors are left out, and rounded readings are spread evenly between their levels.
        """
        at = thinned(len(self.rows), _MOST_SEARCH_ROWS)
        present = np.isfinite(self.rows[at])
        levels = [np.unique(column[np.isfinite(column)]) for column in self.rows[at].T]
        variety = np.array([len(each) for each in levels])
        readings = present.sum(axis=0) * (self.analogue & (variety > 1))
        useful = np.flatnonzero(readings > readings.max() / 2)
        at = at[present[:, useful].any(axis=1)]

        rows = _filled_from_neighbours(self.rows[np.ix_(at, useful)])
        steps = np.array([np.quantile(np.diff(levels[column]), 0.5, method="lower") for column in useful])
        rng = np.random.default_rng(0)
        rows += steps * rng.uniform(-0.5, 0.5, rows.shape)
        rows += np.sqrt(self.noise[useful]) * rng.standard_normal(rows.shape)
        return Sample(rows, at, coarse=(variety < readings / 2)[useful])


def thinned(count: int, most: int) -> Indices:
    """At most `most` of `count` rows, in order. A regular stride could beat against a machine's cycle."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def _without_wild_readings(values: Matrix) -> Matrix:
    ordered = np.sort(values, axis=0)
    last = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    trim = np.ceil(last / 100).astype(np.intp)
    low, high = np.take_along_axis(ordered, np.array([trim, last - trim]), axis=0)
    reach = np.where(high > low, _WILD * (high - low), np.inf)
    return np.where((values < low - reach) | (values > high + reach), np.nan, values)


def _filled_from_neighbours(rows: Matrix) -> Matrix:
    """Fills each gap from the most similar row that has the reading. A mean would fall between modes."""
    present = np.isfinite(rows)
    known = np.where(present, rows, 0.0)
    # At first a donor's own gaps count as average readings. The second pass has better guesses for them.
    filled = known.copy()
    for column in np.tile(np.flatnonzero(~present.all(axis=0)), 2):
        takers, donors = np.flatnonzero(~present[:, column]), np.flatnonzero(present[:, column])
        donors = filled[donors[thinned(len(donors), _MOST_DONORS)]]
        distance = present[takers] @ (donors**2).T - 2 * known[takers] @ donors.T
        filled[takers, column] = donors[distance.argmin(axis=1), column]
    return filled
