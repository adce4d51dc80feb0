import json
import multiprocessing
import os
import pickle
import shutil
import signal
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from neurofold.errors import InputError
from neurofold.registry.opening import open_model
from neurofold.registry.store import registry
from neurofold.steps.clean import clean
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.steps.rerun import rerun
from neurofold.steps.run import run
from neurofold.storage import active_processes, journal, retention
from neurofold.storage.json_store import JsonStore
from neurofold.storage.usage import CLEAN, recording
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from tests.data.manifests.test_sources_on_s3 import BUCKET, s3  # noqa: F401
from tests.networks import DENSE_EEG

FORK = multiprocessing.get_context("fork")


@pytest.fixture(params=["disk", "s3"])
def place(request, tmp_path, monkeypatch):
    if request.param == "disk":
        return Workspace(tmp_path)
    request.getfixturevalue("s3")
    monkeypatch.setenv("NEUROFOLD_CACHE", str(tmp_path))
    return Workspace(f"s3://{BUCKET}/{uuid.uuid4().hex}")


def use(workspace, key, *inputs, kind="new"):
    while workspace.fetch(kind, key) is None:
        for other in inputs:
            use(workspace, other)
        with workspace.publish(kind, key) as folder:
            (folder / "file").write_text(key)


def step(workspace, key, *outputs, study="study", name="evaluate"):
    with recording(workspace, study, name, key):
        for output in outputs:
            use(workspace, *output.split())


def removed(workspace, **options):
    return [name.partition("/")[2] for name in clean(workspace, **options).removed]


def test_only_the_last_run_of_each_name_keeps_its_outputs(place):
    step(place, "1", "old", "shared", "fold shard")
    step(place, "2", "other", study="second")
    step(place, "3", "shared", "fold", "fresh")
    (store := JsonStore(place.location)).write("notes/mine/done.json", "not ours")
    before = store.under()
    assert removed(place, dry_run=True) == ["old"] and store.under() == before
    assert clean(place).to_json()["freed_bytes"] == sum(s.bytes for n, s in before.items() if "/old/" in n)
    assert removed(place) == [] and not (place.local / "new" / "old").exists()
    left = {name.split("/")[1] for name in store.under() if not name.startswith("usage/")}
    assert left == {"shared", "fold", "shard", "other", "fresh", "mine"}


def test_a_repeat_that_uses_less_keeps_all(place):
    step(place, "1", "a", "b")
    step(place, "1", "a")
    assert removed(place) == []


def test_what_a_worker_fetches_and_publishes_counts(place, monkeypatch):
    step(place, "1", "fetched", "old")
    with recording(place, "study", "evaluate", "2"), monkeypatch.context() as worker:
        sent = pickle.loads(pickle.dumps(place))
        worker.setattr(journal, "BEGUN", [])
        use(sent, "fetched")
        use(sent, "made")
    assert removed(place) == ["old"]
    step(place, "3")
    assert removed(place) == ["fetched", "made"]


def test_a_pipeline_is_safe_between_its_tasks(place, monkeypatch):
    with monkeypatch.context() as task:
        use(place, "plan")
        task.setenv("NEUROFOLD_PIPELINE_RUN", "nightly")
        step(place, "1", "fold", name="train")
    step(place, "2", name="train")
    assert removed(place) == []
    monkeypatch.setattr(retention, "GRACE_S", -60)
    assert removed(place) == ["fold", "plan"]


def test_nothing_goes_while_a_run_is_under_way_on_any_machine(place, monkeypatch):
    step(place, "1", "old")
    step(place, "2")
    with recording(place, "busy", "train"):
        assert (clean(place).under_way, removed(place)) == (("busy",), [])
    JsonStore(place.location).write(
        f"{active_processes.SIGNS}/run-1.json", {"what": "far", "machine": "another"}
    )
    assert (clean(place).under_way, removed(place)) == (("far",), [])
    monkeypatch.setattr(active_processes, "SILENCE_S", -60)
    assert removed(place) == ["old"]


