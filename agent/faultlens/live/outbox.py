"""Delivers stored alerts, at least once and in order for each asset. No destination waits for another."""

from collections.abc import Callable

from faultlens.errors import ServiceError
from faultlens.live.workers import Worker
from faultlens.plugin import Alert
from faultlens.storage.alarms import next_in_outbox, remove_from_outbox
from faultlens.storage.local import LocalStore

MQTT = "mqtt"


def sink_destination(asset: str, sink: str) -> str:
    return f"{asset}/{sink}"


def courier(name: str, store: LocalStore, destination: str, send: Callable[[Alert], object]) -> Worker:
    def deliver_one_of_each_asset() -> bool:
        with store.reading() as database:
            waiting = next_in_outbox(database, destination)
        refusals = []
        for seq, alert in waiting:
            try:
                send(alert)
            except ServiceError as error:
                refusals.append(error)
                continue
            with store.writing() as database:
                remove_from_outbox(database, seq)
        if refusals and len(refusals) == len(waiting):
            raise refusals[0]
        return bool(waiting)

    return Worker(name, deliver_one_of_each_asset)
