"""Learns the model by penalised pseudo-likelihood, with the penalty chosen on held-out blocks."""

from dataclasses import dataclass, replace

import numpy as np

from faultlens.plugin import Matrix, Vector
from faultlens_plugins.mixed_cusum.blocks import Training
from faultlens_plugins.mixed_cusum.model import MixedModel
from faultlens_plugins.mixed_cusum.pseudolikelihood import PseudoLikelihood
from faultlens_plugins.mixed_cusum.solver import minimise

_STRENGTHS = (0.03, 0.1, 0.3, 1.0, 3.0)
"""The penalties to try, in units of 1 / √rows, which is the size of a chance correlation."""


@dataclass(frozen=True)
class Trial:
    """How one penalty did on rows that it was not fitted to."""

    penalty: float
    loss: float
    squared_errors: Vector
    """(Q,). The mean of (x − e)² in the median block."""


def choose_penalty(training: Training, given: float | None) -> Trial:
    """Leaves out each block in turn, and raises the penalty for as long as that helps."""
    blocks = training.blocks
    rows = sum(block.count for block in blocks)
    penalties = [strength / rows**0.5 for strength in _STRENGTHS] if given is None else [given]
    if len(blocks) == 1:
        return Trial(penalties[-1], np.inf, np.zeros(training.coordinates.analogue_count))

    kept = [training.loss(blocks[:i] + blocks[i + 1 :]) for i in range(len(blocks))]
    held_out = [training.loss([block]) for block in blocks]
    trials: list[Trial] = []
    for penalty in penalties:
        fits = [fit_weights(loss, penalty, tolerance=0.1 / rows**0.5, most_steps=60) for loss in kept]
        trials.append(_judge(penalty, fits, held_out))
        if len(trials) > 2 and trials[-1].loss > trials[-2].loss:
            break
    return min(trials, key=lambda trial: trial.loss)


def fit_weights(
    loss: PseudoLikelihood, penalty: float, *, tolerance: float = 3e-4, most_steps: int = 400
) -> Matrix:
    """The (z, z) weights of least penalised loss."""
    return minimise(loss, penalty, _first_guess(loss, penalty), tolerance=tolerance, most_steps=most_steps)


def with_definite_delta(model: MixedModel) -> MixedModel:
    """Each conditional is proper on its own, so the pseudo-likelihood does not keep Δ positive definite."""
    values, vectors = np.linalg.eigh(model.delta)
    # Q standardised columns have a variance of at most Q in any direction. The rest is room for the ridge.
    least = 0.5 / max(len(values), 1)
    if (values >= least).all():
        return model
    return replace(model, delta=(vectors * np.maximum(values, least)) @ vectors.T)


def with_refitted_theta(model: MixedModel, loss: PseudoLikelihood, penalty: float) -> MixedModel:
    """Takes Θ from eq. 3, fitted to the discrete sensors alone.

    Where a flow gives its pump's status away, a wide range of Θ predicts the status perfectly and the
    pseudo-likelihood cannot choose. Yet the choice decides what status is expected once the flow is missing.
    """
    if not model.phi.size:
        return model
    at = replace(loss.coordinates, analogue_count=0)
    keep = np.append(np.arange(len(at.states)), -1)
    alone = replace(loss, coordinates=at, moments=loss.moments[np.ix_(keep, keep)], rows=loss.rows[:, keep])
    return model.with_marginal_theta(at.model(fit_weights(alone, penalty)).theta)


def _judge(penalty: float, fits: list[Matrix], held_out: list[PseudoLikelihood]) -> Trial:
    pairs = list(zip(held_out, fits, strict=True))
    errors = np.array([loss.squared_errors(weights) for loss, weights in pairs])
    surprise = sum(loss.discrete_terms(weights)[0] for loss, weights in pairs)
    # Each σ takes its best value for the block. Otherwise one drifting sensor, which only a wide σ can
    # excuse, would choose a heavy penalty for all.
    return Trial(penalty, surprise + np.log(errors).sum() / 2, np.median(errors, axis=0))


def _first_guess(loss: PseudoLikelihood, penalty: float) -> Matrix:
    """Independent discrete sensors, and a ridge regression of the analogue ones on them.

    The lasso leaves each sensor an unexplained variance of about `penalty`, and so does a ridge of that size.
    """
    at = loss.coordinates
    ridge = np.diag(np.append(np.full(len(at.sensor) - 1, penalty), 0.0))
    gaussian = at.model(np.linalg.inv(loss.moments + ridge) * at.free)
    chances = np.clip(
        (loss.shares * loss.outcomes).sum(axis=0) / (loss.shares.sum(axis=0) + 1e-9), 1e-6, None
    )
    logits = np.log(chances) - np.log1p(-chances * at.states.binary)
    return at.weights(gaussian.with_marginal_theta(np.diag(logits)))
