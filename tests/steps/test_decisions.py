"""Readers' decisions through a run: the folds, the gate, and the figures on both sets of labels."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.cli import results
from neurofold.data.decisions import table
from neurofold.data.decisions.applied import Applied
from neurofold.data.decisions.row import Decision, Item
from neurofold.data.stored_cohort import read_cohort, write_cohort
from neurofold.errors import InputError
from neurofold.report.evidence.decisions import section
from neurofold.report.results import Results
from neurofold.steps.retrain import retrain
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.load import changed
from neurofold.targets.labels import LabelledSpan, Labels
from neurofold.training.outcome import held_out


def copied(study, folder, **changes):
    source = Path(study.data.path)
    shutil.copytree(source if source.is_dir() else source.parent, folder)
    study = changed(study, {"data.path": str(folder if source.is_dir() else folder / source.name), **changes})
    return study, table.place(study.data.path)


def decided(member, action, reader="Ada Reader", **more):
    item = Item(member.name, "label", min(member.labels.names))
    return Decision(item, action, reader, member.subject, member.facts.signal_hash, **more)


def auc(evaluation, cohort):
    """Of a run's held-out scores, on a cohort's labels."""
    scores = pd.read_csv(evaluation.folder / "subjects.csv", index_col="subject")["p_tumor"]
    members = cohort.members
    return roc_auc_score(["tumor" in m.labels.names for m in members], scores[[m.subject for m in members]])


def test_a_retraining_uses_the_table_and_says_what_changed(tiny_study, workspace, tmp_path, capsys):
    study, location = copied(tiny_study, tmp_path / "data", name="corrected")
    files = {path: path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file()}
    first = run(study, workspace)
    cohort = first.evaluation.training.prepared.cohort
    table.append(location, decided(cohort.members[0], "accept", reason="random"))
    assert retrain(study, workspace).registration is None

    flipped = cohort.members[1:3]
    for member in flipped:
        [other] = set(cohort.classes) - member.labels.names
        table.append(
            location, *(decided(member, "relabel", by, new_label=other) for by in ("Ada Reader", "B"))
        )
    assert validate(changed(study, {"data.decisions": False}), workspace).key == cohort.key
    second = retrain(study, workspace)
    assert "2 subjects relabelled" in second.reason and "Readers' decisions: 2 labels" in second.reason
    evaluation, document = second.registration.evaluation, second.to_json()
    assert [fold.fold.test for fold in evaluation.training.folds] == [
        fold.fold.test for fold in first.evaluation.training.folds
    ]
    found = document["evidence"]["decisions"]
    assert found["changes"] == {"labels_changed": 2} and found["pairs"][0]["n"] == 2
    assert found["corrected_labels"]["metrics"] == document["headline"]["metrics"]
    corrected = evaluation.training.prepared.cohort
    assert found["original_labels"]["metrics"]["auc"] == pytest.approx(auc(evaluation, cohort))
    assert auc(evaluation, cohort) != auc(evaluation, corrected)
    assert auc(first.evaluation, cohort) != auc(first.evaluation, corrected)
    assert f"against {auc(first.evaluation, corrected):.3f} for version 1" in document["model"]["reasons"][0]
    assert json.loads((evaluation.folder / "metrics.json").read_text())["evidence"]["decisions"] == found
    card, report = (path.read_text(encoding="utf-8") for path in (evaluation.card, evaluation.report))
    assert all("flatters" in text and "Original labels" in text for text in (card, report))
    assert "Ada Reader" in report and "Ada Reader" not in card
    assert all(path.read_bytes() == raw for path, raw in files.items())
    results.evaluation(document)
    assert "Original labels" in capsys.readouterr().out
    write_cohort(corrected, tmp_path)
    assert read_cohort(tmp_path).decisions == corrected.decisions
    assert read_cohort(tmp_path).key == corrected.key


def test_a_cohort_that_only_readers_labelled_can_be_trained_on(tiny_study, workspace, tmp_path):
    members = validate(tiny_study, workspace).members
    study, location = copied(tiny_study, tmp_path / "data")
    manifest = Path(location.replace(".decisions", ""))
    pd.read_csv(manifest, dtype=str).drop(columns="label").to_csv(manifest, index=False)
    labels = {member.name: min(member.labels.names) for member in members}
    rows = [Decision(Item(name, "label"), "relabel", "A", new_label=label) for name, label in labels.items()]
    table.append(location, rows[0])
    with pytest.raises(InputError, match=r"(?s)1 label changed.*decisions\.csv"):
        validate(study, workspace)
    table.append(location, *rows[1:])
    assert {member.name: min(member.labels.names) for member in validate(study, workspace).members} == labels


def test_an_event_that_a_reader_added_is_a_false_alarm_on_the_original_marks(detector, workspace):
    evaluation = detector[1].evaluation
    training, prepared = evaluation.training, evaluation.training.prepared
    one, *others = prepared.cohort.members
    unmarked = one.corrected_from(Labels(spans=(LabelledSpan(label="background"),)))
    decisions = Applied(rows=(decided(one, "accept"),), changes={"events_added": 5})
    cohort = replace(prepared.cohort, members=(unmarked, *others), decisions=decisions)
    folds, levels = training.folds, evaluation.summary.levels
    found = section(
        Results(workspace, cohort, prepared.summaries, folds, training.final, held_out(folds), levels)
    )
    before, after = found.values["original_labels"], found.values["corrected_labels"]
    assert (before["count"], after["count"], after["metrics"]) == (15, 20, levels["event"].metrics)
    assert before["metrics"]["false_per_day"] > after["metrics"]["false_per_day"]
