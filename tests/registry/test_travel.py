"""Workspaces that are moved or copied."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from neurofold._internal.hashing import checksum
from neurofold.errors import InputError
from neurofold.registry import opening, ui
from neurofold.registry.opening import open_model
from neurofold.registry.store import registry
from neurofold.steps.rerun import rerun
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from tests.formats.test_stored import HERE, write_recording


def contents(folder):
    return {path: checksum(path) for path in folder.rglob("*") if path.is_file()}


def tables(folder):
    with closing(sqlite3.connect(folder / "mlflow.db")) as db:
        return "\n".join(db.iterdump())


@pytest.fixture(scope="module")
def released(tmp_path_factory, workspace, undisturbed):
    """A workspace that also holds a model of 35b7eff, registered by the calls that this release made."""
    folder = tmp_path_factory.mktemp("first") / "première place"
    shutil.copytree(workspace.local, folder, ignore=shutil.ignore_patterns("shards", "facts", "logs"))
    with registry(Workspace(folder)) as client:
        experiment = client.create_experiment("old", (folder / "mlartifacts").as_uri())
        client.create_registered_model("old")
        for number in (1, 2, 3):
            info = client.create_run(experiment, tags={"failure": f"{folder}/shards is full"}).info
            client.log_artifacts(info.run_id, str(HERE / "model-1"), "model-0123abcd/data/model")
            client.log_text(info.run_id, f"Card {number}", "model-0123abcd/data/model/model-card.md")
            client.create_model_version(
                "old", f"{info.artifact_uri}/model-0123abcd", info.run_id, {"key": "k"}
            )
        client.set_registered_model_alias("old", "champion", "1")
        client.delete_model_version("old", "3")
    return folder


@pytest.mark.parametrize("name", ["plain", "100% of 2 #1 é"])
def test_a_released_model_answers_after_a_move(released, tmp_path, command, name):
    first = shutil.copytree(released, tmp_path / "first")
    with registry(Workspace(first)):
        pass
    there = ["--workspace", moved := first.rename(tmp_path / name)]
    status, out, _ = command("predict", "old", write_recording(tmp_path / "sweep.edf"), "--json", *there)
    expected = json.loads((HERE / "model-1" / "expected.json").read_text())
    assert (status, json.loads(out)[0]["probabilities"]) == (0, pytest.approx(expected, abs=1e-3))
    assert command("promote", "old/2", "--reason=better", *there)[0] == 0
    assert command("card", "old", *there)[1] == "Card 2"
    assert [item["aliases"] for item in json.loads(command("models", "old", "--json", *there)[1])] == [
        [],
        ["champion"],
    ]
    assert str(first) not in tables(moved)


def test_a_copy_reruns_and_retrains_and_leaves_the_original_alone(
    released, tiny_study, tmp_path, undisturbed
):
    rerun(tiny_study, Workspace(released))
    before, copy = contents(released), Workspace(shutil.copytree(released, tmp_path / "copy"))
    again = rerun(tiny_study, copy)
    assert again["model"] == undisturbed["model"] and Path(again["report"]).is_relative_to(copy.local)
    result = run(changed(tiny_study, {"training.epochs": 2}), copy)
    assert result.version > again["model"]["version"] and "no champion" not in str(result.decision.reasons)
    assert open_model(f"{result.name}/{result.version}", copy).folder.is_relative_to(copy.local)
    assert contents(released) == before
    assert released.as_uri() not in tables(copy.local) and str(released) not in tables(copy.local)


def test_a_copy_of_hard_links_gets_a_database_of_its_own(released, tmp_path):
    before = contents(released)
    with registry(Workspace(shutil.copytree(released, tmp_path / "copy", copy_function=os.link))) as client:
        client.set_registered_model_alias("old", "champion", "2")
    assert contents(released) == before


def test_a_backup_that_may_only_be_read_is_listed_exported_and_asked(released, tmp_path):
    backup = shutil.copytree(released, tmp_path / "backup")
    subprocess.run(["chmod", "-R", "a-w", backup], check=True)
    program = """
import sys
from neurofold.cli.app import app
for words in (["models", "old"], ["export", "old", "old.zip"], ["predict", "old", "sweep.edf"]):
    app([*words, "--workspace", "backup"], standalone_mode=False)
"""
    write_recording(tmp_path / "sweep.edf")
    # Root could write all the same.
    restricted = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
    before = contents(backup)
    done = subprocess.run(
        [*restricted, sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("old/2", "Wrote old/1", "sweep.edf"))
    assert contents(backup) == before


def test_the_pages_of_a_copy_show_its_own_files(released, tmp_path, monkeypatch):
    copy = shutil.copytree(released, tmp_path / "copy")
    monkeypatch.setattr(ui.subprocess, "Popen", None)
    with pytest.raises(TypeError):
        ui.serve_ui(Workspace(copy), 0)
    assert released.as_uri() not in tables(copy)


@pytest.mark.parametrize("reference", ["old", "models:/old/2", "old/3", "old@best", "odl", "old@"])
def test_the_tables_say_what_the_client_says(released, monkeypatch, reference):
    def answer():
        try:
            model = open_model(reference, Workspace(released))
        except InputError as error:
            return str(error)
        return model.name, model.version, model.identity, model.card

    direct = answer()
    monkeypatch.setattr(opening, "find_stored", lambda *_: None)
    assert direct == answer()


def test_other_tables_are_left_to_the_client(tmp_path):
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as db:
        db.execute("CREATE TABLE registered_models (title)")
    assert opening.find_stored(tmp_path, opening.Reference.parse("old")) is None
