"""Rights, backups, upgrades and the doctor, on the local stack."""

import json
import os
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
import s3fs
import sqlalchemy
from alembic import command as alembic
from alembic.script import ScriptDirectory
from mlflow.store.db import utils as schema

from infra.stack.processes import free_ports
from neurofold.api.models import load
from neurofold.cluster import doctor
from neurofold.cluster.upgrade import upgrade_schema
from neurofold.errors import ServiceError
from neurofold.registry import store
from neurofold.registry.identity import STARTED_BY
from neurofold.registry.store import exclusive, registry
from neurofold.registry.tracking import begin
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from pipelines.doctor import doctor_pipeline
from pipelines.training import retrain_pipeline
from tests.cluster.local_runs import run_pipeline
from tests.cluster.prerequisites import ROOT, program


@pytest.fixture
def remote(stack):
    return Workspace(os.environ["NEUROFOLD_WORKSPACE"])


def log_in(monkeypatch, who):
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", who)
    variable = "AUTH_ADMIN" if who == "admin" else who.upper()
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", os.environ[f"MLFLOW_{variable}_PASSWORD"])


def address(database=None):
    url = sqlalchemy.make_url(os.environ["MLFLOW_BACKEND_STORE_URI"])
    return url.set(database=database or url.database)


def engine(database):
    return sqlalchemy.create_engine(address(database), poolclass=sqlalchemy.NullPool)


def sql(statement, database="template1"):
    with engine(database).execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None


