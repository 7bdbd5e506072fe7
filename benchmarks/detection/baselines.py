"""The methods that an engineer would try first. They learn from the same rows, and see no label."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from typing import TypeAlias

import numpy as np
from sklearn.ensemble import IsolationForest

from benchmarks.detection.runs import History, Judge, Method, Verdicts
from faultlens.ingest.table import Table
from faultlens.plugin import Matrix, Vector

SETTINGS = """\
The baselines judge each row by itself, with no on-delay, and stop learning when training ends. 4σ limits
alarm when any sensor is that far from its training mean. PCA keeps 90% of the variance of the standardised
sensors. Isolation Forest (100 trees) and Half-Space Trees (10 trees of height 8) have their libraries'
defaults and seed 0. Half-Space Trees take all the training rows as one window, and split a space three times
as wide as their range. The thresholds of these three put 1% of the training rows in alarm when each quarter
is held out in turn. T² and Q have half of that each."""

_SIGMAS = 4.0
_KEPT_VARIANCE = 0.9
_FALSE_ALARMS = 0.01
_BLOCKS = 4
_SEED = 0
_TINY = 1e-9

Scorer: TypeAlias = Callable[[Matrix], Matrix]
"""From standardised (rows, sensors) to (rows, statistics), where higher is less usual."""


def installed() -> list[Method]:
    """Half-Space Trees are among them if River is installed."""
    methods = [
        Method("4σ limits", cache(_limits)),
        Method("PCA (T² and Q)", cache(_pca)),
        Method("Isolation Forest", cache(partial(_nameless, _isolation_forest)), names_sensors=False),
    ]
    trees = Method("Half-Space Trees", cache(partial(_nameless, _half_space_trees)), names_sensors=False)
    return [*methods, trees] if find_spec("river") else methods


@dataclass(frozen=True)
class _Scale:
    sensors: list[str]
    mean: Vector
    sigma: Vector
    """Tiny for a constant, so that any change in it stands out."""

    @classmethod
    def fit(cls, training: Table) -> "_Scale":
        values = np.column_stack(list(training.columns.values()))
        return cls(list(training.columns), values.mean(axis=0), values.std(axis=0).clip(_TINY))

    def standardise(self, table: Table) -> Matrix:
        return (np.column_stack([table.columns[name] for name in self.sensors]) - self.mean) / self.sigma

    def largest(self, blame: Matrix) -> list[str]:
        return [self.sensors[index] for index in blame.argmax(axis=1)]


def _limits(history: History) -> Judge:
    scale = _Scale.fit(history.rows)

    def judge(table: Table) -> Verdicts:
        distances = np.abs(scale.standardise(table))
        return Verdicts(distances.max(axis=1) > _SIGMAS, scale.largest(distances))

    return judge


@dataclass(frozen=True)
class _Components:
    axes: Matrix
    """(components, sensors)."""
    variances: Vector

    @classmethod
    def fit(cls, rows: Matrix) -> "_Components":
        _, singular, axes = np.linalg.svd(rows, full_matrices=False)
        variances = singular**2 / len(rows)
        enough = int(np.searchsorted(variances.cumsum(), _KEPT_VARIANCE * variances.sum())) + 1
        kept = min(enough, len(variances) - 1)  # Q needs a direction to be left over.
        return cls(axes[:kept], variances[:kept])

    def contributions(self, rows: Matrix) -> Matrix:
        """(rows, 2, sensors). Summed over the sensors, they are T² and Q."""
        scores = rows @ self.axes.T
        whitened, residuals = scores / np.sqrt(self.variances) @ self.axes, rows - scores @ self.axes
        return np.stack([whitened, residuals], axis=1) ** 2

    def __call__(self, rows: Matrix) -> Matrix:
        return self.contributions(rows).sum(axis=2)


def _pca(history: History) -> Judge:
    scale = _Scale.fit(history.rows)
    training = scale.standardise(history.rows)
    components, thresholds = _Components.fit(training), _thresholds(_Components.fit, training).clip(_TINY)

    def judge(table: Table) -> Verdicts:
        contributions = components.contributions(scale.standardise(table))
        excess = contributions.sum(axis=2) / thresholds
        to_the_worse = contributions[np.arange(len(table)), excess.argmax(axis=1)]
        return Verdicts(excess.max(axis=1) > 1, scale.largest(to_the_worse))

    return judge


def _nameless(fit: Callable[[Matrix], Scorer], history: History) -> Judge:
    scale = _Scale.fit(history.rows)
    training = scale.standardise(history.rows)
    score, thresholds = fit(training), _thresholds(fit, training)

    def judge(table: Table) -> Verdicts:
        return Verdicts((score(scale.standardise(table)) > thresholds).any(axis=1), [None] * len(table))

    return judge


def _isolation_forest(training: Matrix) -> Scorer:
    forest = IsolationForest(random_state=_SEED).fit(training)
    return lambda rows: -forest.score_samples(rows)[:, None]


def _half_space_trees(training: Matrix) -> Scorer:
    from river.anomaly import HalfSpaceTrees

    low, span = training.min(axis=0), np.ptp(training, axis=0)

    def features(rows: Matrix) -> list[dict[int, float]]:
        """From 0 to 1 in training, and without constants, on which splits would be wasted."""
        return [dict(enumerate(row)) for row in ((rows - low)[:, span > 0] / span[span > 0]).tolist()]

    # Without room on both sides, a reading far outside the range would share a leaf with healthy ones.
    limits = dict.fromkeys(range(np.count_nonzero(span)), (-1.0, 2.0))
    # Trees that went on learning would take a lasting fault for normal within one window.
    trees = HalfSpaceTrees(window_size=len(training), limits=limits, seed=_SEED)
    for row in features(training):
        trees.learn_one(row)
    return lambda rows: np.array([[trees.score_one(row)] for row in features(rows)])


def _thresholds(fit: Callable[[Matrix], Scorer], training: Matrix) -> Vector:
    """(statistics,). From held-out blocks, since the rows that a model was fitted to look too normal."""
    blocks = np.array_split(np.arange(len(training)), _BLOCKS)
    held_out = np.vstack([fit(np.delete(training, block, axis=0))(training[block]) for block in blocks])
    return np.quantile(held_out, 1 - _FALSE_ALARMS / held_out.shape[1], axis=0)
