"""A number as the target, from the manifest to an answer."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import requests

import neurofold
from neurofold.errors import InputError
from neurofold.steps.monitor import monitor
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from tests.cluster.served import upload
from tests.conftest import INLINE
from tests.networks import DENSE_MRS
from tests.serving.conftest import start  # noqa: F401

PPM = np.linspace(4.2, 0.5, 96).round(3)


def cohort(path, subjects=48, seed=0):
    """NAA rises with `score`. `lottery` has nothing to do with the spectrum."""
    rng = np.random.default_rng(seed)
    score = rng.uniform(10, 30, subjects).round(1)
    peaks = 1 / (1 + np.square((PPM - np.array([[2.01], [3.03], [3.22]])) / 0.06))
    heights = np.column_stack([score / 20, np.ones(subjects), np.ones(subjects)])
    spectra = (heights * rng.lognormal(0, 0.08, heights.shape)) @ peaks + rng.normal(0, 0.02, (subjects, 96))
    columns = {
        "subject": [f"s{seed}-{number}" for number in range(subjects)],
        "label": np.where(score < 20, "patient", "control"),
        "Score": score,
        "lottery": rng.uniform(0, 100, subjects).round(),
    }
    table = pd.DataFrame(columns).join(pd.DataFrame(spectra, columns=PPM))
    table.to_csv(path, index=False)
    return table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numbers")
    cohort(folder / "train.csv")
    return folder


@pytest.fixture(scope="module")
def result(folder, workspace):
    return neurofold.run("mrs", folder / "train.csv", workspace=workspace.location, target="score")


def test_a_number_is_learned_and_promoted(result):
    document = result.to_json()
    assert document["target"]["name"] == "number" and document["classes"] == []
    assert list(result.metrics.columns) == ["mae", "rmse", "r", "r2"]
    assert result.metrics.loc["subject", "mae"] < document["evidence"]["baselines"]["chance"]["mae"] / 2
    assert result.promoted
    text = result.report.with_name("methods.txt").read_text()
    assert "each with its score" in text and "conformal" in text and "class" not in text
    page = result.report.read_text()
    assert "predicts score better than" in page and "Bland-Altman" in page
    assert "the column 'label'" not in [trait["name"] for trait in document["evidence"]["audit"]["traits"]]
    written = pd.read_csv(result.report.parent / "subjects.csv")
    errors, agreement = written["predicted_value"] - written["true_value"], document["evidence"]["agreement"]
    assert errors.abs().mean() == pytest.approx(result.metrics.loc["subject", "mae"], abs=1e-3)
    assert agreement["upper_limit"] == pytest.approx(errors.mean() + 1.96 * errors.std(), abs=1e-3)
    slope = np.polyfit(written["true_value"], written["predicted_value"], 1)[0]
    assert agreement["slope"] == pytest.approx(slope, abs=1e-3)
    assert "within_subjects" not in document["evidence"]
    assert "outlying-values" not in [warning["code"] for warning in document["warnings"]]


def test_a_number_that_the_signal_does_not_hold_is_not(folder, workspace):
    result = neurofold.run("mrs", folder / "train.csv", workspace=workspace.location, target="lottery")
    assert result.metrics.loc["subject", "r2"] < 0.1 and not result.promoted
    assert "does not show that the model predicts lottery" in result.report.read_text()
    assert "regression-to-the-mean" in [warning["code"] for warning in result.to_json()["warnings"]]


def test_visits_with_different_values_are_judged_by_recording_and_by_subject(tmp_path, workspace):
    table = cohort(tmp_path / "visits.csv").drop(columns="label").assign(subject=np.arange(48) // 3)
    table.to_csv(tmp_path / "visits.csv", index=False, sep=";", decimal=",")
    result = neurofold.run("mrs", tmp_path / "visits.csv", workspace=workspace.location, target="score")
    document = result.to_json()
    written = pd.read_csv(result.report.parent / "recordings.csv")
    means = written.groupby("subject")[["true_value", "predicted_value"]].mean()
    errors = means["predicted_value"] - means["true_value"]
    assert document["metrics"]["subject"]["mae"] == pytest.approx(errors.abs().mean(), abs=1e-3)
    assert document["counts"]["subject"] == 16 and document["answer_level"] == "recording"
    assert document["evidence"]["within_subjects"]["interval"][0] > 0.5 and result.promoted


def test_predict_gives_a_value_and_an_interval_that_holds(result, folder, command):
    new = cohort(folder / "new.csv", 60, seed=1)
    status, out, _ = command("predict", result.model, folder / "new.csv", "--json", "--no-pages")
    assert status == 0
    answers = pd.DataFrame(json.loads(out))
    low, high = np.array(answers["interval"].tolist()).T
    assert (answers["value"] - new["Score"]).abs().mean() < 2.5
    assert new["Score"].between(low, high).mean() >= 0.8 and (high - low).max() < 12


def test_an_answer_has_a_page_and_a_line_in_the_terminal(result, folder, command, tmp_path):
    cohort(folder / "one.csv", 1, seed=2)
    status, out, _ = command("predict", result.model, folder / "one.csv", "--out", tmp_path)
    assert status == 0 and "90% interval" in " ".join(out.split())
    (page,) = tmp_path.glob("*.answer.html")
    assert "The model puts score at" in page.read_text()


def test_it_is_tested_on_another_cohort_and_listed(result, folder, command):
    cohort(folder / "other.csv", 20, seed=3)
    status, out, _ = command("test", result.model, "--data", folder / "other.csv", "--json")
    assert status == 0 and json.loads(out)["metrics"]["subject"]["r2"] > 0.6
    assert "MAE" in command("models", result.model.partition("/")[0])[1]


def test_it_is_monitored_by_its_intervals(result, folder, workspace, tmp_path):
    truth = cohort(folder / "served.csv", 40, seed=5)[["subject", "Score"]].rename(
        columns={"subject": "case"}
    )
    name, version = result.model.split("/")
    answers = result.load().predict(folder / "served.csv").to_dict("records")
    by_case = {
        answer["path"].partition("#")[2]: {key: answer[key] for key in ("value", "interval")}
        for answer in answers
    }
    now = datetime.now(UTC)
    AnswerLog(tmp_path).write(
        LoggedAnswer(time=now, id=case, case=case, model=name, version=version, shadow=shadow, values=values)
        for case, values in by_case.items()
        for shadow in (False, True)
    )
    labels = tmp_path / "labels.csv"
    truth.to_csv(labels, index=False, sep=";", decimal=",")
    steady = monitor(name, str(tmp_path), workspace, str(labels)).findings
    [review] = steady.versions
    assert steady.labelled == 40 and not steady.alarms
    assert steady.shadows[0].difference["mae"].value == steady.shadows[0].disagreement.value == 0
    assert review.overall.performance.keys() == review.card.performance.keys() >= {"mae", "coverage"}
    assert review.card.performance["mae"].value == pytest.approx(result.metrics.loc["recording", "mae"])
    truth.assign(Score=["high", *truth["Score"][1:] + 15]).to_csv(labels, index=False)
    shifted = monitor(name, str(tmp_path), workspace, str(labels)).findings
    assert "39 of 39 labelled cases lay outside their interval" in shifted.alarms[0].message
    assert shifted.unused_labels["unknown"][0]["label"] == "high"


def test_an_unfamiliar_spectrum_is_uncertain_by_every_way_in(result, folder, command, start, tmp_path):  # noqa: F811
    table = cohort(odd := tmp_path / "odd.csv", 4, seed=4)
    table[PPM] += 2 / (1 + np.square((PPM - 2.5) / 0.06))  # A peak that no training subject has.
    table.to_csv(odd, index=False)
    export = tmp_path / "model.zip"
    assert command("export", result.model, export)[0] == 0
    running = start(export, answer_log=AnswerLog(tmp_path / "log"))
    assert "several subjects" in running.post(odd, data={"case": "one"}).json()["message"]
    served = running.post(odd)
    for answers in (
        json.loads(command("predict", result.model, odd, "--json", "--out", tmp_path)[1]),
        result.load().predict(odd).to_dict("records"),
        served.json()["predictions"],
        requests.post(f"{running.url}/invocations", json=upload(odd)).json()["predictions"],
    ):
        assert [one["answer"] for one in answers] == ["uncertain"] * 4
        assert all("unfamiliar" in [warning["code"] for warning in one["warnings"]] for one in answers)
    running.server.close()
    logged = {one.id: one for one in running.server.answer_log.read(result.model.partition("/")[0])}
    for item in answers:
        one = logged[item["id"]]
        assert (
            one.values == {"value": item["value"], "interval": item["interval"]} and one.familiarity_p < 0.05
        )
    assert "The model is uncertain" in next(tmp_path.glob("*.answer.html")).read_text()
    tested = json.loads(command("test", export, "--data", odd, "--json")[1])
    assert "unfamiliar" in [warning["code"] for warning in tested["warnings"]]


def test_a_network_learns_it_too_and_meets_the_champion(result, folder, command):
    settings = [part for setting in (*DENSE_MRS, INLINE) for part in ("--set", setting)]
    status, out, _ = command(
        "run", "mrs", "--data", folder / "train.csv", "--target", "score", *settings, "--json"
    )
    document = json.loads(out)
    assert status == 0 and document["metrics"]["subject"]["r2"] > 0.5
    assert any("held out from both, its r2 is" in reason for reason in document["model"]["reasons"])
    assert document["evidence"]["answers"]["margin"] > 0


def test_a_code_for_a_missing_value_is_pointed_out(tmp_path, workspace, command):
    table = cohort(tmp_path / "coded.csv", 12)
    table.assign(Score=[999, *table["Score"][1:]]).to_csv(tmp_path / "coded.csv", index=False)
    out = command("validate", "mrs", "--data", tmp_path / "coded.csv", "--target", "score", "--json")[1]
    assert any("far from the rest: 999." in warning["message"] for warning in json.loads(out)["warnings"])


def test_a_cell_that_is_no_number_and_an_unknown_column_are_named(tmp_path, workspace):
    table = cohort(tmp_path / "cohort.csv", 12).astype({"Score": str})
    table.loc[3, "Score"] = "refused"
    table.to_csv(tmp_path / "cohort.csv", index=False)
    with pytest.raises(InputError, match="s0-3: has 'refused' for score, which is no number"):
        neurofold.run("mrs", tmp_path / "cohort.csv", workspace=workspace.location, target="score")
    with pytest.raises(InputError, match=r"no column 'scores'.*'score'"):
        neurofold.run("mrs", tmp_path / "cohort.csv", workspace=workspace.location, target="scores")
