"""How many modes there are: start with too many, and merge those that the rows cannot tell apart.

`rows` is (rows, columns), oldest first and without gaps. `weights` is (clusters, rows).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faultlens.plugin import Indices, Mask, Matrix, Vector
from faultlens_plugins.gmrf_mixture.logspace import log_sum, normalised
from faultlens_plugins.gmrf_mixture.separation import Pair, price_of_mode
from faultlens_plugins.gmrf_mixture.training import Sample
from faultlens_plugins.linear.columns import RIDGE

_LEAST_ROWS = 12
_SPARE_CLUSTERS = 4
_FIRST_ROUNDS = 15
_LATER_ROUNDS = 4
_TRIALS = 2
_NEARBY = 15
_TINY = 1e-12


def find_modes(sample: Sample, most: int) -> Matrix:
    """The weights of at most `most` modes.

    Blocks of time, the paper's start, find modes that differ in their correlations. Cuts through the
    readings find those that are brief or come often. The better result wins.
    """
    rows = sample.rows
    room = len(rows) // (2 * _LEAST_ROWS)
    if most == 1 or room < 2:
        return np.ones((1, len(rows)))
    starts = _cuts(rows, min(most + _SPARE_CLUSTERS, room)), time_blocks(len(rows), min(most, room))
    fits = [_merged(sample, start, most) for start in starts]
    return max(fits, key=lambda fit: fit.likelihood - len(fit.weights) * price_of_mode(rows.shape[1])).weights


def time_blocks(count: int, blocks: int) -> Matrix:
    """The start of Idé 2016, section 5: disjoint stretches of time."""
    return one_hot(np.arange(count) * blocks // count)


def one_hot(labels: Indices) -> Matrix:
    """(rows,) to weights, with a cluster for each label that occurs."""
    weights: Matrix = (labels == np.unique(labels)[:, None]).astype(np.float64)
    return weights


def joined(weights: Matrix, first: int, second: int) -> Matrix:
    """The weights with two clusters made one."""
    return np.vstack([np.delete(weights, [first, second], axis=0), weights[first] + weights[second]])


def pairs(sample: Sample, weights: Matrix) -> Iterator[tuple[int, int, float, Pair]]:
    """Every two clusters, the most alike first, with the most log likelihood that merging them can lose."""
    a, b = np.triu_indices(len(weights), 1)
    counts, means, covariances = _moments(sample.rows, weights)
    share, shift = (counts[a] / (counts[a] + counts[b]))[:, None, None], means[a] - means[b]
    between = share * (1 - share) * shift[:, :, None] * shift[:, None, :]
    within = share * covariances[a] + (1 - share) * covariances[b]

    def cost(covariance: Matrix, weight: Matrix, prior: Matrix) -> Vector:
        """Minus the clusters' terms in the variational bound, but for those that merging keeps."""
        log_det = np.linalg.slogdet(covariance).logabsdet
        total: Vector = (weight * (np.log(weight / prior + _TINY) + log_det[:, None] / 2)).sum(axis=1)
        return total

    priors = _priors(weights)
    alone = cost(_widened(covariances, RIDGE), weights, priors)
    together = cost(_widened(within, RIDGE) + between, weights[a] + weights[b], priors[a] + priors[b])
    gains = together - alone[a] - alone[b]
    labels = weights.argmax(axis=0)
    for n in np.argsort(gains, kind="stable"):
        yield a[n], b[n], gains[n], Pair(sample, labels == a[n], labels == b[n])


@dataclass(frozen=True)
class _Fit:
    weights: Matrix
    likelihood: float


def _merged(sample: Sample, weights: Matrix, most: int) -> _Fit:
    fit = _settled(sample.rows, weights, _FIRST_ROUNDS)
    while simpler := _one_fewer(sample, fit, forced=len(fit.weights) > most):
        fit = simpler
    return fit


def _one_fewer(sample: Sample, fit: _Fit, *, forced: bool) -> _Fit | None:
    """The fit with two clusters merged, or None if every two are different modes."""
    doubtful = []
    for first, second, gain, pair in pairs(sample, fit.weights):
        if not forced and pair.lie_apart():
            continue
        if forced or not pair.differ_in_shape(gain):
            return _settled(sample.rows, joined(fit.weights, first, second), _LATER_ROUNDS)
        doubtful.append((first, second, pair))

    # Where clusters overlap, the others may take up the rows of one, and far less is lost than feared.
    for first, second, pair in doubtful[:_TRIALS]:
        trial = _settled(sample.rows, joined(fit.weights, first, second), _FIRST_ROUNDS)
        if not pair.differ_in_shape(fit.likelihood - trial.likelihood):
            return trial
    return None


