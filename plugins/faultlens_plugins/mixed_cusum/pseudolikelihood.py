"""The pseudo-likelihood of the mixed model (Lee and Hastie 2015).

Learning works on z: the standardised discrete columns, then the analogue ones, then a constant 1. Eq. 1 of
Laby 2016 is then exp(−z' W z / 2), and the one symmetric matrix of `weights` W holds Θ, μ, Δ and Φ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlens.plugin import Indices, Mask, Matrix, Vector
from faultlens_plugins.mixed_cusum.model import MixedModel
from faultlens_plugins.mixed_cusum.states import States

_LEAST_CURVATURE = 0.02


@dataclass(frozen=True)
class Coordinates:
    """The meaning of each entry of z, and the way between weights and the paper's parameters."""

    states: States
    centre: Vector
    """(C,). With `scale`, what standardises the discrete columns."""
    scale: Vector
    analogue_count: int

    @property
    def discrete(self) -> slice:
        return slice(len(self.states))

    @property
    def analogue(self) -> slice:
        return slice(len(self.states), -1)

    @cached_property
    def sensor(self) -> Indices:
        """(z,). Numbers the sensors from zero in the order of z. The constant counts as the last."""
        discrete = np.unique_inverse(self.states.owner).inverse_indices
        return np.append(discrete, len(self.states.groups) + np.arange(self.analogue_count + 1))

    @cached_property
    def free(self) -> Mask:
        """(z, z). The weights that mean something: all between two sensors, and the diagonal of Δ."""
        free = np.not_equal.outer(self.sensor, self.sensor)
        free[self.analogue, self.analogue] = True
        return free

    def model(self, weights: Matrix) -> MixedModel:
        c, q = self.discrete, self.analogue
        raw = self._standardiser.T @ weights @ self._standardiser
        return MixedModel(
            -raw[c, c] / 2 - np.diag(raw[c, -1]), -raw[q, -1], raw[q, q], -raw[c, q], self.states
        )

    def weights(self, model: MixedModel) -> Matrix:
        c, q = self.discrete, self.analogue
        half = np.zeros(self.free.shape)
        half[c, c], half[c, q], half[c, -1] = -model.theta, -model.phi, -model.theta.diagonal()
        half[q, q], half[q, -1] = model.delta / 2, -model.mu
        restore = np.linalg.inv(self._standardiser)
        weights: Matrix = restore.T @ ((half + half.T) * self.free) @ restore * self.free
        return weights

    @cached_property
    def _standardiser(self) -> Matrix:
        """(z, z). Takes (x_C, x_Q, 1) to z."""
        matrix = np.diag(np.append(1 / self.scale, np.ones(self.analogue_count + 1)))
        matrix[self.discrete, -1] = -self.centre / self.scale
        return matrix


@dataclass(frozen=True)
class PseudoLikelihood:
    """The mean over rows of −ln p(sensor | all other sensors), summed over sensors, up to a constant."""

    coordinates: Coordinates
    moments: Matrix
    """(z, z). The mean of z z', which is all that the analogue terms need."""
    rows: Matrix
    """(rows, z), with no gaps, for the discrete terms."""
    outcomes: Matrix
    """(rows, C). The discrete columns, from 0 to 1."""
    shares: Matrix
    """(rows, C). Each outcome's share in the mean: zero for a missing one."""

    def __call__(self, weights: Matrix) -> tuple[float, Matrix]:
        """The loss and its symmetric gradient. The loss is infinite unless Δ has a positive diagonal."""
        at = self.coordinates
        gradient = np.zeros_like(weights)
        if (weights.diagonal()[at.analogue] <= 0).any():
            return np.inf, gradient
        analogue_loss, gradient[:, at.analogue] = self._analogue_terms(weights)
        discrete_loss, gradient[:, at.discrete] = self.discrete_terms(weights)
        return analogue_loss + discrete_loss, (gradient + gradient.T) * at.free / 2

    def discrete_terms(self, weights: Matrix) -> tuple[float, Matrix]:
        """The loss of the logistic and multinomial regressions, and its (z, C) gradient."""
        at = self.coordinates
        if not len(at.states):
            return 0.0, weights[:, at.discrete]
        surprise, slope = at.states.surprise(self._logits(weights), self.outcomes)
        return float(np.vdot(self.shares, surprise)), self.rows.T @ (self.shares * slope) / -at.scale

    def squared_errors(self, weights: Matrix) -> Vector:
        """(Q,). The mean of (x − e)² for each analogue variable."""
        at = self.coordinates.analogue
        regressions = weights[:, at] / weights.diagonal()[at]
        errors: Vector = (regressions * (self.moments @ regressions)).sum(axis=0)
        return errors

    def curvature(self, weights: Matrix) -> Vector:
        """(z,). About the second derivative of each variable's term: its variance given the others."""
        at = self.coordinates
        chances = at.states.probabilities(self._logits(weights))
        discrete = (self.shares * chances * (1 - chances)).sum(axis=0) / at.scale**2 + _LEAST_CURVATURE
        return np.concatenate([discrete, 1 / weights.diagonal()[at.analogue], [_LEAST_CURVATURE]])

    def _analogue_terms(self, weights: Matrix) -> tuple[float, Matrix]:
        # With x − e = z' W_i / Δ_ii, the term of variable i is (Δ_ii (x − e)² − ln Δ_ii) / 2.
        at = self.coordinates.analogue
        precision = weights.diagonal()[at]
        regressions = weights[:, at] / precision
        gradient = self.moments @ regressions
        errors = (regressions * gradient).sum(axis=0)
        gradient[at] -= np.diag(errors + 1 / precision) / 2
        return float(precision @ errors - np.log(precision).sum()) / 2, gradient

    def _logits(self, weights: Matrix) -> Matrix:
        return self.rows @ (weights[:, self.coordinates.discrete] / -self.coordinates.scale)
