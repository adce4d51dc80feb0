"""The time to an event as the target, from the manifest to an answer."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from sksurv.metrics import concordance_index_censored

import neurofold
from neurofold.steps.monitor import monitor
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from tests.conftest import INLINE
from tests.networks import DENSE_MRS
from tests.serving.conftest import start  # noqa: F401

PPM = np.linspace(4.2, 0.5, 96).round(3)


def cohort(path, subjects=60, seed=0, speed=1):
    """Choline rises with the hazard."""
    rng = np.random.default_rng(seed)
    risk = rng.normal(size=subjects)
    peaks = 1 / (1 + np.square((PPM - np.array([[2.01], [3.03], [3.22]])) / 0.06))
    heights = np.column_stack([np.ones((subjects, 2)), np.exp(risk / 3)])
    spectra = (heights * rng.lognormal(0, 0.05, heights.shape)) @ peaks + rng.normal(0, 0.02, (subjects, 96))
    time, end = 25 / speed * rng.weibull(2, subjects) * np.exp(-risk), rng.uniform(5, 60, subjects)
    columns = {
        "subject": [f"s{seed}-{number}" for number in range(subjects)],
        "Months": np.minimum(time, end).round(1),
        "status": np.where(time <= end, "Dead", "alive"),
    }
    table = pd.DataFrame(columns).join(pd.DataFrame(spectra, columns=PPM))
    table.to_csv(path, index=False)
    return table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survival")
    cohort(folder / "train.csv")
    return folder


@pytest.fixture(scope="module")
def result(folder, workspace):
    data = folder / "train.csv"
    return neurofold.run("mrs", data, workspace=workspace.location, target="months", event="status")


def test_the_time_to_an_event_is_learned_and_promoted(result):
    document, written = result.to_json(), pd.read_csv(result.report.parent / "subjects.csv")
    peer = concordance_index_censored(
        written["true_event"] == 1, written["true_time"], written["predicted_risk"]
    )
    assert document["metrics"]["subject"]["concordance"] == pytest.approx(peer[0], abs=1e-3)
    assert peer[0] > 0.7 and result.promoted and document["target"]["name"] == "survival"
    brier = document["evidence"]["brier"]
    assert brier["gain_interval"][0] > 0 and len(brier["times"]) == len(brier["brier"]) > 5
    assert brier["integrated"] == pytest.approx(document["answers"]["subject"]["metrics"]["integrated_brier"])
    assert "status" not in str(document["evidence"]["audit"]["traits"])
    page = result.report.read_text()
    assert "who has the event sooner better than chance" in page and "Kaplan-Meier curves" in page


def test_predict_gives_a_curve_and_its_median(result, folder, command, tmp_path):
    cohort(folder / "new.csv", 20, seed=1)
    status, out, _ = command(
        "predict", result.model, folder / "new.csv", "--json", "--no-pages", "--out", tmp_path
    )
    answers = json.loads(out)
    assert status == 0 and {answer["median"] is None for answer in answers} == {True, False}
    for answer in answers:
        chances, median = pd.Series(answer["survival"]).rename(float), answer["median"]
        assert chances.is_monotonic_decreasing
        assert ((chances > 0.5) == (chances.index < (median or np.inf))).all()
        assert answer["uncertain"] or ("beyond" in answer["answer"]) == (median is None)
    written = pd.read_csv(tmp_path / "predictions.csv")
    assert list(written["survival_10"]) == pytest.approx([answer["survival"]["10"] for answer in answers])


def test_an_export_is_served_and_an_answer_has_a_page(result, folder, command, start, tmp_path):  # noqa: F811
    one = folder / "one.csv"
    cohort(one, 1, seed=2)
    export = tmp_path / "model.zip"
    assert command("export", result.model, export)[0] == 0
    [answer] = json.loads(command("predict", export, one, "--json", "--out", tmp_path)[1])
    [served] = start(export).post(one).json()["predictions"]
    assert served["survival"] == pytest.approx(answer["survival"]) and served["answer"] == answer["answer"]
    assert "median time" in next(tmp_path.glob("*.answer.html")).read_text()


def test_it_is_tested_on_a_cohort_that_codes_events_otherwise(result, folder, command):
    other = folder / "other.csv"
    table = cohort(other, 30, seed=3)
    table.assign(status=1 + (table["status"] == "Dead")).to_csv(other, index=False)
    status, out, error = command("test", result.model, "--data", other)
    assert status and "target.event_values=[2]" in out + error
    status, out, _ = command(
        "test", result.model, "--data", other, "--set", "target.event_values=[2]", "--json"
    )
    assert status == 0 and json.loads(out)["metrics"]["subject"]["concordance"] > 0.7


def test_the_monitor_gives_figures_and_says_that_it_has_no_alarm_of_accuracy(
    result, folder, workspace, tmp_path
):
    truth = cohort(folder / "served.csv", 30, seed=5)[["subject", "Months", "status"]]
    labels = tmp_path / "labels.csv"
    truth.rename(columns={"subject": "case"}).to_csv(labels, index=False)
    name, version = result.model.split("/")
    answers = result.load().predict(folder / "served.csv")
    figures = answers[["risk", "survival", "median"]].replace({np.nan: None}).to_dict("records")
    now = datetime.now(UTC)
    AnswerLog(tmp_path).write(
        LoggedAnswer(time=now, id=case, case=case, model=name, version=version, shadow=shadow, values=values)
        for case, values in zip(truth["subject"], figures, strict=True)
        for shadow in (False, True)
    )
    found = monitor(name, str(tmp_path), workspace, str(labels)).findings
    [review] = found.versions
    peer = concordance_index_censored(truth["status"] == "Dead", truth["Months"], answers["risk"])
    assert review.overall.performance["concordance"].value == pytest.approx(peer[0])
    assert (
        list(review.card.performance)
        == list(review.overall.performance)
        == ["concordance", "integrated_brier"]
    )
    assert found.shadows[0].disagreement.value == found.shadows[0].difference["integrated_brier"].value == 0
    assert "no-accuracy-alarm" in [warning.code for warning in found.warnings]


def test_a_network_learns_it_too_and_meets_the_champion(result, folder, command):
    settings = [part for setting in (*DENSE_MRS, INLINE) for part in ("--set", setting)]
    columns = ["--target", "months", "--event", "status"]
    status, out, _ = command("run", "mrs", "--data", folder / "train.csv", *columns, *settings, "--json")
    document = json.loads(out)
    assert status == 0 and document["metrics"]["subject"]["concordance"] > 0.65
    assert any("held out from both, its concordance is" in reason for reason in document["model"]["reasons"])
