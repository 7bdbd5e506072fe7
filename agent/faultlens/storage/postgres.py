"""Copies the local history to Postgres."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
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
        source = {"origin": fact(connection, "origin"), "source": table.name}
    mark = remote.execute(select(forwarded).filter_by(**source)).first()
    with local.reading() as connection:
        # A file restored from a backup numbers other rows alike. Then all is sent again, which does no harm.
        marked = mark and connection.execute(select(table).where(table.c.seq == mark.seq)).first()
        done = mark.seq if mark and marked and _digest(marked) == mark.digest else 0
        rows = connection.execute(
            select(table).where(table.c.seq > done).order_by(table.c.seq).limit(_BATCH_ROWS)
        ).all()
    if rows:
        lines = [{key: value for key, value in row._asdict().items() if key != "seq"} for row in rows]
        remote.execute(insert(table).on_conflict_do_nothing(), lines)
        moved = {"seq": rows[-1].seq, "digest": _digest(rows[-1])}
        remote.execute(
            insert(forwarded).values(source | moved).on_conflict_do_update(forwarded.primary_key, set_=moved)
        )
    return len(rows)


def _digest(row: Iterable[object]) -> str:
    return sha256(repr([str(value) for value in row]).encode()).hexdigest()[:16]
