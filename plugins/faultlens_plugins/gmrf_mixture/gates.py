"""The second variational stage and the score (Idé 2016, section 3).

`log_density` is ln N(x_i | u_i^k, w_i^k), as (modes, rows, columns).
"""

import numpy as np

from faultlens.plugin import Mask, Matrix
from faultlens_plugins.gmrf_mixture.logspace import log_sum, normalised

_ALPHA = 1.0
_ROUNDS = 50
_TOLERANCE = 1e-3


def fit_gates(log_density: Matrix, present: Mask) -> Matrix:
    """ln θ as (modes, columns), by eq. 15-18. `present` is (rows, columns)."""
    from scipy.special import digamma

    density = normalised(log_density)
    counts = np.ones((len(density), 1)) * present.sum(axis=0) / len(density)
    for _ in range(_ROUNDS):
        a = _ALPHA + counts  # eq. 15
        log_theta: Matrix = digamma(a) - digamma(a.sum(axis=0))  # eq. 16
        theta = np.exp(log_theta)
        total = np.einsum("kc,knc->nc", theta, density)  # the denominator of eq. 17
        before, counts = counts, theta * np.einsum("knc,nc->kc", density, present / total)  # eq. 18
        if np.abs(counts - before).max() < _TOLERANCE * len(present):
            break
    return log_theta


def log_gates(log_theta: Matrix, log_density: Matrix) -> Matrix:
    """ln g of eq. 21, as (modes, rows, columns)."""
    weighted = log_theta + log_density
    return weighted - log_sum(weighted)


def anomaly_score(log_gate: Matrix, log_density: Matrix) -> Matrix:
    """Eq. 22, as (rows, columns)."""
    return -log_sum(log_gate + log_density)
