"""The mode finder: the mixture's modes, kept only where an operator would call them different."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from faultlens.plugin import Indices, Mask, Matrix, ModeFinder, Options, Router, Window
from faultlens_plugins.gmrf_mixture.mixture import Mixture, batches
from faultlens_plugins.gmrf_mixture.search import find_modes, joined, one_hot, pairs
from faultlens_plugins.gmrf_mixture.training import Training
from faultlens_plugins.gmrf_mixture.variational import Prior, fit_mixture
from faultlens_plugins.linear.columns import RIDGE, Columns

_RHO = 2.0

_SHORTEST_STAY = 10
"""Rows. Where modes last, a cluster that is usually left sooner is a ramp or a spike."""


class ModeOptions(Options):
    max_modes: int = Field(default=8, ge=1, le=32)
    """The most modes to report."""

    min_share: float = Field(default=0.03, ge=0, le=0.5)
    """The least share of the healthy rows that makes a mode."""

    min_rows: int = Field(default=30, ge=1)
    """The fewest healthy rows that make a mode."""


@dataclass(frozen=True)
class GmrfRouter(Router):
    columns: Columns
    mixture: Mixture

    def route(self, window: Window) -> Indices:
        modes = np.zeros(len(window), dtype=np.intp)
        if len(self.mixture.modes) > 1:
            for at, rows in batches(self.columns, window.values):
                predictions = self.mixture.predict(rows, self.columns.groups)
                modes[at] = self.mixture.robust_log_posterior(predictions).argmax(axis=0)
        return modes


class GmrfModeFinder(ModeFinder[ModeOptions]):
    """Finds distinct, well-populated operating modes, and keeps to them when one sensor is wrong."""

    name = "gmrf_mixture"
    options_type = ModeOptions
    router_type = GmrfRouter

    def fit(self, healthy: Window) -> GmrfRouter:
        training = Training.of(healthy)
        at, sample = training.for_search()
        weights = self._operating_modes(sample, stride=training.total / max(len(at), 1))
        if len(weights) < 2:
            at, weights = np.arange(len(training.rows)), np.ones((1, len(training.rows)))
        # One round, because more would let a mode widen to take in the ramps.
        prior = Prior(_RHO, strength=0.0, noise=training.noise, ridge=RIDGE, within_mode=True)
        return GmrfRouter(training.columns, fit_mixture(training.rows[at], weights, prior, rounds=1))

    def _operating_modes(self, rows: Matrix, stride: float) -> Matrix:
        """(modes, rows), with no weight on rows of no mode. Each row stands for `stride` healthy ones."""
        weights = find_modes(rows, self.options.max_modes)
        if len(weights) == 1:
            return weights
        weights = _joined_across_ridges(rows, one_hot(weights.argmax(axis=0)))
        counts = weights.sum(axis=1)
        populous = counts >= max(self.options.min_share * len(rows), self.options.min_rows / stride)
        return weights.compress(populous & ~_passing(weights, stride), axis=0)


def _joined_across_ridges(rows: Matrix, weights: Matrix) -> Matrix:
    """Joins clusters until a valley runs between every two."""
    while len(weights) > 1:
        touching = next(((a, b) for a, b, _, pair in pairs(rows, weights) if not pair.lie_apart()), None)
        if touching is None:
            break
        weights = joined(weights, *touching)
    return weights


def _passing(weights: Matrix, stride: float) -> Mask:
    """(clusters,). Those that the machine only passes through. None, if the rows are in no order."""
    counts = weights.sum(axis=1)
    visits = (np.diff(weights, axis=1, prepend=0.0) > 0).sum(axis=1)
    visits_if_shuffled = counts @ (1 - counts / counts.sum())
    passing: Mask = (counts * stride < _SHORTEST_STAY * visits) & (visits.sum() < visits_if_shuffled / 2)
    return passing
