"""Copies the local history to Postgres."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from sqlalchemy import Connection, Table, create_engine, func, make_url, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import ArgumentError, DBAPIError

from faultlens.errors import InputError, ServiceError
from faultlens.storage import schema
from faultlens.storage.local import LocalStore, fact
from faultlens.storage.tables import HISTORY, forwarded

_BATCH_ROWS = 1000
_SCHEMA_LOCK = 0x4641554C


class Postgres:
    """Connects only when it is used. Raises ServiceError while the server cannot be reached."""

    def __init__(self, url: str) -> None:
        if not find_spec("psycopg"):
            raise InputError("history.url needs a driver. Install Faultlens with the extra [postgres].")
        try:
            parsed = make_url(url).set(drivername="postgresql+psycopg")
        except (ArgumentError, ValueError) as error:
            raise InputError(
                "history.url cannot be read. Write it as postgresql://user@host/database."
            ) from error
        self.where = f"Postgres at {parsed.host or 'localhost'}:{parsed.port or 5432}/{parsed.database or ''}"
        self._engine = create_engine(parsed, pool_size=1, connect_args={"connect_timeout": 5})
        self._ready = False

    def check(self) -> None:
        with self._transaction() as connection:
            schema.revision_of(connection, self.where)

    def forward(self, local: LocalStore) -> bool:
        """Send the next batch of history. Says whether more is waiting.

        How far it has come is kept in Postgres, in the same transaction, so nothing is sent twice or
        skipped, and an emptied server is filled again.
        """
        with self._transaction() as remote:
            if not self._ready:
                remote.execute(select(func.pg_advisory_xact_lock(_SCHEMA_LOCK)))
                schema.upgrade(remote, self.where)
            sent = [_forward(table, local, remote) for table in HISTORY]
        self._ready = True
        return max(sent) == _BATCH_ROWS

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except DBAPIError as error:
            self._ready = False
            cause = str(error.orig).strip().partition("\n")[0]
            raise ServiceError(f"{self.where}: {cause}. Check history.url and the server.") from error


def _forward(table: Table, local: LocalStore, remote: Connection) -> int:
    with local.reading() as connection:
        origin = fact(connection, "origin")
    mark = select(forwarded.c.seq).where(forwarded.c.origin == origin, forwarded.c.source == table.name)
    query = select(table).where(table.c.seq > (remote.scalar(mark) or 0)).order_by(table.c.seq)
    with local.reading() as connection:
        lines = [dict(line) for line in connection.execute(query.limit(_BATCH_ROWS)).mappings()]
    if lines:
        last = max(line.pop("seq") for line in lines)
        remote.execute(insert(table).on_conflict_do_nothing(), lines)
        moved = insert(forwarded).values(origin=origin, source=table.name, seq=last)
        remote.execute(moved.on_conflict_do_update(index_elements=["origin", "source"], set_={"seq": last}))
    return len(lines)
