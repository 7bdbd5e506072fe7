"""Run by Alembic, on the connection that `faultlens.storage.schema` hands it."""

from alembic import context

from faultlens.storage.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
