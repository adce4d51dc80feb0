"""The shared MLflow server, with authentication: `python -m neurofold.cluster.tracking_server [OPTION]...`.

The options are those of `mlflow server`. The rest comes from the environment, so that no password is on a
command line. The manifests and the local stack both start the server this way.
"""

import os
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from neurofold._internal.offline import MLFLOW_SERVER, stay_offline
from neurofold.cluster.upgrade import upgrade_schema
from neurofold.storage.access import bucket
from neurofold.storage.buckets import has_bucket

# Neither is an administrator. Everyone may read.
ACCOUNTS = {"pipeline": "MLFLOW_PIPELINE_PASSWORD", "serving": "MLFLOW_SERVING_PASSWORD"}
GRANTS = [
    # By itself MLflow gives rights to a creator alone, which would shut the pipelines out of a study that a
    # person ran first. They need MANAGE to move an alias, and to remove a lock that its holder left.
    ("pipeline", "experiment", "MANAGE"),
    ("pipeline", "registered_model", "MANAGE"),
]

AUTH_SETTINGS = """\
[mlflow]
database_uri = {database}
default_permission = READ
admin_username = admin
# Without this, every request pays for a deliberately slow password hash.
auth_cache_ttl_seconds = 60
"""


def ensure_bucket(location: str) -> None:
    if not has_bucket(location):
        with bucket(location) as s3:
            s3.mkdir(urlsplit(location).netloc)


def ensure_accounts(database: str) -> None:
    """Create the service accounts, or give them the passwords that the environment now holds."""
    from mlflow.server.auth.sqlalchemy_store import SqlAlchemyStore

    store = SqlAlchemyStore()
    store.init_db(database)
    for name, variable in ACCOUNTS.items():
        save = store.update_user if store.has_user(name) else store.create_user
        save(name, password=os.environ[variable])
    for name, kind, permission in GRANTS:
        store.grant_user_permission(name, kind, "*", permission)


def main(options: list[str]) -> None:
    stay_offline()
    database = os.environ["MLFLOW_BACKEND_STORE_URI"]  # libpq takes the password from PGPASSWORD
    settings = Path(tempfile.mkdtemp()) / "auth.ini"
    settings.write_text(AUTH_SETTINGS.format(database=database.replace("%", "%%")), encoding="utf-8")
    os.environ.update(MLFLOW_SERVER, MLFLOW_AUTH_CONFIG_PATH=str(settings))
    ensure_bucket(os.environ["MLFLOW_ARTIFACTS_DESTINATION"])
    upgrade_schema(database)
    ensure_accounts(database)

    from mlflow.cli import server

    server(["--app-name", "basic-auth", *options])


if __name__ == "__main__":
    main(sys.argv[1:])
