"""People's accounts in MLflow, and their keys to S3."""

import json
import os
import subprocess
from contextlib import suppress

import pytest
import s3fs
from typer.testing import CliRunner

from infra.stack.processes import Processes
from neurofold.cli.app import app
from neurofold.cluster.checkout import check_out
from neurofold.errors import InputError, ServiceError
from neurofold.registry.gate.approval import approve, set_policy
from neurofold.registry.store import registry
from neurofold.registry.tracking import begin
from neurofold.storage.workspace import Workspace
from tests.cluster.lab import Lab
from tests.cluster.prerequisites import program
from tests.registry.gate.judged import add, aliases

MODEL = "of-people"


def accounts(*arguments):
    return CliRunner().invoke(app, ["accounts", *arguments], catch_exceptions=False).stdout.strip()


def test_a_person_has_the_rights_that_they_were_given_until_they_are_removed(stack, monkeypatch):
    def login(who):
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", who)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", passwords[who])

    workspace = Workspace(os.environ["NEUROFOLD_WORKSPACE"])
    with registry(workspace) as client:
        run_id = begin(client, workspace, MODEL, MODEL).id
        add(client, MODEL, run_id=run_id)
        set_policy(client, MODEL, {"approvers": 1})
        pending = add(client, MODEL, run_id=run_id)
    passwords = {"admin": os.environ["MLFLOW_AUTH_ADMIN_PASSWORD"]}
    login("admin")
    passwords["ida"] = accounts("add", "ida", "--admin")
    login("ida")
    passwords["eva"] = accounts("add", "eva")

    login("eva")
    with pytest.raises(ServiceError, match="403"), registry(workspace) as client:
        client.set_tag(client.get_run(run_id).info.run_id, "by", "eva")
    with pytest.raises(InputError, match="not an administrator"):
        accounts("add", "eva", "--train")
    passwords["eva"] = accounts("password", "eva")

    login("ida")
    assert "same password" in accounts("add", "eva", "--train")
    login("eva")
    with registry(workspace) as client:
        client.set_tag(run_id, "by", "eva")
    with pytest.raises(ServiceError, match="403"), registry(workspace) as client:
        approve(client, pending, "fine")

    login("ida")
    accounts("add", "eva", "--train", "--approve", MODEL)
    listed = json.loads(accounts("list", "--json"))["accounts"]
    assert {"name": "eva", "admin": False, "trains": True, "approves": [MODEL]} in listed
    login("eva")
    with registry(workspace) as client:
        approve(client, pending, "fine")
        assert str(aliases(client, MODEL)["champion"]) == "2"

    login("ida")
    for arguments, cause in [
        (["add", "max", "--approve", "of-poeple"], MODEL),
        (["add", "a:b"], "ASCII"),
        (["remove", "pipeline"], "cluster's own"),
        (["password", "max"], "has no account"),
    ]:
        with pytest.raises(InputError, match=cause):
            accounts(*arguments)
    accounts("remove", "eva")
    assert "eva" not in accounts("list")
    login("eva")
    with pytest.raises(ServiceError, match="401"):
        accounts("list")


def test_a_workspaces_own_database_has_no_accounts(monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    with pytest.raises(InputError, match="names no server"):
        accounts("list")


def test_people_push_recordings_and_pipelines_only_read_them(stack, tmp_path):
    lab, remote = Lab(tmp_path, remote="s3://neurofold/dvc/guarded"), "neurofold/dvc/guarded"
    lab.write({"one.edf": "signal"})
    lab.publish("one.edf")
    s3 = s3fs.S3FileSystem(use_listings_cache=False)
    (file,) = s3.find(remote)
    s3.pipe_file("neurofold/dvc-notes/other", b"other")
    for change in (
        lambda: s3.pipe_file(file, b"other"),
        lambda: s3.pipe_file(f"{remote}/new", b"other"),
        lambda: s3.cp_file("neurofold/dvc-notes/other", file),
        lambda: s3.call_s3("create_multipart_upload", Bucket="neurofold", Key=file.partition("/")[2]),
        lambda: s3.rm_file(file),
    ):
        with pytest.raises(PermissionError):
            change()
    with suppress(PermissionError):  # A bulk deletion reports each refusal in its answer.
        s3.rm([file])
    with check_out(lab.url, "HEAD") as checkout:
        checkout.download("one.edf", tmp_path / "fetched")
    assert (tmp_path / "fetched").read_text() == "signal"


def test_a_person_gets_a_key_of_their_own_and_loses_it(stack):
    """With the commands of docs/how-to/access.md."""
    (server,) = (p for p in Processes(stack.folder).with_descendants() if p.name() == "weed")
    flags = dict(argument.partition("=")[::2] for argument in server.cmdline())
    master = f"-master=127.0.0.1:{flags['-master.port']}.{flags['-master.port.grpc']}"

    def shell(line):
        command = [program("weed"), "shell", master]
        subprocess.run(command, input=line, text=True, env=server.environ(), check=True, timeout=60)

    own = s3fs.S3FileSystem(key="evas-key", secret="evas-secret", use_listings_cache=False)
    shell(
        "s3.configure -user=eva -access_key=evas-key -secret_key=evas-secret -policies=all-but-models -apply"
    )
    own.pipe_file("neurofold/dvc/evas", b"signal")
    with pytest.raises(PermissionError):
        own.pipe_file("neurofold/mlflow/evas", b"weights")
    s3fs.S3FileSystem().pipe_file("neurofold/notes", b"the other keys still hold")
    with pytest.raises(PermissionError):
        s3fs.S3FileSystem().rm_file("neurofold/dvc/evas")
    shell("s3.configure -user=eva -delete -apply")
    with pytest.raises(PermissionError):
        own.cat_file("neurofold/dvc/evas")
