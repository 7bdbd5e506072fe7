"""The discrete variables of rows with missing readings.

Missing analogue readings are integrated out exactly. So is a row's one missing discrete sensor, as far as its
own probabilities go. Several are inferred together by mean field, and all stand in by their probabilities
when another sensor is predicted. Those probabilities have seen that sensor, so the error is towards silence.
"""

import numpy as np

from faultlens.plugin import Matrix
from faultlens_plugins.mixed_cusum.model import MixedModel

_SWEEPS = 3
_MOST_CELLS = 500_000
"""Bounds the memory of the matrices that are built for each row."""


def infer_states(
    model: MixedModel, discrete: Matrix, analogue: Matrix, guess: Matrix
) -> tuple[Matrix, Matrix]:
    """`discrete` with probabilities in its gaps, and its logits given the readings present, both (rows, C).

    Mean field starts from `guess`, which is (rows, C).
    """
    step = max(1, _MOST_CELLS // (discrete.shape[1] + analogue.shape[1]) ** 2)
    missing = np.isnan(discrete)
    filled, logits = np.where(missing, guess, discrete), np.empty_like(discrete)
    for start in range(0, len(discrete), step):
        rows = slice(start, start + step)
        alone, pairs = _integrate_analogue_gaps(model, analogue[rows])
        unknown = [group for group in model.states.groups if missing[rows, group[0]].any()]
        for group in unknown * _SWEEPS:
            chances = model.states.probabilities(alone + np.einsum("ncd,nd->nc", pairs, filled[rows]))
            filled[rows, group] = np.where(missing[rows, group], chances[:, group], filled[rows, group])
        logits[rows] = alone + np.einsum("ncd,nd->nc", pairs, filled[rows])
    return filled, logits


def _integrate_analogue_gaps(model: MixedModel, analogue: Matrix) -> tuple[Matrix, Matrix]:
    """Eq. 8 as `alone + pairs @ x_C`, (rows, C) and (rows, C, C), by eq. 3 over each row's gaps."""
    missing = np.isnan(analogue)
    known = np.where(missing, 0.0, analogue)

    # Rows with fewer gaps than the most are padded with variables that nothing depends on.
    gaps = np.argsort(~missing, axis=1, kind="stable")[:, : missing.sum(axis=1).max()]
    real = np.take_along_axis(missing, gaps, axis=1)[:, :, None]
    delta = np.where(real & real.mT, model.delta[gaps[:, :, None], gaps[:, None, :]], np.eye(gaps.shape[1]))
    phi = model.phi.T[gaps] * real
    mu = np.take_along_axis(model.mu - known @ model.delta, gaps, axis=1)

    gain = np.linalg.solve(delta, phi)
    theta = model.theta + phi.mT @ gain / 2
    alone = theta.diagonal(axis1=1, axis2=2) + known @ model.phi.T + np.einsum("ng,ngc->nc", mu, gain)
    return alone, np.where(model.states.together, 0.0, 2 * theta)
