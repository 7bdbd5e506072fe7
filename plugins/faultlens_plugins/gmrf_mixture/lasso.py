"""The graphical lasso, by the alternating direction method of multipliers (ADMM)."""

import logging

import numpy as np

from faultlens.plugin import Matrix

log = logging.getLogger(__name__)

_TINY = 1e-12
_LEAST_EIGENVALUE = 1e-8
"""Of the correlations. With no penalty, a singular covariance has no optimum."""

_ROUNDS_PER_STEP = 10
"""The step is adjusted this often to balance the two residuals. Adjusted every round, it oscillates."""


def graphical_lasso(
    covariance: Matrix, penalty: float, *, tolerance: float = 1e-4, rounds: int = 2000
) -> Matrix:
    """The precision P that maximises ln|P| − tr(P · covariance) − penalty · Σ|P_ij| (Idé 2016, eq. 36).

    As in the paper, the sum includes the diagonal. The result is positive definite, converged or not.
    """
    # The diagonal of P is positive, so its penalty is a ridge. Unit variances let one step suit all entries.
    scale = np.sqrt(np.maximum(covariance.diagonal() + penalty, _TINY))
    units = np.outer(scale, scale)
    correlation, penalties = covariance / units, penalty / units
    np.fill_diagonal(correlation, 1.0)
    np.fill_diagonal(penalties, 0.0)
    precision: Matrix = _admm(correlation, penalties, tolerance, rounds) / units
    return (precision + precision.T) / 2


def _admm(correlation: Matrix, penalties: Matrix, tolerance: float, rounds: int) -> Matrix:
    """Keeps a positive definite copy of the precision and a sparse one, and draws them together."""
    # A matrix that is no covariance may have no optimum, so the nearest covariance stands in for it.
    spectrum, axes = np.linalg.eigh(correlation)
    spectrum = np.maximum(spectrum, _LEAST_EIGENVALUE)
    correlation = (axes * spectrum) @ axes.T
    definite: Matrix = (axes / spectrum) @ axes.T
    if not penalties.any():
        return definite

    sparse, dual, step = definite, np.zeros_like(correlation), spectrum[0]
    for round_ in range(rounds):
        definite = _likelihood_step(step * sparse - dual - correlation, step)
        before, sparse = sparse, _soft_threshold(definite + dual / step, penalties / step)
        dual += step * (definite - sparse)
        disagreement = np.abs(definite - sparse).max() / sparse.max()
        movement = step * np.abs(sparse - before).max()
        # What the optimality conditions would lose in going from the definite copy to the sparse one.
        inverse = correlation + dual
        if movement < tolerance and np.abs(inverse @ (definite - sparse) @ inverse).max() < tolerance:
            break
        if round_ % _ROUNDS_PER_STEP == 0:
            step *= np.clip(np.sqrt((disagreement + _TINY) / (movement + _TINY)), 1 / 3, 3)
    else:
        log.warning("The graphical lasso did not converge in %d rounds. A larger rho helps.", rounds)
    return sparse if np.linalg.eigvalsh(sparse)[0] > 0 else definite


def _likelihood_step(target: Matrix, step: float) -> Matrix:
    """Solves step · P − P⁻¹ = target, one eigenvalue at a time. Each has one positive root."""
    spectrum, axes = np.linalg.eigh(target)
    larger = (np.abs(spectrum) + np.sqrt(spectrum**2 + 4 * step)) / 2
    solution: Matrix = (axes * np.where(spectrum > 0, larger / step, 1 / larger)) @ axes.T
    return solution


def _soft_threshold(values: Matrix, amount: Matrix) -> Matrix:
    """Moves each value towards zero by `amount`, and no further than zero."""
    return values - np.minimum(np.maximum(values, -amount), amount)
