"""Healthy rows, reduced to what the pseudo-likelihood needs, in contiguous blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlens.plugin import Matrix, Vector
from faultlens_plugins.linear.normal import Normal, expected_moments, fit_normal
from faultlens_plugins.mixed_cusum.layout import Layout
from faultlens_plugins.mixed_cusum.pseudolikelihood import Coordinates, PseudoLikelihood

_BLOCKS = 3
_MOST_ROWS = 4500
"""The most rows for the work that repeats. Second moments always use every row."""
_STATE_FLOOR = 1e-3
"""Keeps 1-of-K columns, which sum to one, from making the moments singular."""
_LEAST_FLOOR = 1e-8


@dataclass(frozen=True)
class Block:
    count: int
    moments: Matrix
    """(z, z). The mean of z z' over all `count` rows, in expectation over their gaps."""
    rows: Matrix
    """(some rows, z), with a random draw in each gap."""
    outcomes: Matrix
    """(some rows, C), with NaN in each gap."""


@dataclass(frozen=True)
class Training:
    coordinates: Coordinates
    blocks: tuple[Block, ...]
    guide: Normal
    """All the standardised columns as one normal distribution, which gaps are integrated over."""

    @classmethod
    def of(cls, layout: Layout, values: Matrix, ridge: float) -> Self:
        """From (rows, sensors). `ridge` is added to the variance of each standardised analogue column."""
        random = np.random.default_rng(0)
        floor = layout.columns.noise + max(ridge, _LEAST_FLOOR)
        floor[layout.discrete] = _STATE_FLOOR
        guide = fit_normal(layout.encode(_thin(values, _MOST_ROWS, random)), floor)

        parts = np.array_split(values, min(_BLOCKS, len(values)))
        blocks = tuple(_block(layout, layout.encode(part), guide, floor, random) for part in parts)
        centre, scale = layout.columns.centre[layout.discrete], layout.columns.scale[layout.discrete]
        return cls(Coordinates(layout.states, centre, scale, len(layout.analogue)), blocks, guide)

    def loss(self, blocks: Sequence[Block]) -> PseudoLikelihood:
        """The pseudo-likelihood of these blocks together."""
        moments = np.average([b.moments for b in blocks], axis=0, weights=[b.count for b in blocks])
        outcomes = np.concatenate([block.outcomes for block in blocks])
        seen = ~np.isnan(outcomes)

        # Half a reading is added to every state, or one that never occurs would have an infinite weight.
        count = np.maximum(seen.sum(axis=0), 1)
        choices = np.maximum(self.coordinates.states.width, 2)
        smoothed = (np.nan_to_num(outcomes) * count + 0.5) / (count + choices / 2)
        rows = np.concatenate([block.rows for block in blocks])
        return PseudoLikelihood(self.coordinates, moments, rows, smoothed, seen / len(rows))


def _block(
    layout: Layout, encoded: Matrix, guide: Normal, floor: Vector, random: np.random.Generator
) -> Block:
    order = np.concatenate([layout.discrete, layout.analogue])
    mean, covariance = expected_moments(guide, encoded, np.ones(len(encoded)))
    # A gap's expected variance already holds the floor.
    covariance += np.diag(floor * np.isfinite(encoded).mean(axis=0))
    mean = np.append(mean[order], 1.0)
    moments = np.pad(covariance[np.ix_(order, order)], (0, 1)) + np.outer(mean, mean)

    some = _thin(encoded, _MOST_ROWS // _BLOCKS, random)
    rows = np.column_stack([_draw_gaps(guide, some, random)[:, order], np.ones(len(some))])
    return Block(len(encoded), moments, rows, layout.chances(some).round())


def _thin(rows: Matrix, most: int, random: np.random.Generator) -> Matrix:
    # At random, because a fixed stride could fall in step with a machine's cycle.
    return rows if len(rows) <= most else rows[random.choice(len(rows), most, replace=False)]


def _draw_gaps(guide: Normal, rows: Matrix, random: np.random.Generator) -> Matrix:
    """Each gap drawn given the rest of its row. Its mean alone would make the links look too sure."""
    missing = np.isnan(rows)
    if not missing.any():
        return rows
    root = np.linalg.cholesky(guide.precision)
    scatter = random.standard_normal(size=(len(rows), len(guide.mean))) @ np.linalg.inv(root)
    return np.where(missing, guide.conditionals(rows - scatter).mean + scatter, rows)
