"""The session's versions of spectra and of marked intervals, rerun from copies of their cohorts."""

import json
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest

from neurofold.registry.lineage import snapshot
from neurofold.registry.lineage.subjects import SubjectChanges
from neurofold.registry.store import registry
from neurofold.steps.reproduction.files import Files, Move
from neurofold.steps.reproduction.outcome import Reproduction


@pytest.fixture
def spectra(tiny_study, undisturbed, tmp_path):
    """The version, and a copy of its table."""
    table = shutil.copytree(tiny_study.data.path, tmp_path / "moved") / "manifest.csv"
    return f"{tiny_study.name}/{undisturbed['model']['version']}", table


@pytest.fixture
def marked(detector, tmp_path):
    """The version, a copy of its folder, and its members."""
    study, result = detector
    folder = shutil.copytree(study.data.path, tmp_path / "moved")
    return f"{study.name}/{result.version}", folder, result.evaluation.training.prepared.cohort.members


@pytest.fixture
def reproduce(command):
    def call(version, data, *options):
        status, out, err = command("reproduce", version, "--data", data, "--json", *options)
        assert out, err
        return status, json.loads(out)

    return call


def artifacts_of(version, workspace):
    """Those of its run, and its snapshot's folder."""
    with registry(workspace) as client:
        found = client.get_model_version(*version.split("/"))
        folder = Path(urlsplit(client.get_run(found.run_id).info.artifact_uri).path)
    return folder, folder / found.tags["snapshot"]


def read(table):
    return pd.read_csv(table, dtype=str, keep_default_na=False)


def relabel(rows, subject):
    theirs = rows["subject"] == subject
    rows.loc[theirs, "label"] = min(set(rows["label"]) - set(rows.loc[theirs, "label"]))


def test_it_agrees_after_the_table_was_edited_and_leaves_all_as_it_was(
    spectra, undisturbed, reproduce, workspace
):
    version, table = spectra
    rows = read(table)
    relabelled, grown = rows["subject"].unique()[:2]
    relabel(rows, relabelled)
    more = rows[rows["subject"] == grown].iloc[[0, 0]].assign(subject=[grown, "new"])
    more.iloc[:, 40] = ["0.25", "0.5"]
    pd.concat([more, rows[::-1]]).to_csv(table, index=False)

    def state():
        files = (path for path in workspace.local.rglob("*") if "logs" not in path.parts)
        return sorted(files), (workspace.local / "mlflow.db").read_bytes()

    before = state()
    status, found = reproduce(version, table.parent, "--tolerance=0")
    assert (status, found["reproduced"], found["same_weights"]) == (0, True, True)
    assert found["figures"]["subject.auc"]["after"] == undisturbed["metrics"]["subject"]["auc"]
    assert (found["subjects"]["relabelled"], found["subjects"]["added"]) == ([relabelled], ["new"])
    assert found["files"] == {"missing": {}, "changed": [], "edited": []} and found["code"] == {}
    assert state() == before


def test_it_trains_anew_and_so_finds_what_a_library_changed(spectra, command, monkeypatch):
    version, table = spectra
    installed = snapshot.installed_version
    monkeypatch.setattr(
        snapshot, "installed_version", lambda name: "99" if name == "torch" else installed(name)
    )
    monkeypatch.setattr("neurofold.training.context.seed_of", lambda *parts: 1)
    status, out, _ = command("reproduce", version, "--data", table)
    assert status == 3 and "figures differ by more than 0.001" in out and "subject.auc" in out
    assert f"torch was {installed('torch')}, and is 99." in out


def test_a_table_without_a_subject_lends_them_no_other_rows(spectra, reproduce):
    version, table = spectra
    rows = read(table)
    gone, altered = rows["subject"].unique()[:2]
    rows.loc[rows["subject"] == altered, rows.columns[40]] = "0.25"
    rows[rows["subject"] != gone].to_csv(table, index=False)
    status, found = reproduce(version, table)
    assert (status, found["figures"], found["figures_agree"]) == (2, {}, None)
    assert list(found["files"]["missing"]) == [f"manifest.csv#{gone}"] and "--data" in found["obstacle"]
    assert found["files"]["changed"] == [f"manifest.csv#{altered}"]


