"""Minimises the pseudo-likelihood under a group lasso, by proximal gradient with Barzilai-Borwein steps."""

from collections import deque

import numpy as np

from faultlens.plugin import Indices, Matrix
from faultlens_plugins.mixed_cusum.pseudolikelihood import PseudoLikelihood


class GroupLasso:
    """`penalty` × the sum, over pairs of sensors, of the norm of their weights × the root of their count.

    `sensor` numbers the owner of each row of the weights. The last is the constant, which goes free.
    """

    def __init__(self, sensor: Indices, penalty: float) -> None:
        self._members = np.equal.outer(sensor, np.arange(sensor[-1] + 1)).astype(float)
        self._sizes = self._members.sum(axis=0)
        # Each pair appears on both sides of the diagonal.
        self._rates = penalty / 2 * np.sqrt(np.outer(self._sizes, self._sizes))
        self._rates[-1] = self._rates[:, -1] = 0.0
        np.fill_diagonal(self._rates, 0.0)

    def __call__(self, weights: Matrix) -> float:
        return float(np.vdot(self._rates, self._norms(weights)))

    def shrink(self, weights: Matrix, steps: Matrix) -> Matrix:
        """The proximal map, for (sensors, sensors) step sizes."""
        kept: Matrix = np.maximum(1 - steps * self._rates / np.maximum(self._norms(weights), 1e-100), 0.0)
        return weights * self.spread(kept)

    def spread(self, per_pair: Matrix) -> Matrix:
        """(sensors, sensors) to the shape of the weights."""
        return per_pair if self._ungrouped else self._members @ per_pair @ self._members.T

    def average(self, per_weight: Matrix) -> Matrix:
        """The shape of the weights to (sensors, sensors)."""
        shares: Matrix = self._members / self._sizes
        return shares.T @ per_weight @ shares

    def _norms(self, weights: Matrix) -> Matrix:
        return np.abs(weights) if self._ungrouped else np.sqrt(self._members.T @ weights**2 @ self._members)

    @property
    def _ungrouped(self) -> bool:
        return len(self._members) == len(self._sizes)


def minimise(
    loss: PseudoLikelihood, penalty: float, start: Matrix, *, tolerance: float, most_steps: int
) -> Matrix:
    """The best weights found. `tolerance` bounds the gradient that is left, in units of a correlation."""
    lasso = GroupLasso(loss.coordinates.sensor, penalty)

    # A sensor that the others predict well has weights a hundred times the rest, and needs steps to match.
    curvature = loss.curvature(start)
    pair_metric = lasso.average(np.add.outer(curvature, curvature) / 2)
    metric = lasso.spread(pair_metric)

    weights = best = start
    value, gradient = loss(weights)
    least = value + lasso(weights)
    recent = deque([least], maxlen=10)
    step = 0.5
    for _ in range(most_steps):
        trial = lasso.shrink(weights - step * gradient / metric, step / pair_metric)
        move = trial - weights
        lengths = metric * move**2
        if lengths.max() <= (tolerance * min(step, 1.0)) ** 2:
            return trial

        value, trial_gradient = loss(trial)
        value += lasso(trial)
        length = lengths.sum()
        # These steps owe their speed to rising now and then, so only the worst recent value must be beaten.
        if value > max(recent) - 1e-4 * length / step:
            step /= 4
            continue

        step = length / max(np.vdot(move, trial_gradient - gradient), length / 1e3)
        weights, gradient = trial, trial_gradient
        recent.append(value)
        if value < least:
            best, least = weights, value
    return best
