"""A third-party detector for Faultlens: alarms on a sensor that moves faster than it did when healthy."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from faultlens.plugin import Detector, Evidence, Options, Scorer, State, Vector, Window, hookimpl


class RateOptions(Options):
    lag: int = Field(default=1, ge=1, le=100)
    """Compare each reading with the one this many rows before."""


@dataclass(frozen=True)
class RateScorer(Scorer):
    lag: int
    usual_step: Vector

    def score(self, window: Window, state: State) -> Evidence:
        # The rows before this window come from the state, so it makes no difference where windows are cut.
        before = state.get("before", np.full((self.lag, len(window.sensors)), np.nan))
        rows = np.vstack([before, window.values])
        earlier = rows[: -self.lag]
        return Evidence(
            values=np.abs(window.values - earlier) / self.usual_step,
            expected=earlier,
            state={"before": rows[-self.lag :]},
        )


class RateOfChange(Detector[RateOptions]):
    """Judges each reading by how far it has moved from an earlier one."""

    name = "rate_of_change"
    options_type = RateOptions
    scorer_type = RateScorer
    per_mode = False

    def fit(self, healthy: Window) -> RateScorer:
        lag = self.options.lag
        steps = np.abs(healthy.values[lag:] - healthy.values[:-lag])
        mean_step = np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1)
        return RateScorer(lag, np.maximum(mean_step, [sensor.noise for sensor in healthy.sensors]))


@hookimpl
def faultlens_detectors() -> list[type[RateOfChange]]:
    return [RateOfChange]
