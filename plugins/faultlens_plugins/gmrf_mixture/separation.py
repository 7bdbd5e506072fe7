"""Whether two clusters of rows are really two modes, given that rows are not independent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlens.plugin import Mask, Matrix, Vector
from faultlens_plugins.gmrf_mixture.training import Sample
from faultlens_plugins.linear.columns import RIDGE

_SHALLOWEST_VALLEY = 0.5
"""The most rows between two modes, relative to the rows at the lower peak. A sine wave has 0.65."""

_PLAIN_DISTANCE = 20.0
"""Standard deviations between two clusters that no wandering explains."""

_JUMP_SHARE = 0.7
_JUMP_SIZES = {1: 5.0, 4: 6.0, 16: 8.0}
"""A jump covers that share of the way between two clusters, within so many rows, in so many usual moves."""

_PRICE = 2.0
"""What each parameter of a further mode must earn, in log likelihood of independent rows."""

_LEAST_GAIN = 0.05
"""Per row. With enough rows the slightest skew would otherwise pay for a mode."""

_TAIL_SHARE = 0.2
"""A cluster with less of the rows of two, scattered through time, is a tail of the other."""

_BATCHES = 16
_TINY = 1e-12


def price_of_mode(columns: int) -> float:
    """The log likelihood that a further mean, covariance and share must earn."""
    return _PRICE * (columns + 1) * (columns + 2) / 2


@dataclass(frozen=True)
class Pair:
    """Two clusters, as masks over the sample's rows. Neither is empty."""

    sample: Sample
    first: Mask
    second: Mask

    def lie_apart(self) -> bool:
        """Whether a valley runs between the clusters that slow wandering does not explain."""
        position = self._position[self._inside]
        depth = _valley(position)
        if depth > _SHALLOWEST_VALLEY or self._are_levels_of_one_sensor():
            return False

        jumps = self._jumps()
        if any(jumps) or self.distance > _PLAIN_DISTANCE:
            return True
        if not jumps and self.distance > 2 * np.sqrt(len(self._shift)):
            return True  # They never meet, and are farther apart than two visits to one mode would be.

        share, offsets = self._side.mean(), position - self._side
        gain = np.log1p(share * (1 - share) / offsets.var()) / 2 - _entropy(share) * (1 - depth)
        return bool(
            gain * _independent_rows(offsets) > _PRICE * (len(self._shift) + 1) + np.log(len(offsets))
        )

    @cached_property
    def distance(self) -> float:
        """Between the centres, in standard deviations of the wider cluster."""
        return 1 / max(_spread(self._position[self.first]), _spread(self._position[self.second] - 1))

    @cached_property
    def shifts(self) -> Vector:
        """(columns,). Between the centres, in each column's standard deviations within the clusters."""
        shifts: Vector = np.abs(self._shift) / np.sqrt(self._covariance.diagonal())
        return shifts

    def differ_in_shape(self, gain: float) -> bool:
        """Whether `gain`, the log likelihood that two normals have over one, pays for the second."""
        count, width = self._rows.shape
        price = price_of_mode(width) + np.log(count)
        if gain < max(price, _LEAST_GAIN * count) or self._are_levels_of_one_sensor():
            return False

        # The axes along which both clusters are uncorrelated, and each one's variances along them.
        whiten = np.linalg.inv(np.linalg.cholesky(self._covariance)).T
        white = self._offsets[self._side] @ whiten
        axes = whiten @ np.linalg.eigh(white.T @ white).eigenvectors
        squares = (self._offsets @ axes) ** 2 + _TINY
        first, second = squares[~self._side].mean(axis=0), squares[self._side].mean(axis=0)
        one_surrounds_other = min((first / second).max(), (second / first).max()) < 2
        share = self._side.mean()
        if (one_surrounds_other or min(share, 1 - share) < _TAIL_SHARE) and not self._last():
            return False  # They are the core and the tails of one mode.

        # Each axis, and the shift of the mean, earns a part of the gain from rows as independent as its own.
        parts = np.append(
            np.log(squares.mean(axis=0)) - (1 - share) * np.log(first) - share * np.log(second),
            np.log1p(share * (1 - share) * self._shift @ self._direction),
        )
        along = (self._rows - self._rows.mean(axis=0)) @ np.column_stack([axes, self._direction])
        independence = _independence(along)
        independence[-1] **= 2  # Any slow series can be cut into a high part and a low one.
        return bool(gain * parts @ independence > price * parts.sum())

    def _jumps(self) -> list[bool]:
        """For each lag at which one cluster follows the other, whether it ever does so by a jump."""
        cluster = self.second.astype(np.intp) - self.first
        jumps = []
        for lag, size in _JUMP_SIZES.items():
            moves, turn = self._position[lag:] - self._position[:-lag], cluster[lag:] * cluster[:-lag]
            crossings, usual = np.abs(moves[turn < 0]), moves[turn > 0]
            if len(crossings) and len(usual):
                jumps.append(crossings.max() > max(_JUMP_SHARE, size * _spread(usual)))
        return jumps

    def _are_levels_of_one_sensor(self) -> bool:
        """Whether a coarse sensor hops between the clusters, and no second sensor clearly follows."""
        hops = (self.sample.coarse & (self.shifts > 1)).any() and not self._last()
        return bool(hops and np.count_nonzero(self.shifts > 2) < 2)

    def _last(self) -> bool:
        """Whether the clusters change far less often than they would if the rows were shuffled."""
        share = self._side.mean()
        return bool(np.mean(self._side[1:] != self._side[:-1]) < 2 * share * (1 - share) / 5)

    @cached_property
    def _inside(self) -> Mask:
        return self.first | self.second

    @cached_property
    def _rows(self) -> Matrix:
        return self.sample.rows[self._inside]

    @cached_property
    def _side(self) -> Mask:
        """Which of `_rows` belong to the second cluster."""
        return self.second[self._inside]

    @cached_property
    def _shift(self) -> Vector:
        shift: Vector = self._rows[self._side].mean(axis=0) - self._rows[~self._side].mean(axis=0)
        return shift

    @cached_property
    def _offsets(self) -> Matrix:
        """Each of `_rows` less the mean of its cluster."""
        aligned = self._rows - np.outer(self._side, self._shift)
        offsets: Matrix = aligned - aligned.mean(axis=0)
        return offsets

    @cached_property
    def _covariance(self) -> Matrix:
        """Within the clusters."""
        covariance = self._offsets.T @ self._offsets / len(self._rows)
        covariance[np.diag_indices_from(covariance)] *= 1 + RIDGE
        return covariance

    @cached_property
    def _direction(self) -> Vector:
        """Fisher's discriminant. The fewer the independent rows, the less it believes their correlations."""
        count, width = self._rows.shape
        doubt = width / (count * np.median(_independence(self._offsets)))
        widened = self._covariance + np.diag(doubt * self._covariance.diagonal())
        return np.linalg.solve(widened, self._shift).astype(np.float64)

    @cached_property
    def _position(self) -> Vector:
        """Every row of the sample along the discriminant, from 0 at the first cluster to 1 at the second."""
        along = self.sample.rows @ self._direction
        # Medians keep the ramps between two modes from moving their centres.
        low, high = float(np.median(along[self.first])), float(np.median(along[self.second]))
        return (along - low) / (high - low)


