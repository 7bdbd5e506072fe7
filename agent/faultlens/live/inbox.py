"""Messages on their way from the network thread to the agent's loop."""

import time
from contextlib import suppress
from queue import Empty, Full, Queue

from faultlens.live.connection import Delivery

_BATCH_MESSAGES = 1000
_CAPACITY = 4 * _BATCH_MESSAGES
"""Brokers overshoot the limit that we ask for. Past this, the network thread waits, and so does TCP."""

_LULL_SECONDS = 0.002
"""A broker that waits for acknowledgements goes quiet, so a batch ends when the input pauses."""

_LINGER_SECONDS = 0.03


class Inbox:
    def __init__(self) -> None:
        self._queue: Queue[Delivery] = Queue(_CAPACITY)
        self._closed = False

    def put(self, delivery: Delivery) -> None:
        while not self._closed:
            with suppress(Full):
                return self._queue.put(delivery, timeout=0.1)
        return None

    def take(self, patience: float) -> list[Delivery]:
        """The next batch in order of arrival, or an empty one after `patience` seconds."""
        batch: list[Delivery] = []
        with suppress(Empty):
            batch.append(self._queue.get(timeout=patience))
            deadline = time.monotonic() + _LINGER_SECONDS
            while len(batch) < _BATCH_MESSAGES:
                batch.append(self._queue.get(time.monotonic() < deadline, _LULL_SECONDS))
        return batch

    def close(self) -> None:
        """Drop what comes from now on. It is not acknowledged, so the broker keeps it."""
        self._closed = True
