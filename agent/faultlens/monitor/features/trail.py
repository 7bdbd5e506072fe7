"""Rows as the monitor keeps them."""

from dataclasses import dataclass

import numpy as np

from faultlens.plugin import Matrix, Vector


@dataclass(frozen=True)
class Trail:
    """Readings in the user's units, with the levels that wandering sensors were judged against."""

    times: Vector
    values: Matrix
    levels: Matrix

    def __getitem__(self, rows: slice) -> "Trail":
        return Trail(self.times[rows], self.values[rows], self.levels[rows])

    def __add__(self, later: "Trail") -> "Trail":
        return Trail(
            np.concatenate([self.times, later.times]),
            np.concatenate([self.values, later.values]),
            np.concatenate([self.levels, later.levels]),
        )
