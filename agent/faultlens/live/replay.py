"""Publishes a table as a device would have."""

import time
from collections import deque
from collections.abc import Iterator

import msgspec

from faultlens.ingest.table import Table
from faultlens.ingest.times import to_datetime, to_iso
from faultlens.live.connection import Connection, Reply

_UNCONFIRMED = 200


def replay(table: Table, connection: Connection, topic: str, speed: float) -> Iterator[None]:
    """Send each row as flat JSON with its own time, yielding after each. A speed of zero never waits."""
    receipts: deque[Reply] = deque()
    started = time.monotonic()
    for moment, readings in table.rows():
        if speed:
            time.sleep(max(0, started + (moment - table.times[0]) / speed - time.monotonic()))
        payload = msgspec.json.encode({"time": to_iso(to_datetime(moment)), **readings})
        receipts.append(connection.publish(topic, payload))
        while receipts and (len(receipts) > _UNCONFIRMED or receipts[0].done()):
            connection.confirm(receipts.popleft())
        yield
    for receipt in receipts:
        connection.confirm(receipt)
