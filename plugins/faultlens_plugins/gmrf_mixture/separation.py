"""Whether two clusters of rows are really two modes, given that rows are not independent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlens.plugin import Mask, Matrix, Vector
from faultlens_plugins.linear.columns import RIDGE

_SHALLOWEST_VALLEY = 0.5
"""The most rows between two modes, relative to the rows at the lower peak. A sine wave has 0.65."""

_PLAIN_DISTANCE = 12.0
"""Standard deviations between two clusters that no wandering explains."""

_PRICE = 2.0
"""What each parameter of a further mode must earn, in log likelihood of independent rows."""

_LEAST_GAIN = 0.05
"""Per row. With enough rows any skew or heavy tail would otherwise pay for a mode."""

_FLICKER = 0.05
"""Changes of mode per row, above which one sensor's word is not enough."""

_TINY = 1e-12


@dataclass(frozen=True)
class Pair:
    rows: Matrix
    """(rows, columns). The rows of both clusters, oldest first."""
    second: Mask
    """(rows,). Whether a row belongs to the second cluster. Neither cluster is empty."""

    def lie_apart(self) -> bool:
        """Whether a valley runs between the clusters, too clear to be chance."""
        first, second = self._position[~self.second], self._position[self.second]
        low, high = np.median(first), np.median(second)
        depth = _valley(self._position, low, high)
        if depth > _SHALLOWEST_VALLEY or self._one_sensor_flickers():
            return False

        # Medians keep the ramps between two modes from counting as their spread.
        offsets = self._position - np.where(self.second, high, low)
        spread = max(_spread(first - low), _spread(second - high), _TINY)
        if high - low > _PLAIN_DISTANCE * spread:
            return True
        memory = 1 - (_spread(np.diff(offsets)) / max(_spread(offsets), _TINY)) ** 2 / 2
        independent = len(self.rows) * _independence(np.array(memory))
        share = self.second.mean()
        distance = (high - low) / max(_spread(offsets), _TINY)
        gain = np.log1p(share * (1 - share) * distance**2) / 2 - _entropy(share) * (1 - depth)
        return bool(independent * gain > _PRICE * (self.rows.shape[1] + 1))

    def differ_in_shape(self, gain: float) -> bool:
        """Whether `gain`, the log likelihood that two normals have over one, pays for the second."""
        count, width = self.rows.shape
        price = _PRICE * (width + 1) * (width + 2) / 2
        if gain < max(price, _LEAST_GAIN * count) or self._one_sensor_flickers():
            return False

        # Find the directions in which the clusters differ, and count the independent rows along each.
        white = self._offsets @ np.linalg.inv(np.linalg.cholesky(self._covariance)).T
        _, axes = np.linalg.eigh(white[self.second].T @ white[self.second])
        along = np.column_stack([white @ axes, self._offsets @ self._direction])
        squares, share = along**2 + _TINY, self.second.mean()
        parts = (
            np.log(squares.mean(axis=0))
            - share * np.log(squares[self.second].mean(axis=0))
            - (1 - share) * np.log(squares[~self.second].mean(axis=0))
        )
        parts[-1] = np.log1p(share * (1 - share) * self._shift @ self._direction)
        memory = (along[1:] * along[:-1]).sum(axis=0) / squares.sum(axis=0)
        return bool(gain * parts @ _independence(memory) > price * parts.sum())

    def _one_sensor_flickers(self) -> bool:
        """Whether the clusters are two levels of one sensor, which hops between them unheeded."""
        if len(self._shift) == 1 or np.mean(self.second[1:] != self.second[:-1]) < _FLICKER:
            return False
        distances = np.sort(np.abs(self._shift) / np.sqrt(self._covariance.diagonal()))
        return bool(distances[-1] > 3 and distances[-2] < 1)

    @cached_property
    def _centres(self) -> Matrix:
        return np.array([self.rows[~self.second].mean(axis=0), self.rows[self.second].mean(axis=0)])

    @cached_property
    def _shift(self) -> Vector:
        return np.diff(self._centres, axis=0).ravel()

    @cached_property
    def _offsets(self) -> Matrix:
        return self.rows - np.where(self.second[:, None], self._centres[1], self._centres[0])

    @cached_property
    def _covariance(self) -> Matrix:
        """Within the clusters. The fewer the rows, the less their correlations are believed."""
        count, width = self.rows.shape
        covariance: Matrix = self._offsets.T @ self._offsets / count
        return covariance + np.diag(covariance.diagonal() * (RIDGE + width / count) + _TINY)

    @cached_property
    def _direction(self) -> Vector:
        """Fisher's discriminant."""
        return np.linalg.solve(self._covariance, self._shift).astype(np.float64)

    @cached_property
    def _position(self) -> Vector:
        return self.rows @ self._direction


def _valley(position: Vector, low: float, high: float) -> float:
    """The rows in the emptiest stretch between two centres, relative to those around the emptier centre."""
    ordered, stops, reach = np.sort(position), np.linspace(low, high, 7), (high - low) / 6
    counts = np.searchsorted(ordered, stops + reach) - np.searchsorted(ordered, stops - reach)
    peak = min(counts[0], counts[-1])
    return float(counts[2:-2].min() / peak) if peak > 0 else 1.0


def _independence(memory: Vector) -> Vector:
    """Effective rows per row, for the variance of a series with this lag-one autocorrelation."""
    squared = memory.clip(0.0, 1.0) ** 2
    return (1 - squared) / (1 + squared)


def _spread(offsets: Vector) -> float:
    """The standard deviation that the median offset implies."""
    return 1.4826 * float(np.median(np.abs(offsets)))


def _entropy(share: float) -> float:
    return float(-share * np.log(share) - (1 - share) * np.log1p(-share))
