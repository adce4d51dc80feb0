"""A lab's repository with two versions, between which its cohort and its study changed."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pandas as pd
import pytest

from neurofold.registry.identity import current_user
from neurofold.registry.lineage.origin import origin
from neurofold.registry.store import registry
from neurofold.steps.retrain import retrain
from neurofold.study.load import changed


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@lab.example", "-c", "commit.gpgsign=false"]
    command = ["git", *identity, *arguments]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module")
def lab(tiny_study, workspace, tmp_path_factory):
    root = tmp_path_factory.mktemp("traced")
    manifest = shutil.copytree(tiny_study.data.path, root / "data") / "manifest.csv"
    rows = pd.read_csv(manifest, dtype=str)
    added, removed, relabelled = rows["subject"].unique()[:3]
    rows[rows["subject"] != added].to_csv(manifest, index=False)
    git(root, "init")
    git(root, "remote", "add", "origin", "https://ada:secret@git.lab.example/eeg.git")
    git(root, "add", ".")
    git(root, "commit", "--message=data")
    (root / "dvc.lock").write_text("as a stage leaves it")
    study = changed(
        tiny_study, {"name": "traced", "data.path": str(manifest.parent), "evaluation.resamples": 0}
    )
    first = retrain(study, workspace)
    theirs = rows["subject"] == relabelled
    rows.loc[theirs, "label"] = min(set(rows["label"]) - set(rows.loc[theirs, "label"]))
    rows[rows["subject"] != removed].to_csv(manifest, index=False)
    second = retrain(changed(study, {"training.epochs": 3}), workspace)
    subjects = {"added": [added], "removed": [removed], "relabelled": [relabelled]}
    return SimpleNamespace(root=root, first=first, second=second, subjects=subjects, rows=rows)


def test_diff_names_the_subjects_the_keys_and_the_figures(lab, command):
    changes = json.loads(command("diff", "traced/1", "traced/2", "--json")[1])
    assert {kind: changes[kind] for kind in lab.subjects} == lab.subjects
    assert changes["recordings_changed"] == changes["manifest_changed"] == changes["unknown"] == []
    assert changes["study"] == {"training.epochs": {"before": 4, "after": 3}} and changes["code"] == {}
    before, after = (one.to_json()["metrics"]["subject"]["auc"] for one in (lab.first, lab.second))
    assert changes["figures"]["subject.auc"] == {"before": before, "after": after}
    shown = command("diff", "traced/1", "traced/2")[1]
    assert f"Relabelled: {lab.subjects['relabelled'][0]}" in shown and "training.epochs" in shown
    assert command("diff", "traced/1", "traced/1")[1].startswith("Since traced/1: no change was found.\n")


def test_diff_retrain_and_the_gate_say_the_same_in_counts(lab, command):
    said = (
        "Since traced/1: 1 subject added; 1 subject removed; 1 subject relabelled; the study changed "
        "(training.epochs). traced/1 trained on labels that were corrected since (1 subject)."
    )
    assert lab.first.reason == "traced has no version yet."
    assert lab.second.reason == said and said in " ".join(lab.second.registration.decision.reasons)
    assert json.loads(command("diff", "traced/1", "traced/2", "--json")[1])["summary"] == said


def test_every_run_has_its_dataset_its_user_and_its_commit(lab, workspace):
    with registry(workspace) as client:
        runs = client.search_runs([client.get_experiment_by_name("traced").experiment_id])
        versions = [client.get_model_version("traced", number).tags for number in "12"]
        user = current_user(client)
    assert [tags["data_dirty"] for tags in versions] == ["false", "true"]
    assert len(runs) == 8  # Twice the study, its two folds and its final model.
    for tags in (*versions, *(run.data.tags for run in runs)):
        assert tags["data_repository"] == "https://git.lab.example/eeg.git"
        assert tags["data_commit"] == git(lab.root, "rev-parse", "HEAD")
        assert tags["data_revision"] == f"fingerprint:{tags['data_fingerprint']}"
    for run in runs:
        [given] = run.inputs.dataset_inputs
        assert (run.info.user_id, given.dataset.digest) == (user, run.data.tags["data_fingerprint"])
        assert json.loads(given.dataset.profile)["subjects"] == 15
        text = json.dumps(given.to_dictionary())
        assert [name for name in (*lab.rows["subject"], "manifest.csv", "secret") if name in text] == []


def test_data_outside_git_has_the_repository_that_its_study_names_or_none(lab, tmp_path):
    cohort = replace(lab.first.registration.evaluation.training.prepared.cohort, folder=str(tmp_path))
    assert origin(cohort) == origin(replace(cohort, folder="s3://lab/eeg")) == {}
    study = changed(cohort.study, {"data.repository": "https://a:b@lab.example/x", "data.revision": "5eed"})
    named = origin(replace(cohort, study=study))
    assert named == {"data_repository": "https://lab.example/x", "data_commit": "5eed"}


@pytest.mark.parametrize("text", ["{", '{"format": 2}', None])
def test_a_record_that_cannot_be_read_is_not_taken_for_no_change(text, lab, workspace, command):
    with registry(workspace) as client:
        version = client.get_model_version("traced", "1")
        artifacts = Path(urlsplit(client.get_run(version.run_id).info.artifact_uri).path)
    path = artifacts / version.tags["snapshot"] / "snapshot.json"
    stored = path.read_bytes()
    path.write_text(text) if text else path.unlink()
    status, out, _ = command("diff", "traced/1", "traced/2", "--json")
    path.write_bytes(stored)
    changes = json.loads(out)
    assert status == 0 and changes["added"] is changes["relabelled"] is None
    assert "fingerprint changed" in changes["summary"] and "cannot be told" in changes["summary"]
