"""The agent's standing link to its broker: reconnects, subscribes, and speaks on the outgoing topics."""

import json
import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from faultlens.config.loading import Config
from faultlens.errors import ServiceError
from faultlens.live.connection import Connection, Delivery, Session, connect
from faultlens.live.workers import Worker
from faultlens.plugin import Alert
from faultlens.storage.local import LocalStore, fact, set_fact

log = logging.getLogger(__name__)

_STEADY_SECONDS = 2.0
"""A connection that ends sooner counts as a failure, so that two agents with one id do not spin."""


class Link:
    def __init__(self, config: Config, store: LocalStore, receive: Callable[[Delivery], object]) -> None:
        self.connection: Connection | None = None
        """Set while subscribed."""
        self._config = config
        self._store = store
        self._receive = receive
        self._refused: dict[str, str] = {}
        self._said: dict[str, str] = {}
        self._said_on: Connection | None = None
        self._closing = threading.Event()
        self._status_topic = self._topic("status", config.agent_id)
        self._worker = Worker("MQTT", self._keep_up)

    def start(self) -> None:
        self._worker.start()

    def send_alert(self, alert: Alert) -> None:
        """Returns once the broker has taken it. Raises ServiceError."""
        if not (connection := self.connection):
            raise ServiceError("there is no connection to the broker.")
        connection.confirm(connection.publish(self._topic("alerts", alert.asset), alert.to_json()))

    def show_state(self, asset: str, state: str) -> None:
        self._retain(self._topic("state", asset), state)

    def show_status(self, problems: Mapping[str, str]) -> None:
        refusals = {f"subscription {topic}": reason for topic, reason in self._refused.items()}
        self._retain(self._status_topic, _status(online=True, problems={**refusals, **problems}))

    def close(self) -> None:
        self._closing.set()
        self._worker.stop()
        if connection := self.connection:
            with suppress(ServiceError):
                connection.confirm(
                    connection.publish(self._status_topic, _status(online=False), retain=True), 2
                )
            connection.close()

    def _topic(self, kind: str, name: str) -> str:
        return f"{self._config.mqtt.prefix}/{kind}/{name}"

    def _retain(self, topic: str, payload: str) -> None:
        """Publishes changes only, but everything anew on each connection: the broker may have lost it."""
        if not (connection := self.connection):
            return
        if connection is not self._said_on:
            self._said, self._said_on = {}, connection
        if self._said.get(topic) != payload:
            self._said[topic] = payload
            connection.publish(topic, payload, retain=True)

    def _keep_up(self) -> bool:
        """Connect if need be, and then watch the connection for a while."""
        if self._closing.is_set():
            return False
        fresh = self.connection is None
        connection = self.connection or self._open()
        if connection.lost.wait(_STEADY_SECONDS if fresh else None) and not self._closing.is_set():
            self.connection = None
            hint = " Does another agent have the same agent.id?" if fresh else ""
            raise ServiceError(f"the connection to {connection.where} is lost.{hint}")
        return True

    def _open(self) -> Connection:
        session = Session(f"faultlens-{self._config.agent_id}", self._status_topic, _status(online=False))
        connection = connect(self._config.mqtt, self._receive, session)
        try:
            self._subscribe(connection)
        except BaseException:
            connection.close()
            raise
        log.info("Connected to %s, with MQTT %s", connection.where, connection.protocol)
        self.connection = connection
        return connection

    def _subscribe(self, connection: Connection) -> None:
        topics = sorted({asset.topic for asset in self._config.assets.values()})
        with self._store.reading() as database:
            earlier = json.loads(fact(database, "subscriptions") or "[]")
        # A kept session still has the filters that have since left the configuration.
        if dropped := sorted(set(earlier) - set(topics)):
            connection.unsubscribe(dropped)
        if earlier != topics:
            with self._store.writing() as database:
                set_fact(database, "subscriptions", json.dumps(topics))
        self._refused = connection.subscribe(topics)
        for topic, reason in self._refused.items():
            log.error("The broker refused the subscription to %s: %s. Check its access rules.", topic, reason)


def _status(**fields: object) -> str:
    return json.dumps({key: value for key, value in fields.items() if value != {}})
