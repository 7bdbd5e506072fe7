"""Independent draws from the mixed model (Laby 2016, end of section 2)."""

from dataclasses import replace
from itertools import product
from math import prod

import numpy as np

from faultlens.plugin import Matrix
from faultlens_plugins.mixed_cusum.model import MixedModel
from faultlens_plugins.mixed_cusum.states import States

_MOST_COMBINATIONS = 2**14
_SWEEPS = 200


def sample(model: MixedModel, count: int, random: np.random.Generator) -> tuple[Matrix, Matrix]:
    """(count, C) of x_C from eq. 3, and then (count, Q) of x_Q from eq. 2.

    The draws are exact while the combinations of states can be listed. Beyond that, each ends a Gibbs chain.
    """
    ising = replace(model, theta=model.marginal_theta(), phi=np.zeros_like(model.phi))
    few = prod(len(choices) for choices in _choices(model.states)) <= _MOST_COMBINATIONS
    discrete = (_by_listing if few else _by_gibbs)(ising, count, random)
    scatter = random.standard_normal((count, len(model.mu))) @ np.linalg.cholesky(model.covariance).T
    return discrete, model.analogue_mean(discrete) + scatter


def _choices(states: States) -> list[Matrix]:
    """For each sensor, its columns in each of its states."""
    return [np.eye(len(group)) if len(group) > 1 else np.array([[0.0], [1.0]]) for group in states.groups]


def _by_listing(ising: MixedModel, count: int, random: np.random.Generator) -> Matrix:
    combinations = np.array([np.concatenate([[], *parts]) for parts in product(*_choices(ising.states))])
    energy = np.einsum("nc,cd,nd->n", combinations, ising.theta, combinations)
    weights = np.exp(energy - energy.max())
    return random.choice(combinations, size=count, p=weights / weights.sum())


def _by_gibbs(ising: MixedModel, count: int, random: np.random.Generator) -> Matrix:
    discrete, analogue = np.zeros((count, len(ising.states))), np.zeros((count, len(ising.mu)))
    for group, choices in list(zip(ising.states.groups, _choices(ising.states), strict=True)) * _SWEEPS:
        # The largest of the logits, each with Gumbel noise added, is a draw from their softmax.
        logits = ising.logits(discrete, analogue)[:, group] @ choices.T
        discrete[:, group] = choices[(logits + random.gumbel(size=logits.shape)).argmax(axis=1)]
    return discrete
