"""The `mrs` preset as it is, and what its report, card and answers claim."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.data.preprocessing.examples import load_examples
from neurofold.evaluation.pooling import at_level
from neurofold.registry.store import registry
from neurofold.registry.versions import card_of, find_version
from neurofold.report.analyses.performance.permutation_test import permuted
from neurofold.steps.evaluate import evaluate
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.study.load import changed
from tests.conftest import INLINE

SITES = "<b>north</b>", "south|east"


@pytest.fixture(scope="module")
def study(simulated):
    study = simulated("mrs", INLINE, "simulation={subjects: 48, spectra_mean: 3, spectra_sd: 1}", "folds.k=2")
    table = pd.read_csv(path := Path(study.data.path, "manifest.csv"))
    number = pd.factorize(table["subject"])[0]
    extra = {
        "site": np.array(SITES)[number // 2 % 2],
        "age": 20 + number,
        "name": [f"Person {n}" for n in number],
    }
    pd.concat([pd.DataFrame(extra), table], axis=1).to_csv(path, index=False)
    return changed(study, {"intended_use": "For [trials](x) only."})


@pytest.fixture(scope="module")
def result(study, workspace):
    return run(study, workspace)


def test_calibration_and_the_blend_see_training_subjects_alone(result):
    training = result.evaluation.training
    for outcome in (*training.folds, training.final):
        assert set(outcome.table("inner")["subject"]) == set(outcome.fold.train_subjects)
    choice = pd.read_csv(result.evaluation.folder / "blend.csv")
    np.testing.assert_allclose(choice.groupby("fold")["share"].sum(), [1, 1, 1])


def test_the_model_stands_beside_chance_and_a_trivial_baseline(result):
    document, page = result.to_json(), result.evaluation.report.read_text()
    others = document["evidence"]["baselines"]
    assert others["chance"] == {"auc": 0.5, "balanced_accuracy": 0.5, "accuracy": 0.5}
    assert document["metrics"]["subject"]["auc"] > others["trivial"]["auc"] + 0.1
    assert f"A trivial baseline reaches {others['trivial']['auc']:.2f}" in page


def test_the_trivial_baseline_finds_what_mere_amplitude_gives_away(simulated, workspace):
    study = simulated(
        "mrs", "simulation={subjects: 24, spectra_mean: 2, spectra_sd: 1, effect: 0}", "folds.k=2"
    )
    table = pd.read_csv(path := Path(study.data.path, "manifest.csv"))
    table.loc[table["label"] == "tumor", table.columns.str.match(r"\d")] *= 50
    table.to_csv(path, index=False)
    evaluation = evaluate(study, workspace)
    assert evaluation.summary.evidence["baselines"]["trivial"]["auc"] == 1
    assert "The model is worse than that baseline" in evaluation.report.read_text()


def test_slices_are_scored_and_names_stay_out(result):
    slices = {(s["column"], s["value"]): s for s in result.evaluation.summary.evidence["slices"]["slices"]}
    assert {value for column, value in slices if column == "age"} == {"20 to 35", "36 to 51", "52 to 67"}
    subjects = pd.read_csv(result.evaluation.folder / "subjects.csv")
    north = subjects[np.arange(len(subjects)) // 2 % 2 == 0]
    assert slices["site", SITES[0]]["auc"] == pytest.approx(
        roc_auc_score(north["label"] == "tumor", north["p_tumor"])
    )
    written = "".join(path.read_text() for path in result.evaluation.folder.rglob("*.*"))
    assert "Person " not in written and SITES[0] not in result.evaluation.report.read_text()


def test_each_version_carries_its_card(result, workspace):
    with registry(workspace) as client:
        version = find_version(client, result.name)
        card = card_of(client, version)
    summary, cohort = result.evaluation.summary, result.evaluation.training.prepared.cohort
    assert card == result.evaluation.card.read_text() and card.startswith(version.description[:2000])
    assert re.findall("^## (.*)", card, re.M) == [
        *("Intended use", "Figures", "Limits", "Inputs and answers", "Data", "By slice", "Methods", "Terms")
    ]
    expected = f"| AUC | {summary.metrics['subject']['auc']:.3f} (", cohort.fingerprint, "simulated data"
    for part in (*expected, "not a medical device", r"For \[trials\](x) only.", r"south\|east"):
        assert part in card


def test_the_methods_follow_the_study(result):
    text = (result.evaluation.folder / "methods.txt").read_text()
    for part in (
        "48 simulated recordings of 48 subjects",
        "288 points",
        "2-fold",
        "Clopper-Pearson",
        "geometric",
    ):
        assert part in text
    assert "AdamW" not in text and text.count("\n") == 1


def test_predict_answers_as_the_final_folds_calibration_does(study, result, workspace):
    final, cohort = result.evaluation.training.final, result.evaluation.training.prepared.cohort
    line = final.calibration(study, "recording")
    scores = final.model().predict(load_examples(workspace, cohort.study, cohort.members, cohort.classes))
    expected = line.apply(at_level(study.evaluation.pooling, scores, "recording"))["p1"].to_numpy()
    items = [one.to_json() for one in predict(result.name, [study.data.path], workspace).diagnoses]
    np.testing.assert_allclose([item["probabilities"]["tumor"] for item in items], expected, atol=1e-4)
    for item, p in zip(items, expected, strict=True):
        assert item["label"] == ("tumor" if p >= line.threshold else "non-tumor")
        assert item["answer"] == (
            "uncertain" if item["probabilities"][item["label"]] < 0.7 else item["label"]
        )
    assert 0 < sum(item["uncertain"] for item in items) < len(items)


def test_another_operating_point_trains_nothing(study, result, workspace):
    keen = evaluate(
        changed(study, {"prediction": {"operating_point": "sensitivity", "target": 1}}), workspace
    )
    before, after = (one.summary.evidence["answers"] for one in (result.evaluation, keen))
    assert keen.training.trained == 0 and after["threshold"] < before["threshold"]
    assert after["operating_point"]["sensitivity"] > before["operating_point"]["sensitivity"]


def test_the_headline_and_the_card_count_the_answers_that_users_get(study, result, workspace):
    keen = evaluate(
        changed(study, {"prediction": {"operating_point": "sensitivity", "target": 1}}), workspace
    )
    document, table = keen.to_json(), pd.read_csv(keen.folder / "subject-answers.csv")
    found = (table["answer"][table["label"] == "tumor"] == "tumor").mean()
    assert document["metrics"] == result.to_json()["metrics"]
    assert document["answers"][document["answer_level"]]["metrics"]["sensitivity"] == pytest.approx(found)
    assert keen.summary.headline[0]["sensitivity"] > document["metrics"]["subject"]["sensitivity"]
    assert f"| Sensitivity for 'tumor' | {found:.3f} (" in keen.card.read_text()
    assert f"right for {(table['answer'] == table['label']).sum()} of 48 subjects" in keen.report.read_text()


def test_a_model_with_nothing_set_aside_says_that_it_is_uncalibrated(study, workspace):
    summary = evaluate(changed(study, {"model": "dense", "training.epochs": 1}), workspace).summary
    assert "uncalibrated" in [notice.code for notice in summary.notices]
    assert not summary.evidence["answers"]["calibrated"]


def test_shuffled_labels_fall_to_chance(study, result, workspace):
    keys = {
        "model.candidates": ["aligned"],
        "evaluation.analyses": [{"name": "permutation-test", "permutations": 9}],
    }
    test = evaluate(changed(study, keys), workspace).summary.analyses["permutation-test"]
    assert test["p"] == 0.1 and len(set(test["shuffled"])) > 5 and abs(np.mean(test["shuffled"]) - 0.5) < 0.1
    members = result.evaluation.training.prepared.cohort.members
    true, false = (
        [min(m.labels.names) for m in one] for one in (members, permuted(members, np.random.default_rng(0)))
    )
    assert true != false and sorted(true) == sorted(false)
