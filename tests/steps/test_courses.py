"""A number over time as the target, from the tables of events to a course."""

import json

import edfio
import numpy as np
import pandas as pd
import pytest
import requests

import neurofold
from neurofold.errors import InputError
from neurofold.evaluation.pooling import counted
from neurofold.evaluation.scoring import scoring_of
from neurofold.simulate.sedation import RATE_HZ, SedationSimulation, write
from neurofold.steps.monitor import monitor
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.steps.validate import validate
from neurofold.storage.answer_log import AnswerLog
from neurofold.study.load import changed, load_study
from neurofold.training.outcome import held_out
from tests.cluster.served import upload
from tests.conftest import INLINE
from tests.serving.conftest import start  # noqa: F401

SMALL = {"folds.k": 4, "compute.backend": "inline"}
TRACKER = SMALL | {"model": {"name": "tracker", "trees": 25, "inner_folds": 2}}


def cohort(folder, seed=0, **options):
    write(SedationSimulation(**{"subjects": 12, "steps": 48} | options), folder, seed)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return cohort(tmp_path_factory.mktemp("courses"))


@pytest.fixture(scope="module")
def result(folder, workspace):
    return neurofold.run("eeg", folder, workspace=workspace.location, target="value", overrides=TRACKER)


def test_a_column_of_the_events_is_followed(result, folder):
    document = result.to_json()
    assert document["target"]["name"] == "course" and document["evidence"]["courses"]["model"] == "tracker"
    steps = pd.read_csv(result.report.with_name("courses.csv"))
    truth = pd.concat(pd.read_csv(path, sep="\t") for path in sorted(folder.glob("*_events.tsv"))).dropna()
    assert np.allclose(
        steps.sort_values(["subject", "onset_s"])[["onset_s", "true_value"]], truth[["onset", "value"]]
    )
    mae = (steps["predicted_value"] - steps["true_value"]).abs().mean()
    assert document["metrics"]["segment"]["mae"] == pytest.approx(mae, abs=1e-3)
    assert document["metrics"]["segment"]["r2"] > 0.7 and result.promoted
    page = result.report.read_text()
    assert "repeated measures" in page and "the median and the highest error" in page


def test_an_index_that_the_signal_does_not_follow_is_not_learned(tmp_path, workspace):
    study = changed(load_study("eeg", data=str(cohort(tmp_path, effect=0)), target="value"), TRACKER)
    prepared = preprocess(study, workspace)
    steps = counted(held_out(train_folds(workspace, prepared, prepared.plan.folds)[0]))
    assert scoring_of(prepared.cohort.study).score(steps)["r2"] < 0.05


def test_the_kind_the_model_and_the_step_are_chosen(folder, workspace):
    study = validate(load_study("eeg", data=str(folder), target="Value", overrides=[INLINE]), workspace).study
    assert study.model.name == "tracker" and study.preprocessing.causal and study.preprocessing.window_s == 5
    with pytest.raises(InputError, match="no column 'depth' to predict"):
        validate(load_study("eeg", data=str(folder), target="depth"), workspace)


def test_predict_writes_the_course_and_ignores_the_future(result, folder, command, tmp_path):
    files, out = [folder / "sim-001.edf", tmp_path / "other.edf"], tmp_path / "out"
    edf = edfio.read_edf(files[0])
    edf.slice_between_seconds(0, 200)
    edf.signals[0].digital[100 * RATE_HZ :] = 0
    edf.signals[1].digital[100 * RATE_HZ :] //= 5
    edf.write(files[1])
    status, text, _ = command("predict", result.model, *files, "--json", "--out", out)
    assert status == 0
    whole, other = (pd.DataFrame(answer["values"]) for answer in json.loads(text))
    assert list(whole) == ["onset", "duration", "value", "interval"]
    assert whole["onset"].tolist() == list(range(0, 240, 5)) and set(whole["duration"]) == {5}
    assert whole[:20].equals(other[:20]) and not whole[20:40].equals(other[20:])
    table = pd.read_csv(next(out.glob("*sim-001.values.tsv")), sep="\t")
    assert np.allclose(table[["low", "high"]], whole["interval"].tolist(), atol=0.01)
    assert "The course" in next(out.glob("*sim-001.answer.html")).read_text()


def test_it_is_served_and_monitored(result, folder, workspace, command, start, tmp_path):  # noqa: F811
    assert command("export", result.model, tmp_path / "model.zip")[0] == 0
    running = start(tmp_path / "model.zip", answer_log=AnswerLog(tmp_path / "log"))
    served = running.post(folder / "sim-002.edf").json()["predictions"][0]
    invoked = requests.post(f"{running.url}/invocations", json=upload(folder / "sim-002.edf")).json()
    assert len(served["values"]) == 48 and invoked["predictions"][0]["values"] == served["values"]
    running.server.close()
    name = result.model.partition("/")[0]
    assert next(iter(running.server.answer_log.read(name))).values == {
        "values": 48,
        "mean_value": served["mean_value"],
    }
    assert not monitor(name, str(tmp_path / "log"), workspace).findings.alarms


def test_its_intervals_hold_in_another_cohort(result, command, tmp_path):
    status, out, _ = command(
        "test", result.model, "--data", cohort(tmp_path, seed=1), "--unrelated-ids", "--json"
    )
    document = json.loads(out)
    assert status == 0 and document["metrics"]["segment"]["r2"] > 0.7
    assert document["evidence"]["answers"]["coverage"] >= 0.88


def test_the_blend_follows_it_too_and_meets_the_tracker_at_the_gate(result, folder, workspace):
    keys = SMALL | {"model.candidates": ["band-power"], "evaluation.analyses": []}
    blend = neurofold.run("eeg", folder, workspace=workspace.location, target="value", overrides=keys)
    document = blend.to_json()
    assert document["evidence"]["courses"]["model"] == "blend" and document["metrics"]["segment"]["r2"] > 0.3
    assert document["model"]["comparison"]["subjects"] == 12
    first = blend.load().predict(folder / "sim-001.edf")["values"][0][0]
    assert (first["onset"], first["duration"]) == (25, 5)
