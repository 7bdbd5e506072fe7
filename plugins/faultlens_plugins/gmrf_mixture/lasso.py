"""The graphical lasso, by the alternating direction method of multipliers (ADMM)."""

import logging

import numpy as np

from faultlens.plugin import Matrix

log = logging.getLogger(__name__)

_LEAST_VARIANCE = 1e-12
_LEAST_PENALTY = 1e-8
"""On the diagonal, relative to the variance. With none, a singular covariance has no optimum."""


def graphical_lasso(
    covariance: Matrix, penalty: float, *, tolerance: float = 1e-4, rounds: int = 2000
) -> Matrix:
    """The precision P that maximises ln|P| − tr(P · covariance) − penalty · Σ|P_ij| (Idé 2016, eq. 36).

    As in the paper, the sum includes the diagonal. The result is positive definite, converged or not.
    """
    # The diagonal of P is positive, so its penalty is a ridge. Unit variances let one step suit all entries.
    scale = np.sqrt(np.maximum(covariance.diagonal() + penalty, _LEAST_VARIANCE))
    units = np.outer(scale, scale)
    correlation, penalties = covariance / units, penalty / units
    np.fill_diagonal(correlation, 1 + _LEAST_PENALTY)
    np.fill_diagonal(penalties, 0.0)
    precision: Matrix = _admm(correlation, penalties, tolerance, rounds) / units
    return precision


def _admm(correlation: Matrix, penalties: Matrix, tolerance: float, rounds: int) -> Matrix:
    """Keeps a positive definite copy of the precision and a sparse one, and draws them together."""
    spectrum, axes = np.linalg.eigh(correlation)
    spectrum = np.maximum(spectrum, _LEAST_PENALTY)
    definite = sparse = (axes / spectrum) @ axes.T
    dual = np.zeros_like(correlation)
    step = spectrum[0] if penalties.any() else 0.0

    for _ in range(rounds if step else 0):
        definite = _likelihood_step(step * sparse - dual - correlation, step)
        before, sparse = sparse, soft_threshold(definite + dual / step, penalties / step)
        dual += step * (definite - sparse)
        disagreement = np.abs(definite - sparse).max() / sparse.max()
        movement = step * np.abs(sparse - before).max()
        if max(disagreement, movement) < tolerance:
            break
        if max(disagreement, movement) > 5 * min(disagreement, movement):
            step *= 1.5 if disagreement > movement else 1 / 1.5
    else:
        if step:
            log.warning("The graphical lasso did not converge in %d rounds. A larger rho helps.", rounds)

    best: Matrix = sparse if np.linalg.eigvalsh(sparse)[0] > 0 else definite
    return (best + best.T) / 2


def _likelihood_step(target: Matrix, step: float) -> Matrix:
    """Solves step · P − P⁻¹ = target, one eigenvalue at a time. Each has one positive root."""
    spectrum, axes = np.linalg.eigh(target)
    larger = (np.abs(spectrum) + np.sqrt(spectrum**2 + 4 * step)) / 2
    solution: Matrix = (axes * np.where(spectrum > 0, larger / step, 1 / larger)) @ axes.T
    return solution


def soft_threshold(values: Matrix, amount: Matrix | float) -> Matrix:
    """Moves each value towards zero by `amount`, and no further than zero."""
    return values - np.minimum(np.maximum(values, -amount), amount)
