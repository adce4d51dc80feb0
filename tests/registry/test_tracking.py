"""What MLflow limits: the keys of a run, and the length of a search."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from neurofold.registry.store import registry
from neurofold.registry.tracking import begin, mark_failed
from neurofold.storage.workspace import Workspace

ODD = [
    "EMG+",
    "EMG*",
    "EMG_",
    "emg_",
    "A1/",
    "A1//",
    "/A1",
    "..",
    ".",
    "",
    "a/../b",
    "x" * 300,
    "x" * 301,
    "a\n",
]


@pytest.fixture
def run(workspace):
    with registry(workspace) as client:
        yield begin(client, workspace, "keys", "keys")


def test_a_mapping_with_odd_keys_is_one_parameter_that_shows_them(run):
    types = {"EMG+": "emg", "EMG*": "eog"}
    run.log_params({"preprocessing": {"channel_types": types, "window_s": 2}})
    logged = run.client.get_run(run.id).data.params
    assert json.loads(logged.pop("preprocessing.channel_types")) == types
    assert logged == {"preprocessing.window_s": "2"}


def test_no_key_is_refused_or_takes_the_place_of_another(run):
    values = {key: number for number, key in enumerate(ODD)} | {"a.b": 100, "a": {"b": 101}}
    run.log_params(values)
    run.log_metrics(values)
    data, expected = run.client.get_run(run.id).data, [*range(len(ODD)), 100, 101]
    assert sorted(map(int, data.params.values())) == sorted(data.metrics.values()) == expected
    assert len({key.lower() for key in data.params}) == len(expected)


def test_a_run_is_found_behind_a_thousand_newer_experiments(run, workspace, tmp_path):
    run.set_tags({"pipeline_run": "night"})
    shutil.copy(workspace.local / "mlflow.db", tmp_path)
    fresh = Workspace(tmp_path)
    with closing(sqlite3.connect(fresh.local / "mlflow.db")) as db, db:
        db.executemany(
            "INSERT INTO experiments (name, lifecycle_stage, creation_time) VALUES (?, 'active', 9e12)",
            [(f"study-{number}",) for number in range(1000)],
        )
    assert mark_failed("night", "its pod died", fresh) == [run.id]
