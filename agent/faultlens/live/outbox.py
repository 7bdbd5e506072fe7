"""Delivers stored alerts, in order and at least once. No destination waits for another."""

from collections.abc import Callable

from faultlens.live.workers import Worker
from faultlens.plugin import Alert
from faultlens.storage.alarms import next_in_outbox, remove_from_outbox
from faultlens.storage.local import LocalStore

MQTT = "mqtt"


def sink_destination(asset: str, sink: str) -> str:
    return f"{asset}/{sink}"


def courier(name: str, store: LocalStore, destination: str, send: Callable[[Alert], object]) -> Worker:
    def deliver_next() -> bool:
        with store.reading() as database:
            waiting = next_in_outbox(database, destination)
        if waiting is None:
            return False
        seq, alert = waiting
        send(alert)
        with store.writing() as database:
            remove_from_outbox(database, seq)
        return True

    return Worker(name, deliver_next)