def _valley(position: Vector) -> float:
    """The rows in the emptiest stretch between 0 and 1, at most, relative to those around the emptier end."""
    ordered, stops = np.sort(position), np.linspace(0, 1, 7)
    counts = np.searchsorted(ordered, stops + 1 / 6) - np.searchsorted(ordered, stops - 1 / 6)
    fewest = counts[2:-2].min()
    return float((fewest + 1.5 * np.sqrt(fewest + 1)) / max(min(counts[0], counts[-1]), 1))


def _independent_rows(series: Vector) -> float:
    """The effective sample size, by the lower of two estimates. Batch means see a drift under fast noise.

    They give at least one row a batch to any series, however slow, so that many are not counted.
    """
    means = series[: len(series) // _BATCHES * _BATCHES].reshape(_BATCHES, -1).mean(axis=1)
    memory = max(np.corrcoef(series[1:], series[:-1])[0, 1], 0.0)
    return float(
        min(len(series) * (1 - memory) / (1 + memory), _BATCHES * series.var() / means.var()) - _BATCHES
    )


def _independence(centred: Matrix) -> Vector:
    """(columns,). Effective rows per row for estimating a variance, if each column is AR(1)."""
    memory = (centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)
    independence: Vector = (1 - memory**2) / (1 + memory**2)
    return independence


def _spread(offsets: Vector) -> float:
    """The standard deviation that the median offset implies."""
    return 1.4826 * float(np.median(np.abs(offsets)))


def _entropy(share: float) -> float:
    return float(-share * np.log(share) - (1 - share) * np.log1p(-share))
