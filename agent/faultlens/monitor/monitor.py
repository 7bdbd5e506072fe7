"""One asset's monitor. The live agent and the backtest both run this."""

from dataclasses import dataclass, field, replace

import numpy as np

from faultlens.ingest.table import Table
from faultlens.ingest.times import to_datetime
from faultlens.monitor.alarms.findings import expectations
from faultlens.monitor.alarms.inquiry import WindowInquiry
from faultlens.monitor.alarms.rules import AlarmState, advance
from faultlens.monitor.alarms.suspects import RECENT_ROWS
from faultlens.monitor.features.coding import NewStates, with_new_states
from faultlens.monitor.features.trail import Trail
from faultlens.monitor.model import Model
from faultlens.monitor.panel import Panel, PanelState
from faultlens.plugin import Alert, Indices, Matrix, Sensor, Vector
from faultlens.registry import Registry

_USUAL = 0.3
"""A healthy score is mostly below this. The last time that it was estimates when a change began."""


@dataclass(frozen=True)
class StreamState:
    """All that a monitor carries from one window to the next."""

    new_states: NewStates = field(default_factory=dict)
    wander: Matrix | None = None
    panel: PanelState = field(default_factory=PanelState)
    trail: Trail | None = None
    onsets: Vector | None = None
    alarms: AlarmState = field(default_factory=AlarmState)

    @property
    def active(self) -> Alert | None:
        """The latest alert of the active alarm."""
        return self.alarms.alarm.alert if self.alarms.alarm else None

    def withdrawal(self, reason: str) -> Alert | None:
        """The alert that clears the active alarm, when the stream cannot go on."""
        if not (alarm := self.alarms.alarm) or not self.trail:
            return None
        return replace(
            alarm.alert,
            event="cleared",
            event_id=alarm.next_event_id,
            time=to_datetime(self.trail.times[-1]),
            summary=f"the alarm is withdrawn, because {reason}",
        )


@dataclass(frozen=True)
class Scored:
    """The result for the rows of a table that hold a reading of any of the model's sensors."""

    rows: Indices
    """Which rows of the table those are."""
    sensors: tuple[Sensor, ...]
    """With the states met since training."""
    scores: Vector
    modes: list[str | None]
    observed: Matrix
    expected: Matrix
    sensor_scores: Matrix
    active: list[Alert | None]
    """For each row, the latest alert of the alarm that is active after it."""
    alerts: list[Alert]


class Monitor:
    """Causal, and blind to batching: any split of the same rows gives the same scores and alerts."""

    def __init__(self, asset: str, model: Model, registry: Registry, sensitivity: float = 1.0) -> None:
        self.asset = asset
        self.model = model
        self.panel = Panel(model, registry, asset, sensitivity)

    def step(self, table: Table, state: StreamState) -> tuple[Scored | None, StreamState]:
        """Score the next rows. The result is None if none of them holds a reading."""
        model = self.model
        readings, new_states = model.features.read(table, state.new_states)
        rows = np.flatnonzero(np.isfinite(readings.values).any(axis=1))
        if not rows.size:
            return None, state
        readings = readings[rows]

        fresh, wander = model.features.follow(readings, state.wander)
        hearing, panel_state = self.panel.hear(fresh, state.panel)
        scores = hearing.scores.max(axis=1)
        onsets = _onsets(scores, readings.times, state.onsets)

        trail = state.trail + fresh if state.trail else fresh
        sensors = with_new_states(model.sensors, new_states)
        inquiry = WindowInquiry(
            self.asset, model, self.panel, sensors, trail, state.panel.rows, hearing, scores, onsets
        )
        alarms, active, alerts = state.alarms, [], []
        for row, score in enumerate(scores.max(axis=1).tolist()):
            alarms, alert = advance(alarms, score, row, inquiry)
            active.append(alarms.alarm.alert if alarms.alarm else None)
            if alert:
                alerts.append(alert)

        scored = Scored(
            rows=rows,
            sensors=sensors,
            scores=scores.max(axis=1),
            modes=[model.modes.name(mode) for mode in hearing.modes.tolist()],
            observed=readings.values,
            expected=expectations(model, hearing.expected, fresh.levels, hearing.modes),
            sensor_scores=np.where(np.isnan(hearing.evidence[:, :, :-1]).all(axis=1), np.nan, scores[:, :-1]),
            active=active,
            alerts=alerts,
        )
        return scored, StreamState(new_states, wander, panel_state, trail[-RECENT_ROWS:], onsets[-1], alarms)


def _onsets(scores: Matrix, times: Vector, before: Vector | None) -> Matrix:
    """For each of (rows, columns), the time of the first of the unusual scores that lead up to it, or NaN."""
    last_usual = np.maximum.accumulate(np.where(scores <= _USUAL, np.arange(len(times))[:, None], -1))
    onsets = np.append(times, np.nan)[last_usual + 1]
    if before is not None:
        onsets = np.where((last_usual < 0) & ~np.isnan(before), before, onsets)
    return np.where(scores <= _USUAL, np.nan, onsets)
