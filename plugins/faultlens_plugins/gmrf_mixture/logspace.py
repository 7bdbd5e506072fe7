"""Sums of probabilities that are held as logarithms."""

import numpy as np

from faultlens.plugin import Matrix

_NEGLIGIBLE = -100.0
"""Terms further below the largest add nothing, and `exp` is slow where it underflows."""


def log_sum(logs: Matrix, axis: int = 0) -> Matrix:
    """ln Σ exp(logs) along an axis."""
    top = logs.max(axis=axis, keepdims=True)
    total: Matrix = np.log(np.exp(np.maximum(logs - top, _NEGLIGIBLE)).sum(axis=axis)) + top.squeeze(axis)
    return total


def normalised(logs: Matrix) -> Matrix:
    """exp(logs), scaled to sum to one along the first axis."""
    weights = np.exp(np.maximum(logs - logs.max(axis=0), _NEGLIGIBLE))
    shares: Matrix = weights / weights.sum(axis=0)
    return shares
