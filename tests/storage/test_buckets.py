"""What a real S3 server refuses."""

import base64
import hashlib
import os
from pathlib import Path

import pytest
import s3fs
from mlflow.store.artifact.s3_artifact_repo import S3ArtifactRepository

from neurofold.cluster.doctor import check_s3
from neurofold.cluster.tracking_server import ensure_bucket
from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError, ServiceError
from neurofold.readers.recording import Hints
from neurofold.storage import buckets
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace
from tests.data.manifests.test_sources_on_s3 import BUCKET


def use_keys(monkeypatch, key, secret):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", key)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", secret)
    s3fs.S3FileSystem.clear_instance_cache()


def publish(workspace, key):
    with workspace.publish("kind", key) as folder:
        (folder / "a [1] & é").write_text("text")


def test_an_output_is_deleted_with_an_md5_and_its_neighbour_stays(remote, monkeypatch):
    monkeypatch.setattr(buckets, "KEYS_PER_REQUEST", 1)
    publish(remote, "key")
    publish(remote, "key2")
    JsonStore(remote.location).write("kind/key/more", 1)
    sent = []
    buckets._client().meta.events.register(
        "before-send.s3.DeleteObjects", lambda request, **_: sent.append(request)
    )
    remote.discard("kind", "key")
    assert set(JsonStore(remote.location).under()) == {"kind/key2/a [1] & é", "kind/key2/done.json"}
    assert len(sent) == 2
    for request in sent:
        assert base64.b64decode(request.headers["Content-MD5"]) == hashlib.md5(request.body).digest()


def test_a_key_that_is_not_deleted_is_named(meter, monkeypatch):
    """The stack's S3 lets only MLflow's account change what lies under this prefix."""
    ensure_bucket("s3://neurofold/mlflow")
    guarded = Workspace("s3://neurofold/mlflow")
    with monkeypatch.context() as patch:
        use_keys(patch, os.environ["MLFLOW_ACCESS_KEY"], os.environ["MLFLOW_SECRET_KEY"])
        publish(guarded, "key")
    s3fs.S3FileSystem.clear_instance_cache()
    with pytest.raises(ServiceError, match=r"denied .*not deleted, such as mlflow/kind/key/a"):
        guarded.discard("kind", "key")
    assert guarded.fetch("kind", "key")


def test_the_doctor_tries_a_bulk_delete(remote):
    assert [finding.status for finding in check_s3(remote)] == ["ok"]

    def spoil(request, **_):
        request.headers["Authorization"] = request.headers["Authorization"][:-8] + b"00000000"

    events = buckets._client().meta.events
    events.register("before-send.s3.DeleteObjects", spoil)
    with pytest.raises(ServiceError, match="DeleteObjects"):
        list(check_s3(remote))
    events.unregister("before-send.s3.DeleteObjects", spoil)
    assert not JsonStore(remote.location).under()


READING = [read_manifest, lambda place: entries_of(f"{place}/manifest.csv", Hints())]
WORKING = [lambda place: publish(Workspace(place), "key"), lambda place: JsonStore(place).under()]


def test_a_missing_bucket_is_told_from_a_missing_file(meter):
    for call in READING:
        with pytest.raises(InputError, match="its bucket does not exist"):
            call("s3://absent/data")
        with pytest.raises(InputError, match="no such file"):
            call(f"s3://{BUCKET}/bucket")
    for call in WORKING:
        with pytest.raises(ServiceError, match="has no bucket 'absent'"):
            call("s3://absent/workspace")


def test_a_denied_bucket_is_not_called_missing(meter, monkeypatch):
    use_keys(monkeypatch, "unknown", "unknown")
    for call in (*READING, *WORKING, ensure_bucket):
        with pytest.raises(ServiceError, match="access is denied"):
            call(f"s3://{BUCKET}/data")


def test_a_key_that_opens_one_prefix_serves_mlflow_and_a_workspace(meter, monkeypatch, tmp_path):
    """The stack's key for the log may get, put, delete and list under this prefix, and nothing else."""
    place = "s3://neurofold/answers"
    ensure_bucket(place)
    use_keys(monkeypatch, os.environ["LOG_ACCESS_KEY"], os.environ["LOG_SECRET_KEY"])
    for outside in ("s3://neurofold", "s3://neurofold/mlflow", "s3://absent/answers"):
        with pytest.raises(ServiceError, match="access is denied"):
            ensure_bucket(outside)
    ensure_bucket(place)

    (file := tmp_path / "weights").write_bytes(bytes(9 << 20))  # Sent in parts.
    artifacts = S3ArtifactRepository(f"{place}/run")
    artifacts.log_artifact(str(file), "model")
    (copies := tmp_path / "copies").mkdir()
    assert Path(artifacts.download_artifacts("model", str(copies)), "weights").stat().st_size == 9 << 20
    artifacts.delete_artifacts("model")
    assert not artifacts.list_artifacts("model")

    workspace = Workspace(f"{place}/workspace")
    assert [finding.status for finding in check_s3(workspace)] == ["ok"]
    assert not workspace.fetch("kind", "key")
    publish(workspace, "key")
    assert workspace.fetch("kind", "key")
    workspace.discard("kind", "key")
    assert not JsonStore(workspace.location).under()


def test_an_outputs_folder_comes_back_from_the_bucket(remote):
    with remote.publish("kind", "key") as folder:
        (folder / "inner").mkdir()
        (folder / "inner" / "a").write_text("text")
    remote.uncache("kind", "key")
    assert (remote.fetch("kind", "key") / "inner" / "a").read_text() == "text"
