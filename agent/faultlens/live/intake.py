"""An asset's way in: decodes its messages, and lets each row through once."""

import logging
import time

from sqlalchemy import Connection

from faultlens.config.loading import Asset
from faultlens.errors import PLUGIN_FAILURES, describe
from faultlens.ingest.messages import decode
from faultlens.ingest.table import Record
from faultlens.ingest.times import to_datetime
from faultlens.live.connection import Delivery
from faultlens.plugin import PayloadError
from faultlens.storage.rows import newest_time, stored_keys

log = logging.getLogger(__name__)

_QUIET_SECONDS = 30.0
"""After a complaint about a bad message, the next ones are only counted for this long."""


class Intake:
    def __init__(self, asset: Asset, database: Connection) -> None:
        self.rejected = 0
        self.repeated = 0
        self.problems: dict[str, str] = {}
        self._asset = asset
        self._records: list[Record] = []
        self._newest = newest_time(database, asset.name)
        self._quiet_until: dict[int, float] = {}

    def __bool__(self) -> bool:
        """Whether any rows are waiting to be taken."""
        return bool(self._records)

    def receive(self, delivery: Delivery) -> None:
        decoder = self._asset.decoder
        try:
            self._records += decode(
                decoder, delivery.message, None if delivery.retained else delivery.arrived
            )
        except PayloadError as error:
            self.reject(1, f"{error}: {delivery.message.payload[:60]!r}")
        except PLUGIN_FAILURES as error:
            # An asset has only one decoder, so it is the message that is set aside.
            self.problems[f"decoder {decoder.name}"] = describe(error)
            self.reject(1, f"the decoder {decoder.name} failed: {describe(error)}", logging.ERROR)

    def reject(self, count: int, reason: str, level: int = logging.WARNING) -> None:
        self.rejected += count
        if time.monotonic() >= self._quiet_until.get(level, 0):
            self._quiet_until[level] = time.monotonic() + _QUIET_SECONDS
            log.log(
                level, "%s: a message is rejected (%d so far): %s", self._asset.name, self.rejected, reason
            )

    def take(self, database: Connection) -> list[Record]:
        """The rows received since last time, less those that have come before. Their age does not matter."""
        records, self._records = self._records, []
        doubtful = [record.time for record in records if record.time <= self._newest]
        seen = stored_keys(database, self._asset.name, doubtful)
        fresh = []
        for record in records:
            key = (to_datetime(record.time), record.fingerprint)
            if key not in seen:
                seen.add(key)
                fresh.append(record)
                self._newest = max(self._newest, record.time)
        self.repeated += len(records) - len(fresh)
        return fresh
