"""Wherever a figure is shown, it is the answers'. The keys that were the scores' stay theirs."""

import json
import re
from types import SimpleNamespace

import pandas as pd
import pytest
from kfp.dsl import ClassificationMetrics, Metrics

import neurofold
from neurofold.api.tables import feature_table, held_out_table
from neurofold.cli import results
from neurofold.cluster.artifacts import record_figures
from neurofold.cluster.dvc_stage import write_figures
from neurofold.errors import InputError
from neurofold.evaluation.summary import Summary
from neurofold.registry.catalogue import catalogue
from neurofold.registry.store import registry
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study
from tests.conftest import QUICK
from tests.steps.test_numbers import cohort

KEEN = ("prediction={operating_point: sensitivity, target: 0.99}", "gate.metric=accuracy")
SMALL = ("name=same-figures", "folds.k=2", "model.candidates=[points]", "evaluation.analyses=[]")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The classes overlap, so a threshold for a high sensitivity gives other answers than the scores."""
    path = tmp_path_factory.mktemp("same") / "spectra.csv"
    table = cohort(path, 60)
    is_ill = table["Score"] + table["lottery"] / 6 < 26
    table.assign(label=is_ill.map({True: "patient", False: "control"})).to_csv(path, index=False)
    return load_study("mrs", data=str(path), overrides=[*QUICK, *KEEN, *SMALL])


@pytest.fixture(scope="module")
def result(study, workspace):
    return neurofold.run(study, workspace=workspace.location)


def counted(truth, given):
    return (given[truth == "patient"] == "patient").mean(), (given == truth).mean()


def pair(values, pattern="{}"):
    return tuple(float(values[pattern.format(name)]) for name in ("sensitivity", "accuracy"))


def of_rows(path, truth="true_class", given="predicted_class"):
    table = pd.read_csv(path)
    return counted(table[truth], table[given])


def in_text(text, before_number):
    return tuple(
        float(re.search(rf"{name}{before_number}(\d\.\d+)", text)[1]) for name in ("Sensitivity", "Accuracy")
    )


def test_one_name_has_one_value(study, result, workspace, tmp_path, capsys):
    folder, document = result.report.parent, result.to_json()
    summary = Summary.model_validate_json((folder / "metrics.json").read_bytes())
    write_figures(SimpleNamespace(summary=summary, report=result.report), tmp_path)
    dvc = json.loads((tmp_path / "metrics.json").read_text())
    kubeflow, matrix = Metrics(), ClassificationMetrics()
    record_figures(summary, kubeflow, ClassificationMetrics(), matrix)
    (right, false), (missed, found) = (row["row"] for row in matrix.metadata["confusionMatrix"]["rows"])
    variants = {"plain": {"prediction.operating_point": "specificity"}}
    compared = neurofold.compare(study, variants=variants, workspace=workspace.location)
    variant, other = compared.to_json()["variants"]
    with registry(workspace) as client:
        run, [listed] = client.get_run(document["run_id"]), catalogue(client, study.name)
        tags = client.get_model_version(study.name, "1").tags
        logged = {one.info.run_name: one.data.metrics for one in client.search_runs([run.info.experiment_id])}
    rows = result.predictions
    answers = counted(rows["true_class"], rows["predicted_class"])
    shown = {
        "json": pair(document["answers"]["subject"]["metrics"]),
        "headline": pair(result.headline["value"]),
        "by class": (
            result.by_class.loc["patient", "sensitivity"],
            result.answers.loc["subject", "accuracy"],
        ),
        "report": in_text(result.report.read_text(), r"[^<]*</td>\s*<td[^>]*>"),
        "card": in_text((folder / "model-card.md").read_text(), r"[^|]*\| "),
        "csv": of_rows(folder / "subject-answers.csv"),
        "mlflow": pair(run.data.metrics, "answers.subject.{}"),
        "tags": pair(tags, "answers.{}"),
        "models": pair(listed["answers"]),
        "dvc": pair(dvc["answers"]["subject"]),
        "dvc's plot": of_rows(tmp_path / "answers.csv"),
        "kubeflow": pair(kubeflow.metadata, "answers_subject_{}"),
        "kubeflow's plot": (found / (missed + found), (right + found) / (right + false + missed + found)),
        "compare": pair(variant["answers"]["subject"]["metrics"]),
        "compare's numbers": pair(compared.figures.loc["study"], "answers_{}_mean"),
        "compare's text": (
            compared.by_class["answers_sensitivity"][1],
            float(compared.table["Accuracy"][0][:5]),
        ),
        "compare's run": pair(logged["study"], "answers.subject.{}"),
    }
    assert shown == dict.fromkeys(shown, pytest.approx(answers, abs=6e-4))
    results.evaluation(document)
    assert f"{answers[1]:.3f}" in capsys.readouterr().out and f"{answers[1]:.3f}" in repr(result)
    lead = other["answers"]["subject"]["metrics"]["accuracy"] - answers[1]
    assert other["difference"] == 0 != lead == pytest.approx(other["answers"]["subject"]["difference"])
    for fold, own in rows.groupby("fold"):
        expected = pytest.approx(counted(own["true_class"], own["predicted_class"]))
        assert pair(result.by_fold.loc[fold]) == expected == pair(logged[fold], "answers.subject.{}")

    table = pd.read_csv(folder / "subjects.csv")
    scores = counted(table["label"], table["p_patient"].gt(0.5).map({True: "patient", False: "control"}))
    assert min(abs(answers[0] - scores[0]), abs(answers[1] - scores[1])) > 0.01
    old = {
        "json": pair(document["metrics"]["subject"]),
        "python": pair(result.metrics.loc["subject"]),
        "mlflow": pair(run.data.metrics, "subject.{}"),
        "dvc": pair(dvc["subject"]),
        "dvc's plot": of_rows(tmp_path / "confusion.csv", "actual", "predicted"),
        "kubeflow": pair(kubeflow.metadata, "subject_{}"),
        "compare": pair(variant["metrics"]["subject"]),
        "compare's numbers": pair(compared.figures.loc["study"], "{}_mean"),
        "by class, and tags": (compared.by_class["sensitivity"][1], float(tags["accuracy"])),
    }
    assert old == dict.fromkeys(old, pytest.approx(scores, abs=1e-4))


def test_a_spectrums_features_are_named_by_their_shift(result):
    features = result.features
    assert sorted(features.index.get_level_values("subject")) == sorted(result.predictions["subject"])
    ill = result.predictions.set_index("subject")["true_class"] == "patient"
    gap = features.groupby(ill[features.index.get_level_values("subject")].to_numpy()).mean().diff().iloc[1]
    assert float(gap.idxmin().removesuffix(" ppm")) == pytest.approx(2.01, abs=0.06)


def test_a_numbers_predictions_stand_beside_their_truth(study, workspace):
    of_number = changed(study, {"target.column": "Score", "gate": {}, "prediction": {}})
    rows = held_out_table(workspace, validate(of_number, workspace)).set_index("subject")
    truth = pd.read_csv(study.data.path, index_col="subject")["Score"]
    assert rows["true_value"].to_dict() == pytest.approx(truth.to_dict())
    assert rows["predicted_value"].corr(truth) > 0.5 and rows["fold"].nunique() == 2


def test_a_detectors_predictions_are_its_marks_and_false_alarms(detector, workspace):
    prepared, metrics = detector[1].evaluation.training.prepared, detector[1].to_json()["metrics"]["event"]
    rows = held_out_table(workspace, prepared.cohort)
    assert rows["predicted_event"][rows["true_event"]].mean() == pytest.approx(metrics["sensitivity"])
    assert rows[["subject", "fold"]].nunique().tolist() == [4, 2]
    with pytest.raises(InputError, match="detector, reads no stored features"):
        feature_table(workspace, prepared.cohort)
