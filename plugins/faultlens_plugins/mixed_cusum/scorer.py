"""Runs the CUSUMs of a fitted model over a stream."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultlens.plugin import Evidence, Mask, Matrix, Scorer, State, Vector, Window
from faultlens_plugins.linear.normal import Normal
from faultlens_plugins.mixed_cusum import forgetting
from faultlens_plugins.mixed_cusum.cusum import bernoulli_increments, cusum, gaussian_increments
from faultlens_plugins.mixed_cusum.gaps import infer_states
from faultlens_plugins.mixed_cusum.layout import Layout
from faultlens_plugins.mixed_cusum.model import MixedModel


@dataclass(frozen=True)
class MixedCusumScorer(Scorer):
    """Evidence is the sum of a sensor's two statistics. A many-valued sensor has its worst state's."""

    layout: Layout
    model: MixedModel
    guide: Normal
    """Gives the first guess at missing states."""
    widening: Vector
    """(Q,). Multiplies each σ of the model."""
    unread: Mask
    """(sensors,). The sensors that training had no reading of. There is no opinion on them."""
    shift: float
    clip: float | None
    memory: float | None
    sensor_links: Matrix
    remarks: tuple[str, ...]

    def score(self, window: Window, state: State) -> Evidence:
        values = np.where(self.unread, np.nan, window.values)
        increments, expected = self._increments(values)
        statistics, state = self._accumulate(increments, state)
        evidence = self.layout.columns.largest(statistics.sum(axis=1))
        evidence[np.isnan(values)] = np.nan
        expected[:, self.unread] = np.nan
        return Evidence(evidence, expected, state)

    def links(self) -> Matrix:
        return self.sensor_links

    def notes(self) -> Sequence[str]:
        return self.remarks

    def _increments(self, values: Matrix) -> tuple[Matrix, Matrix]:
        """The (rows, 2, columns) increments, NaN for a gap, and the (rows, sensors) expected values."""
        layout, limit = self.layout, self.clip or np.inf
        encoded = layout.encode(values)
        discrete, analogue = layout.chances(encoded).round(), encoded[:, layout.analogue]
        filled, chances, by_state = discrete, discrete, np.empty((len(values), 2, 0))
        if len(layout.discrete):
            filled, logits = self._infer_states(encoded, discrete, analogue)
            chances = layout.states.probabilities(logits)
            impossible = layout.neither_on_nor_off(values)
            log_odds = np.where(impossible, -np.inf, layout.states.log_odds(logits)).clip(-limit, limit)
            by_state = bernoulli_increments(np.where(impossible, 1.0, discrete), log_odds, self.shift)

        mean, deviation = self.model.analogue_conditionals(filled, analogue)
        residuals = ((analogue - mean) / (deviation * self.widening)).clip(-limit, limit)
        return layout.join(by_state, gaussian_increments(residuals, self.shift)), layout.decode(chances, mean)

    def _infer_states(self, encoded: Matrix, discrete: Matrix, analogue: Matrix) -> tuple[Matrix, Matrix]:
        filled, logits = discrete.copy(), self.model.logits(discrete, analogue)
        gapped = np.isnan(encoded).any(axis=1)
        if gapped.any():
            guess = discrete.copy()
            unknown = np.isnan(discrete).any(axis=1)
            if unknown.any():
                guess[unknown] = self.layout.chances(self.guide.conditionals(encoded[unknown]).mean)
            filled[gapped], logits[gapped] = infer_states(
                self.model, discrete[gapped], analogue[gapped], guess[gapped]
            )
        return filled, logits

    def _accumulate(self, increments: Matrix, state: State) -> tuple[Matrix, State]:
        shape = increments.shape[1:]
        recent = state.get("recent", np.zeros((forgetting.RECENT, *shape)))
        ceilings = None
        if self.memory is not None:
            # Without its drift, an analogue increment is δ times the residual. A state's keeps its drift:
            # one that is rightly sure adds next to nothing on each row, and that must not pile up.
            support = increments.copy()
            support[..., self.layout.analogue] += self.shift**2 / 2
            ceilings, recent = forgetting.ceilings(support, recent, self.memory)
        held = np.where(np.isnan(increments), 0.0, increments)
        statistics = cusum(held, state.get("statistics", np.zeros(shape)), ceilings)
        return statistics, {"statistics": statistics[-1].copy(), "recent": recent}
