"""Each asset's stream state in the local database."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, delete, select

from faultlens.errors import InputError
from faultlens.monitor.monitor import StreamState
from faultlens.packing import pack, unpack
from faultlens.storage.alarms import add_alert
from faultlens.storage.tables import streams

FORMAT = 1

_SAVE = streams.insert().prefix_with("OR REPLACE")


@dataclass(frozen=True)
class Stream:
    model_id: str
    state: StreamState


def load_stream(connection: Connection, asset: str) -> Stream | None:
    found = connection.execute(select(streams).where(streams.c.asset == asset)).first()
    if found is None:
        return None
    where = f"{connection.engine.url.database}: the stream state of {asset}"
    if found.format > FORMAT:
        raise InputError(f"{where} has format {found.format}, from a newer Faultlens. Upgrade this one.")
    try:
        return Stream(found.model_id, unpack(found.state, StreamState))
    except ValueError as error:
        raise InputError(f"{where} is damaged ({error}). Restore the file from a backup.") from error


def save_stream(connection: Connection, asset: str, stream: Stream) -> None:
    line = {"asset": asset, "model_id": stream.model_id, "format": FORMAT, "state": pack(stream.state)}
    connection.execute(_SAVE, line)


def streaming_assets(connection: Connection) -> list[str]:
    return list(connection.scalars(select(streams.c.asset)))


def end_stream(connection: Connection, asset: str, reason: str, destinations: Sequence[str]) -> None:
    """Only the stream that raised an alarm could clear it, so its alarm is withdrawn."""
    stream = load_stream(connection, asset)
    if stream and (alert := stream.state.withdrawal(reason)):
        add_alert(connection, alert, stream.model_id, destinations)
    connection.execute(delete(streams).where(streams.c.asset == asset))
