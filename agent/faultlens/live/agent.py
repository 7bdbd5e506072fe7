"""The agent's loop: take a batch of messages, score it, commit it, and only then acknowledge it."""

import logging
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import lru_cache, partial

from paho.mqtt.client import topic_matches_sub

from faultlens.config.loading import Config
from faultlens.errors import InputError
from faultlens.live.connection import Delivery
from faultlens.live.inbox import Inbox
from faultlens.live.learner import Learner
from faultlens.live.link import Link
from faultlens.live.outbox import MQTT, courier, sink_destination
from faultlens.live.watch import Watch
from faultlens.live.workers import Worker
from faultlens.registry import Registry
from faultlens.storage.folder import claim
from faultlens.storage.local import LocalStore
from faultlens.storage.postgres import Postgres
from faultlens.storage.streams import end_stream, streaming_assets

log = logging.getLogger(__name__)

_ROUND_SECONDS = 0.5
"""How often models are looked after, history is forwarded and the states are brought up to date."""

_PARTING_SECONDS = 4.0
"""How long a stopping agent lets its outbox and history drain. The rest goes after the next start."""


class Agent:
    """Raises InputError if it cannot start. `run` it once."""

    def __init__(self, config: Config, registry: Registry) -> None:
        self._config = config
        self._stopping = False
        with ExitStack() as resources:
            postgres = (
                resources.enter_context(closing(Postgres(config.history_url))) if config.history_url else None
            )
            resources.enter_context(claim(config.state_dir))
            self._store = store = resources.enter_context(closing(LocalStore(config.database_path)))
            learner = Learner(store)
            with store.writing() as database:
                self._watches = [
                    Watch(asset, registry, learner, database) for asset in config.assets.values()
                ]
                self._departed = set(streaming_assets(database)) - set(config.assets)
                for name in self._departed:
                    end_stream(database, name, "the asset has left the configuration", [MQTT])
            if all(watch.fault for watch in self._watches):
                raise InputError(self._watches[0].fault)
            self._resources = resources.pop_all()

        self._inbox = Inbox()
        self._link = Link(config, store, self._inbox.put)
        self._publisher = courier("alerts", store, MQTT, self._link.send_alert)
        self._forwarder = Worker("history", partial(postgres.forward, store)) if postgres else None
        self._sinks = {
            name: {
                f"sink {sink.name}": courier(
                    f"{name}: sink {sink.name}", store, sink_destination(name, sink.name), sink.send
                )
                for sink in asset.sinks
            }
            for name, asset in config.assets.items()
        }
        self._watches_of = lru_cache(maxsize=4096)(self._match)

    def stop(self) -> None:
        """Safe from any thread, and from a signal handler."""
        self._stopping = True

    def run(self) -> None:
        sinks = [sink for of_asset in self._sinks.values() for sink in of_asset.values()]
        workers = [self._publisher, *sinks, *filter(None, [self._forwarder])]
        with self._resources:
            self._log_faults(self._watches)
            self._link.start()
            for worker in workers:
                worker.start()
            try:
                self._loop()
            finally:
                self._part(workers)

    def _loop(self) -> None:
        next_round, speaker = 0.0, None
        while not self._stopping:
            behind = any(watch.behind for watch in self._watches)
            self._process(self._inbox.take(patience=0 if behind else 0.1))
            if self._link.speaker is not speaker:
                speaker, next_round = self._link.speaker, 0.0
                self._publisher.retry()
            if time.monotonic() >= next_round:
                self._make_round()
                next_round = time.monotonic() + _ROUND_SECONDS
        for watch in self._watches:
            self._show(watch)

    def _process(self, batch: Sequence[Delivery]) -> None:
        for delivery in batch:
            for watch in self._watches_of(delivery.message.topic):
                watch.intake.receive(delivery)
        if busy := [watch for watch in self._watches if watch.intake or watch.behind]:
            with self._store.writing() as database:
                for watch in busy:
                    watch.advance(database)
            self._send_alerts(busy)
        # In order of arrival, and rejected messages too: one that is skipped keeps its slot for ever.
        for delivery in batch:
            delivery.acknowledge()

    def _make_round(self) -> None:
        if due := [watch for watch in self._watches if watch.due()]:
            with self._store.writing() as database:
                for watch in due:
                    watch.tend(database)
            self._log_faults(due)
            self._send_alerts(due)
        if self._forwarder:
            self._forwarder.wake()
        for watch in self._watches:
            self._show(watch)
        for name in self._departed:
            self._link.show_state(name, "")
        workers = filter(None, [self._publisher, self._forwarder])
        self._link.show_status({worker.name: worker.problem for worker in workers if worker.problem})

    def _send_alerts(self, watches: Sequence[Watch]) -> None:
        for watch in watches:
            if watch.announced:
                watch.announced = False
                self._show(watch)
                # What it is waiting out may be a refusal that concerns another asset only.
                self._publisher.retry()
                for sink in self._sinks[watch.asset.name].values():
                    sink.wake()

    def _show(self, watch: Watch) -> None:
        sinks = self._sinks[watch.asset.name]
        report = watch.report({name: sink.problem for name, sink in sinks.items() if sink.problem})
        self._link.show_state(report.asset, report.to_json())

    def _match(self, topic: str) -> list[Watch]:
        if self._link.is_ours(topic):
            return []
        return [watch for watch in self._watches if topic_matches_sub(watch.asset.topic, topic)]

    def _part(self, workers: Sequence[Worker]) -> None:
        self._inbox.close()
        deadline = time.monotonic() + _PARTING_SECONDS
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.join(deadline - time.monotonic())
        self._link.close()
        log.info("Stopped")

    @staticmethod
    def _log_faults(watches: Sequence[Watch]) -> None:
        for watch in watches:
            if watch.fault:
                log.error("%s: %s", watch.asset.name, watch.fault)