def test_it_needs_only_the_recordings(marked, reproduce):
    version, folder, members = marked
    for path in folder.rglob("*.?sv"):
        path.unlink()
    with (folder / members[0].name).open("r+b") as file:
        file.seek(8)  # EDF's field for the patient.
        file.write(b"Y")
    status, found = reproduce(version, folder)
    assert status == 0 and found["figures"]["event.f1"]["agrees"]
    assert found["files"]["edited"] == [members[0].name]
    assert found["subjects"]["relabelled"] is None and "cannot be compared" in found["unknown"][0]


def test_a_missing_file_stops_it_before_training_and_a_renamed_one_is_found(marked, reproduce, monkeypatch):
    version, folder, (gone, renamed, altered, _) = marked
    (folder / gone.name).unlink()
    (folder / renamed.name).rename(folder / "other.edf")
    read(folder / "manifest.csv").replace(renamed.name, "other.edf").to_csv(
        folder / "manifest.csv", index=False
    )
    with (folder / altered.name).open("r+b") as file:
        file.seek(file.seek(0, 2) // 2)
        file.write(bytes(64))
    monkeypatch.delattr("neurofold.steps.reproduction.reproduce.preprocess")
    status, found = reproduce(version, folder)
    assert status == 2 and list(found["files"]["missing"]) == [gone.name]
    assert found["files"]["changed"] == [altered.name]


def test_a_snapshot_alone_gives_its_recordings_their_former_labels(
    spectra, command, reproduce, workspace, tmp_path
):
    version, table = spectra
    rows, stored = read(table), artifacts_of(version, workspace)[1]
    relabel(rows, rows["subject"][0])
    rows.to_csv(table, index=False)
    whole = stored.rename(tmp_path / "whole")
    try:
        stored.mkdir()
        written = json.loads(Path(shutil.copy(whole / snapshot.FILE, stored)).read_bytes())
        status, _, err = command("reproduce", version)
        assert status == 2 and "`forget`" in err
        del written["with_cohort"]
        (stored / snapshot.FILE).write_text(json.dumps(written))
        status, found = reproduce(version, table)
    finally:
        shutil.copytree(whole, stored, dirs_exist_ok=True)
    assert status == 0 and found["subjects"]["relabelled"] == [rows["subject"][0]]
    assert "former labels" in found["unknown"][0]


def test_an_archived_study_says_when_its_data_are_others(spectra, command, workspace):
    version, table = spectra
    study = artifacts_of(version, workspace)[0] / "study.yaml"
    assert "archived" not in "".join(command("validate", study, "--data", table, "--json")[1:])
    rows = read(table)
    relabel(rows, rows["subject"][0])
    rows.to_csv(table, index=False)
    _, out, err = command("validate", study, "--data", table, "--json")
    assert json.loads(out)["warnings"][0]["code"] == "archived-study" and "neurofold reproduce" in err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["model.zip"], "an export holds nothing"),
        (["absent/1"], "no model has this name"),
        (["any/1", "--set=seed=1"], "another study"),
    ],
)
def test_bad_input(arguments, said, command):
    status, _, err = command("reproduce", *arguments)
    assert status == 2 and said in err


def test_the_tolerance_is_a_share_above_one_and_other_samples_are_no_reproduction():
    pairs = {
        "auc": (0.8, 0.8009),
        "f1": (0.8, 0.802),
        "mae": (50, 50.04),
        "rmse": (50, 50.06),
        "r": (0.1, None),
    }
    figures = {name: {"before": before, "after": after} for name, (before, after) in pairs.items()}
    assert Reproduction("m/1", 0.001, Files(), SubjectChanges(), {}, [], figures).differing == [
        "f1",
        "rmse",
        "r",
    ]
    found = Reproduction(
        "m/1", 0.001, Files(changed=["a.edf"]), SubjectChanges(), {}, [], {"auc": figures["auc"]}
    )
    assert not found.reproduced and "other samples" in found.verdict()


def test_only_what_lay_in_the_folder_has_moved():
    move = Move("/lab/eeg", "s3://lab/2024")
    assert move.of("/lab/eeg/a/1.edf") == "s3://lab/2024/a/1.edf" and move.of("/lab/eeg") == "s3://lab/2024"
    assert move.of("/lab/eeg-old/1.edf") == "/lab/eeg-old/1.edf"
