"""The mode finder: the mixture's modes, kept only where an operator would call them different."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from faultlens.plugin import Indices, Matrix, ModeFinder, Options, Router, Window
from faultlens_plugins.gmrf_mixture.mixture import Mixture, batches
from faultlens_plugins.gmrf_mixture.search import find_modes, joined, one_hot, pairs
from faultlens_plugins.gmrf_mixture.separation import Pair
from faultlens_plugins.gmrf_mixture.stays import passing_modes
from faultlens_plugins.gmrf_mixture.training import Sample, Training
from faultlens_plugins.gmrf_mixture.variational import Prior, fit_mixture
from faultlens_plugins.linear.columns import RIDGE, Columns

_RHO = 2.0

_SHORTEST_STAY = 10
"""Rows. Where modes last, a cluster that is usually left sooner is a ramp or a spike."""

_BRIEF_ROWS = 100
_BRIEF_DISTANCE = 5.0
"""A cluster of fewer rows, and fewer standard deviations from another, is an episode within that one."""


class ModeOptions(Options):
    max_modes: int = Field(default=8, ge=1, le=32)
    """The most modes to report."""

    min_share: float = Field(default=0.03, ge=0, le=0.5)
    """The least share of the healthy rows that makes a mode."""

    min_rows: int = Field(default=50, ge=1)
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
        sample = training.sample()
        at, weights = sample.at, self._operating_modes(sample, len(healthy))
        if len(weights) < 2:
            at, weights = np.arange(len(training.rows)), np.ones((1, len(training.rows)))
        # One round, because more would let a mode widen to take in the ramps.
        prior = Prior(_RHO, strength=0.0, noise=training.noise, ridge=RIDGE, within_mode=True)
        mixture = fit_mixture(training.rows[at], weights, prior, rounds=1)

        lasting = np.flatnonzero(~passing_modes(mixture, training.columns, healthy.values, _SHORTEST_STAY))
        shares = mixture.shares[lasting] / mixture.shares[lasting].sum()
        return GmrfRouter(training.columns, Mixture(shares, tuple(mixture.modes[k] for k in lasting)))

    def _operating_modes(self, sample: Sample, healthy_rows: int) -> Matrix:
        """(modes, rows), with no weight on rows that belong to no mode."""
        weights = find_modes(sample, self.options.max_modes)
        if len(weights) == 1:
            return weights
        weights = _joined_across_ridges(sample, one_hot(weights.argmax(axis=0)))
        populous = weights.mean(axis=1) >= max(self.options.min_share, self.options.min_rows / healthy_rows)
        return weights.compress(populous, axis=0)


def _joined_across_ridges(sample: Sample, weights: Matrix) -> Matrix:
    """Joins clusters until a valley runs between every two."""
    while touching := next(((a, b) for a, b, _, pair in pairs(sample, weights) if not _distinct(pair)), None):
        weights = joined(weights, *touching)
    return weights


def _distinct(pair: Pair) -> bool:
    brief = min(pair.first.sum(), pair.second.sum()) < _BRIEF_ROWS
    return pair.lie_apart() and (not brief or pair.distance > _BRIEF_DISTANCE)
