"""The overlay's settings and the manual's move, on a PostgreSQL with TLS and without a superuser."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import sqlalchemy
from alembic import command as alembic
from alembic.script import ScriptDirectory
from mlflow.store.db import utils as schema

from infra.stack.processes import Processes
from infra.stack.services import start_postgres
from neurofold.cluster.upgrade import upgrade_schema
from tests.cluster.manifests import environment, of_kind, service_pods
from tests.cluster.prerequisites import ROOT, program

OVERLAY = "gpu-managed-postgres"


@pytest.fixture
def server(monkeypatch):
    """A PostgreSQL's processes and its superuser's address."""
    program("initdb")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o711)  # Under root the server runs as another user.
        processes = Processes(Path(folder))
        try:
            variables = start_postgres(processes, Path(folder), {})
            monkeypatch.setenv("PGPASSWORD", variables["PGPASSWORD"])
            yield processes, sqlalchemy.make_url(variables["MLFLOW_BACKEND_STORE_URI"])
        finally:
            processes.stop()


def engine(url):
    return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)


def sql(url, *statements):
    with engine(url).execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        for statement in statements:
            result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None


def make_certificate(folder):
    """Self-signed, for localhost, where the server looks for one."""
    key, certificate = folder / "server.key", folder / "server.crt"
    request = ["req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    files = ["-subj", "/CN=localhost", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request, *files], check=True, capture_output=True)
    shutil.chown(key, folder.stat().st_uid)
    return certificate


def mlflow_pod():
    return next(pod for pod in service_pods(OVERLAY) if pod.name == "neurofold-mlflow")


def test_nothing_of_our_own_database_is_left_and_the_authority_is_mounted():
    left = of_kind(OVERLAY, "StatefulSet", "CronJob", "Service", "PersistentVolumeClaim", "NetworkPolicy")
    assert not [each for each in left if re.search("postgres|backup", each["metadata"]["name"])]
    pod = mlflow_pod()
    authority = Path(environment(OVERLAY, pod)["PGSSLROOTCERT"])
    mounts = {each["mountPath"]: each["name"] for each in pod.container["volumeMounts"]}
    (volume,) = (each for each in pod.spec["volumes"] if each["name"] == mounts[str(authority.parent)])
    maps = {each["metadata"]["name"]: each["data"] for each in of_kind(OVERLAY, "ConfigMap")}
    assert authority.name in maps[volume["configMap"]["name"]]


def test_a_database_is_moved_and_upgraded_over_checked_tls(server, tmp_path, monkeypatch):
    processes, old = server
    config = schema._get_alembic_config(old.render_as_string())
    head = ScriptDirectory.from_config(config).get_revision("head")
    schema.InitialBase.metadata.create_all(engine(old))
    with engine(old).begin() as config.attributes["connection"]:
        alembic.upgrade(config, head.down_revision)
    sql(
        old,
        "INSERT INTO registered_models (name) VALUES ('kept')",
        f"CREATE ROLE tenant LOGIN CREATEDB PASSWORD '{os.environ['PGPASSWORD']}'",
        "CREATE DATABASE managed OWNER tenant",
    )
    monkeypatch.setenv("PATH", f"{Path(program('pg_dump')).parent}:{os.environ['PATH']}")
    monkeypatch.setenv("PGHOST", "localhost")
    monkeypatch.setenv("PGPORT", str(old.port))
    backup = ["bash", ROOT / "k8s/base/database.sh", "backup", tmp_path]
    dump = subprocess.check_output(backup, env=os.environ | {"PGDATABASE": old.database}, text=True)
    Path(dump.strip()).rename(tmp_path / "mlflow.dump")

    new = old.set(username="tenant", host="localhost", database="managed")
    monkeypatch.setenv("PGSSLMODE", environment(OVERLAY, mlflow_pod())["PGSSLMODE"])
    monkeypatch.setenv("PGSSLROOTCERT", str(make_certificate(processes.folder / "postgres/db")))
    with pytest.raises(sqlalchemy.exc.OperationalError, match="does not support SSL"):
        sql(new, "SELECT 1")
    sql(old.update_query_dict({"sslmode": "disable"}), "ALTER SYSTEM SET ssl = on", "SELECT pg_reload_conf()")
    probe = ["psql", "--list", new.render_as_string()]
    processes.wait_for("postgres", lambda: subprocess.run(probe, capture_output=True).returncode == 0)
    with pytest.raises(sqlalchemy.exc.OperationalError, match="does not match host name"):
        sql(new.set(host="127.0.0.1"), "SELECT 1")

    (restore,) = re.findall("^pg_restore .*", (ROOT / "docs/how-to/managed-postgres.md").read_text(), re.M)
    variables = os.environ | {"PGUSER": "tenant", "PGDATABASE": "managed"}
    subprocess.run(restore, shell=True, cwd=tmp_path, env=variables, check=True)
    assert upgrade_schema(new.render_as_string())
    assert sql(new, "SELECT version_num FROM alembic_version") == head.revision
    assert sql(new, "SELECT name FROM registered_models") == "kept"
