"""Bringing MLflow's database to the schema of this image. The server would only refuse to start."""

import sqlalchemy
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from neurofold._internal.private_names import mlflow_migrations
from neurofold.errors import ServiceError


def upgrade_schema(database: str) -> str | None:
    """Migrate an older schema, after copying the database within its PostgreSQL. Returns the copy's name."""
    from mlflow.db import upgrade

    url = sqlalchemy.make_url(database)
    with _engine(url).connect() as connection:
        found = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory.from_config(mlflow_migrations())
    if found in (None, scripts.get_current_head()):
        return None
    if found not in {script.revision for script in scripts.walk_revisions()}:
        raise ServiceError(
            f"The database {url.database} has the schema {found}, of a later MLflow than this image's. "
            "Go back to the later image, or restore a backup from before it."
        )
    copy = f"{url.database}_before_{found}"
    # PostgreSQL copies only a database to which nobody is connected.
    with _engine(url.set(database="template1")).connect() as connection:
        quote = connection.dialect.identifier_preparer.quote
        connection.exec_driver_sql(f"DROP DATABASE IF EXISTS {quote(copy)}")
        connection.exec_driver_sql(f"CREATE DATABASE {quote(copy)} TEMPLATE {quote(str(url.database))}")
    print(f"Upgrading the schema {found}. The database as it was is kept as {copy}.", flush=True)
    upgrade([database], standalone_mode=False)
    return copy


def _engine(url: sqlalchemy.URL) -> sqlalchemy.Engine:
    return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT")