def _settled(rows: Matrix, weights: Matrix, rounds: int) -> _Fit:
    """Expectation-maximisation: eq. 29-33 with a ridge for the lasso, which is too slow to search with."""
    for _ in range(rounds):
        counts, means, covariances = _moments(rows, weights)
        roots = np.linalg.cholesky(_widened(covariances, RIDGE + 1 / counts[:, None]))
        logs = np.log(_priors(weights))
        for k, whiten in enumerate(np.linalg.inv(roots)):
            white = (rows - means[k]) @ whiten.T
            logs[k] += np.log(whiten.diagonal()).sum() - np.vecdot(white, white) / 2
        logs = logs[np.bincount(logs.argmax(axis=0), minlength=len(logs)) >= _LEAST_ROWS]
        before, weights = weights, normalised(logs)
        if len(before) == len(weights) and np.abs(weights - before).sum() < 1:
            break
    return _Fit(weights, float(log_sum(logs).sum()))


def _priors(weights: Matrix) -> Matrix:
    """Each row's chance of each cluster: its share of all rows, or of nearby rows as far as modes last."""
    shares = weights.mean(axis=1, keepdims=True)
    excess = weights - shares
    totals = np.pad(excess, ((0, 0), (_NEARBY + 1, _NEARBY))).cumsum(axis=1)
    nearby = (totals[:, 2 * _NEARBY + 1 :] - totals[:, : -2 * _NEARBY - 1] - excess) / (2 * _NEARBY)
    trust = np.clip(np.vdot(excess, nearby) / (np.vdot(nearby, nearby) + _TINY), 0.0, 0.99)
    priors: Matrix = shares + trust * nearby
    return priors


def _moments(rows: Matrix, weights: Matrix) -> tuple[Vector, Matrix, Matrix]:
    """Counts, means and (clusters, columns, columns) covariances."""
    counts = weights.sum(axis=1)
    means = weights @ rows / counts[:, None]
    squares = np.array([(rows.T * weight) @ rows for weight in weights]) / counts[:, None, None]
    return counts, means, squares - means[:, :, None] * means[:, None, :]


def _widened(covariances: Matrix, ridge: Matrix | float) -> Matrix:
    extra = covariances.diagonal(axis1=1, axis2=2) * ridge + _TINY
    widened: Matrix = covariances + extra[:, :, None] * np.eye(extra.shape[1])
    return widened


def _cuts(rows: Matrix, clusters: int) -> Matrix:
    """Cuts the rows in two, again and again, each time where the cut is cleanest."""
    pieces = [np.arange(len(rows))]
    cuts = [_best_cut(rows)]
    while len(pieces) < clusters:
        best = int(np.argmax([merit for merit, _ in cuts]))
        piece, (_, above) = pieces.pop(best), cuts.pop(best)
        pieces += [piece[above], piece[~above]]
        cuts += [_best_cut(rows[part]) for part in pieces[-2:]]
    labels = np.empty(len(rows), dtype=np.intp)
    for label, piece in enumerate(pieces):
        labels[piece] = label
    return one_hot(labels)


def _best_cut(rows: Matrix) -> tuple[float, Mask]:
    """The threshold, on a column or a main axis, at which two normals fit best, and what they gain."""
    count = len(rows)
    if count < 2 * _LEAST_ROWS:
        return -np.inf, np.zeros(count, dtype=np.bool_)
    scaled = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    views = np.column_stack([scaled, scaled @ np.linalg.eigh(scaled.T @ scaled).eigenvectors[:, -3:]])
    ordered = np.sort(views / (views.std(axis=0) + _TINY), axis=0)

    below = np.arange(_LEAST_ROWS, count - _LEAST_ROWS + 1)
    share = below[:, None] / count
    explained = (ordered.cumsum(axis=0)[below - 1] / count) ** 2 / (share * (1 - share))
    entropy = -share * np.log(share) - (1 - share) * np.log1p(-share)
    # Half the true price of the labels, so that a large piece with no clean cut is halved, not shaved.
    merit = -np.log(np.maximum(1 - explained, _TINY)) / 2 - entropy / 2
    cut, view = np.unravel_index(merit.argmax(), merit.shape)
    return count * merit[cut, view], views[:, view].argsort().argsort() >= below[cut]
