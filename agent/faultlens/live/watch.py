"""One asset in the running agent: learning until it has a model, and scoring from then on."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future

from sqlalchemy import Connection

from faultlens.config.loading import Asset
from faultlens.config.schema import MOST_LEARNING_ROWS
from faultlens.errors import InputError, describe
from faultlens.ingest.table import Record, Table
from faultlens.live.intake import Intake
from faultlens.live.learner import Learner
from faultlens.live.outbox import MQTT, sink_destination
from faultlens.live.reports import AssetReport, Learning
from faultlens.monitor.monitor import Monitor, StreamState
from faultlens.registry import Registry
from faultlens.storage import rows
from faultlens.storage.alarms import add_alert
from faultlens.storage.models import load_monitor
from faultlens.storage.streams import Stream, end_stream, load_stream, save_stream

log = logging.getLogger(__name__)

_CATCH_UP_ROWS = 1000
"""How many held rows, beyond those just received, one transaction scores."""


class Watch:
    def __init__(self, asset: Asset, registry: Registry, learner: Learner, database: Connection) -> None:
        self.asset = asset
        self.intake = Intake(asset, database)
        self.fault: str | None = None
        """Why the model file cannot be used."""
        self.announced = False
        """Whether it has put alerts in the outbox. The agent resets this."""
        self._destinations = [MQTT, *(sink_destination(asset.name, sink.name) for sink in asset.sinks)]
        self._needed = asset.learn_rows
        self._registry = registry
        self._learner = learner
        self._learning: Future[None] | None = None
        self._learning_problem: str | None = None
        self._monitor: Monitor | None = None
        self._stamp = self._model_stamp()
        self._stream = load_stream(database, asset.name)
        self._held = rows.count_held(database, asset.name)
        self._scored = 0
        self._latest: tuple[float | None, str | None] = (None, None)
        self._open_model(database)

    @property
    def behind(self) -> bool:
        """Whether there are held rows that can now be scored."""
        return self._held > 0 and self._able_monitor() is not None

    def due(self) -> bool:
        """Whether `tend` has anything to do."""
        if self._learning:
            return self._learning.done()
        return self._model_changed() or self._ready_to_learn()

    def tend(self, database: Connection) -> None:
        """Start or finish learning, or take up a new model file."""
        if self._learning and self._needed and (error := self._learning.exception()):
            self._learning_problem = str(error) if isinstance(error, InputError) else describe(error)
            # More rows may hold what these lacked. None is given up, in case a setting is at fault.
            self._needed = 2 * self._needed if self._needed < MOST_LEARNING_ROWS else None
            log.error(
                "%s: learning failed, and waits for more rows: %s", self.asset.name, self._learning_problem
            )
        self._learning = None
        if self._model_changed():
            self._stamp = self._model_stamp()
            self._open_model(database)
        elif self._needed and self._ready_to_learn():
            self._learning = self._learner.submit(self.asset, self._needed)

    def advance(self, database: Connection) -> None:
        """Score the rows received, or hold them while earlier ones, or the model, are still to come."""
        name, records = self.asset.name, self.intake.take(database)
        monitor = self._able_monitor()
        if records and (self._held or monitor is None):
            rows.hold(database, name, records)
            self._held += len(records)
        if monitor is None:
            return
        if self._held:
            records = rows.first_held(database, name, len(records) + _CATCH_UP_ROWS)
            if self._score(database, monitor, records):
                rows.release(database, name, len(records))
                self._held -= len(records)
        elif records and not self._score(database, monitor, records):
            rows.hold(database, name, records)
            self._held += len(records)

    def report(self, sink_problems: dict[str, str]) -> AssetReport:
        problems = {**(self._monitor.panel.problems if self._monitor else {}), **self.intake.problems}
        own = {"model": self.fault, "learning": self._learning_problem}
        problems |= {key: text for key, text in own.items() if text} | sink_problems
        alarm = self._stream.state.active if self._stream else None
        learning = None
        if self._able_monitor():
            state = "alarm" if alarm else "normal"
        elif self._monitor or self.fault:
            state = "error"
        else:
            state, learning = "learning", Learning.of(self._held, self._needed)
        score, mode = self._latest
        return AssetReport(
            asset=self.asset.name,
            state=state,
            mode=mode,
            score=score,
            alarm=alarm,
            learning=learning,
            scored=self._scored,
            rejected=self.intake.rejected,
            repeated=self.intake.repeated,
            problems=problems,
        )

    def _able_monitor(self) -> Monitor | None:
        return self._monitor if self._monitor and self._monitor.panel.working else None

    def _ready_to_learn(self) -> bool:
        return not (self._monitor or self.fault) and self._needed is not None and self._held >= self._needed

    def _model_changed(self) -> bool:
        """A model that works is kept even if its file goes."""
        stamp = self._model_stamp()
        return stamp != self._stamp and (stamp is not None or self._monitor is None)

    def _model_stamp(self) -> tuple[int, int] | None:
        try:
            status = self.asset.model_path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _open_model(self, database: Connection) -> None:
        asset = self.asset
        if self._stamp is None:
            self.fault = None
            self._end_stream(database)
            return
        try:
            self._monitor = load_monitor(
                asset.name, asset.model_path, self._registry, asset.recipe.sensitivity
            )
        except InputError as error:
            self.fault = str(error)
            return
        self.fault = self._learning_problem = None
        model = self._monitor.model
        if self._stream is None or self._stream.model_id != model.id:
            self._end_stream(database)
            rows.add_model(database, model)
            rows.mark_learned(database, asset.name, model)
            self._held = rows.count_held(database, asset.name)
            self._save(database, Stream(model.id, StreamState()))
        log.info("%s: watching %d sensors with model %s", asset.name, len(model.sensors), model.id)
        for plugin, cause in model.problems.items():
            log.error("%s: the %s is set aside, since it failed in training: %s", asset.name, plugin, cause)
        if changed := model.outdated_by(asset.recipe):
            log.warning("%s: train again to apply the changed %s", asset.name, " and ".join(changed))

    def _end_stream(self, database: Connection) -> None:
        end_stream(database, self.asset.name, "the model was replaced", self._destinations)
        self.announced |= bool(self._stream and self._stream.state.active)
        self._stream = None

    def _score(self, database: Connection, monitor: Monitor, records: Sequence[Record]) -> bool:
        """False, with nothing changed, if the last working detector failed on these rows."""
        assert self._stream is not None
        model = monitor.model
        table = Table.of(records, [sensor.name for sensor in model.features.real])
        scored, state = monitor.step(table, self._stream.state)
        if not monitor.panel.working:
            return False
        if strangers := len(records) - (len(scored.rows) if scored else 0):
            self.intake.reject(
                strangers, f"it has none of the model's sensors, such as {model.sensors[0].name}"
            )
        if scored:
            rows.add_scores(database, self.asset.name, model, records, scored)
            for alert in scored.alerts:
                log.info("%s: alarm %s %s: %s", alert.asset, alert.alarm_id, alert.event, alert.summary)
                add_alert(database, alert, model.id, self._destinations)
                self.announced = True
            self._save(database, Stream(model.id, state))
            self._scored += len(scored.rows)
            self._latest = round(float(scored.scores[-1]), 2), scored.modes[-1]
        return True

    def _save(self, database: Connection, stream: Stream) -> None:
        save_stream(database, self.asset.name, stream)
        self._stream = stream
