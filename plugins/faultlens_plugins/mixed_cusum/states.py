"""Discrete sensors as 0/1 columns: one for a binary sensor, and 1-of-K for a many-valued one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlens.plugin import Indices, Mask, Matrix, Vector

_TINY = 1e-250


@dataclass(frozen=True)
class States:
    """Turns logits into probabilities, sensor by sensor. Every matrix of logits is (rows, columns)."""

    owner: Indices
    """(columns,). The sensor that each column belongs to, in rising order."""

    def __len__(self) -> int:
        return len(self.owner)

    def probabilities(self, logits: Matrix) -> Matrix:
        """Laby 2016, eq. 7, which for a many-valued sensor is the softmax over its columns."""
        own, rivals = self._weights(logits)
        return own / (own + rivals)

    def log_odds(self, logits: Matrix) -> Matrix:
        """Each column's state against all the other states of its sensor."""
        if self.binary.all():
            return logits
        own, rivals = self._weights(logits)
        return np.log(own + _TINY) - np.log(rivals + _TINY)

    def surprise(self, logits: Matrix, outcomes: Matrix) -> tuple[Matrix, Matrix]:
        """The negative log probability of each outcome, spread over its columns, and the gradient of that."""
        own, rivals = self._weights(logits)
        total = own + rivals
        log_normaliser = self._peak(logits) + np.log(total)
        return log_normaliser / self.width - outcomes * logits, own / total - outcomes

    @cached_property
    def together(self) -> Mask:
        """(columns, columns). Whether two columns belong to one sensor."""
        return np.equal.outer(self.owner, self.owner)

    @cached_property
    def width(self) -> Vector:
        """(columns,). How many columns each column's sensor has."""
        return self.together @ np.ones(len(self))

    @cached_property
    def binary(self) -> Mask:
        """(columns,). Whether a column is the only one of its sensor."""
        return np.equal(self.width, 1)

    @cached_property
    def groups(self) -> tuple[Indices, ...]:
        """The columns of each sensor."""
        return tuple(np.flatnonzero(self.owner == sensor) for sensor in np.unique(self.owner))

    def _weights(self, logits: Matrix) -> tuple[Matrix, Matrix]:
        peak = self._peak(logits)
        own, rivals = np.exp(logits - peak), np.zeros_like(logits)
        np.exp(-peak, out=rivals, where=self.binary)
        if not self.binary.all():
            rivals += own @ (self.together - np.eye(len(self)))
        return own, rivals

    def _peak(self, logits: Matrix) -> Matrix:
        # A binary sensor's off state has no column. Its logit is zero.
        peak = np.maximum(logits, 0.0)
        for group in self.groups:
            if len(group) > 1:
                peak[:, group] = logits[:, group].max(axis=1, keepdims=True)
        return peak