def test_a_run_waits_for_a_clean(tmp_path):
    workspace = Workspace(tmp_path)
    with active_processes.present(workspace, CLEAN, "clean"):
        (thread := threading.Thread(target=step, args=(workspace, "1", "a"))).start()
        time.sleep(0.3)
        assert workspace.fetch("new", "a") is None
    thread.join()
    assert workspace.fetch("new", "a")


def test_a_killed_or_failed_run_can_resume_until_a_later_one_is_evaluated(tmp_path):
    workspace = Workspace(tmp_path)

    def killed():
        with recording(workspace, "study", "train", "1"):
            use(workspace, "checkpoint")
            os.kill(os.getpid(), signal.SIGKILL)

    (process := FORK.Process(target=killed)).start()
    process.join()
    with suppress(KeyError), recording(workspace, "study", "train", "2"):
        use(workspace, "fold")
        raise KeyError
    assert (clean(workspace).under_way, removed(workspace)) == ((), [])
    step(workspace, "3")
    assert removed(workspace) == ["checkpoint", "fold"] and len(list(tmp_path.glob("usage/*/*"))) == 1


def test_what_cannot_be_judged_is_kept(tmp_path):
    workspace = Workspace(tmp_path)
    with recording(workspace, "study", "evaluate", "1"):
        use(workspace, "of-another-registry", kind="reports")
    step(workspace, "2", "a")
    assert removed(workspace) == []
    for text, cause in {"{": "damaged", '{"format": 2}': "later release"}.items():
        next(tmp_path.glob("usage/ended/*")).write_text(text)
        with pytest.raises(InputError, match=cause):
            clean(workspace)
    with pytest.raises(InputError, match="no workspace"):
        clean(Workspace(tmp_path / "absent"))


def test_a_study_reuses_all_after_a_clean_and_a_released_workspace_keeps_its_models(
    simulated, tmp_path, command
):
    small = ("simulation={subjects: 13, duration_s: 8, effect: 3}", "folds.k=2", "evaluation.analyses=[]")
    study = simulated("eeg", *DENSE_EEG, *small, "model.widths=[4]", "training.epochs=1")
    workspace, table = Workspace(tmp_path), pd.read_csv(manifest := Path(study.data.path, "manifest.csv"))
    table[:-1].to_csv(manifest, index=False)
    first = run(changed(study, {"preprocessing.max_loss": 0.31}), workspace).evaluation.report
    tried = evaluate(changed(study, {"training.epochs": 2}), workspace).report
    answer = json.loads(json.dumps(rerun(study, workspace)))
    status, out, _ = command("clean", "--json", "--workspace", tmp_path)
    assert status == 0 and json.loads(out)["kinds"]["folds"]["outputs"] == 6
    assert first.exists() and not tried.exists()
    before = set(tmp_path.glob("*/*/done.json"))
    assert rerun(study, workspace) == answer and run(study, workspace).evaluation.training.trained == 0
    assert set(tmp_path.glob("*/*/done.json")) == before
    clean(workspace)
    table.to_csv(manifest, index=False)
    assert preprocess(study, workspace).processed == 1
    assert len(set(tmp_path.glob("facts/*/done.json")) - before) == 1

    shutil.rmtree(tmp_path / "usage")  # 35b7eff kept no records, and its done.json had two keys.
    for done in tmp_path.glob("*/*/done.json"):
        done.write_text(json.dumps({"format": 1, "files": json.loads(done.read_text())["files"]}))
    with registry(workspace) as client:
        client.update_run(answer["run_id"], status="RUNNING")
        assert "earlier release" in command("clean", "--workspace", tmp_path)[2] and removed(workspace) == []
        client.set_terminated(answer["run_id"])
    assert "Freed" in command("clean", "--workspace", tmp_path)[1]
    assert {p.parent for p in tmp_path.glob("*/*/done.json")} == {first.parent, Path(answer["report"]).parent}
    assert open_model(f"{study.name}/1", workspace).package.trained.info.classes