def database_script(*arguments, **variables):
    url = address()
    variables = {"PGHOST": url.host, "PGPORT": str(url.port), "PGDATABASE": url.database, **variables}
    variables["PATH"] = f"{Path(program('pg_dump')).parent}:{os.environ['PATH']}"
    script = ["bash", ROOT / "k8s/base/database.sh", *arguments]
    return subprocess.run(script, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize(("first", "second"), [("admin", "pipeline"), ("pipeline", "admin")])
def test_people_and_pipelines_continue_each_others_studies(remote, monkeypatch, first, second):
    name = f"{first}-first"
    monkeypatch.setattr(store, "LEASE_S", 0.1)
    for who in (first, second):
        log_in(monkeypatch, who)
        with registry(remote) as client:
            begun = begin(client, remote, name, who)
            client.log_text(begun.id, who, "model/file.txt")
            with exclusive(client, name), store.allowing("RESOURCE_ALREADY_EXISTS"):
                client.create_registered_model(name)
            source = f"{client.get_run(begun.id).info.artifact_uri}/model"
            version = client.create_model_version(name, source, begun.id)
            client.set_registered_model_alias(name, "champion", version.version)
            client.create_registered_model(f"{name} lock")  # As a process that died leaves it.
    with registry(remote) as client:
        assert client.get_model_version_by_alias(name, "champion").version == "2"
        client.delete_registered_model(f"{name} lock")
        client.delete_registered_model(name)


def test_the_pipelines_key_cannot_change_mlflows_files(remote):
    with registry(remote) as client:
        begun = begin(client, remote, "guarded", "guarded")
        client.log_text(begun.id, "weights", "model.txt")
    s3 = s3fs.S3FileSystem(use_listings_cache=False)
    (file,) = s3.find(f"neurofold/mlflow/{begun.experiment_id}")
    with pytest.raises(PermissionError):
        s3.pipe_file(file, b"other")
    with pytest.raises(PermissionError):
        s3.rm_file(file)
    with suppress(PermissionError):  # A bulk deletion reports each refusal in its answer.
        s3.rm([file])
    assert s3.cat_file(file) == b"weights"


def test_s3_asks_for_a_token_to_change_its_accounts(stack):
    assert "IAM gRPC service on filer (admin Bearer token required)" in (stack.folder / "s3.log").read_text()


def test_after_the_database_is_destroyed_and_restored_the_champion_answers_as_before(
    tiny_study, remote, tmp_path, monkeypatch
):
    def answers():
        found = load("restored@champion", workspace=remote.location).predict(tiny_study.data.path)
        return found.to_csv(index=False, header=False).splitlines()

    run(changed(tiny_study, {"name": "restored"}), remote)
    before, folder = answers(), tmp_path / "backups"
    folder.mkdir()
    for year in (2001, 2002):
        (folder / f"mlflow-{year}0101T000000Z.dump").write_text("damaged")
    assert database_script("backup", folder, BACKUPS_KEPT="1", PGPASSWORD="wrong").returncode
    assert len(list(folder.glob("*.dump"))) == 2, "a failed backup removes none"
    assert database_script("backup", folder, BACKUPS_KEPT="2").returncode == 0
    older, newest = sorted(folder.iterdir())
    assert older.name.startswith("mlflow-2002")
    assert database_script("restore", older).returncode and answers() == before

    sql(f"DROP DATABASE {address().database} WITH (FORCE)")
    try:
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        with pytest.raises(ServiceError):
            answers()
    finally:
        restored = database_script("restore", newest)
    assert restored.returncode == 0, restored.stderr
    assert len(before) == 16 and answers() == before
    assert "is kept as" in database_script("restore", newest).stdout and answers() == before


def test_an_older_schema_is_copied_and_upgraded_and_a_later_one_refused(stack):
    sql("CREATE DATABASE earlier")
    url = address("earlier").render_as_string()
    config = schema._get_alembic_config(url)
    head = ScriptDirectory.from_config(config).get_revision("head")
    schema.InitialBase.metadata.create_all(engine("earlier"))
    with engine("earlier").begin() as config.attributes["connection"]:
        alembic.upgrade(config, head.down_revision)
    copy = upgrade_schema(url)
    versions = [sql("SELECT version_num FROM alembic_version", each) for each in (copy, "earlier")]
    assert versions == [head.down_revision, head.revision] and upgrade_schema(url) is None
    sql("UPDATE alembic_version SET version_num = 'later'", "earlier")
    with pytest.raises(ServiceError, match="later MLflow"):
        upgrade_schema(url)


def test_the_doctors_pipeline_tries_every_service_and_a_retry(remote, tmp_path):
    ran = run_pipeline(doctor_pipeline, tmp_path, wait_s=120)
    page = ran.text("doctor", "summary")
    assert (
        ran.succeeded
        and page.count(": ok, ") == 6
        and "1 GPUs: ok, ran the same code; its GPU is only" in page
    )
    assert ran.attempts["fail-once"] == 2
    assert not s3fs.S3FileSystem().glob(f"{remote.location}/doctor/*.json")
    with registry(remote) as client:
        assert not client.search_registered_models("name LIKE 'neurofold-doctor%'")


def test_the_doctor_names_every_fault_with_its_remedy(remote, command, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-the-secret")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", "not-the-secret")
    monkeypatch.setattr(doctor, "code_version", lambda: "another")
    host = f"http://127.0.0.1:{free_ports(1)[0]}"
    status, printed, _ = command("doctor", "--workspace", remote.location, "--host", host, "--json")
    failed = {
        each["check"]: each["detail"] for each in json.loads(printed)["checks"] if each["status"] == "failed"
    }
    assert status == 1 and "not-the-secret" not in printed and "workspace" not in failed
    remedies = {
        "S3": "AWS_SECRET_ACCESS_KEY",
        "MLflow": "MLFLOW_TRACKING_PASSWORD",
        "Ray worker with 2 CPUs, 1 GPUs": "one build",
        "Kubeflow": "port-forward",
    }
    assert all(remedy in failed[check] for check, remedy in remedies.items())


def test_a_pipeline_that_fails_to_validate_leaves_a_run_with_the_cause(remote, tmp_path):
    data = f"{remote.location}/absent.csv"
    ran = run_pipeline(retrain_pipeline, tmp_path, study="mrs", data=data, name="invalid", started_by="ada")
    with registry(remote) as client:
        (found,) = client.search_runs([client.get_experiment_by_name("invalid").experiment_id])
    assert not ran.succeeded and found.info.status == "FAILED"
    assert "absent.csv" in found.data.tags["failure"] and found.data.tags["step"] == "check-changes"
    assert found.data.tags[STARTED_BY] == "ada"
    assert ran.attempts["check-changes"] == 1, "a fault in the input is not retried"
