import shutil
from datetime import datetime
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from neurofold.report.outputs.events import write_annotations
from neurofold.review.opening import open_session
from neurofold.simulate.spikes import SpikesSimulation
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.training.outcome import held_out


@pytest.fixture(scope="module")
def study(simulated):
    return simulated(
        "spikes",
        "simulation={subjects: 6, duration_s: 120, share: 0.1, snr: [8, 12], raters: 2}",
        "training={epochs: 4, epoch_size: 512}",
        "folds.k=2",
    )


@pytest.fixture(scope="module")
def evaluation(study, workspace):
    return run(study, workspace).evaluation


def markers(study):
    files = sorted(Path(study.data.path).glob("*_events.tsv"))
    return pd.concat(pd.read_csv(file, sep="\t").assign(number=i) for i, file in enumerate(files))


def test_spikes_of_unseen_subjects_are_found_and_lead_the_report(study, evaluation):
    figures = evaluation.summary.analyses["detection"]
    rows = held_out(evaluation.training.folds)
    assert figures["sensitivity_at_specificity"] > 0.8
    assert [row["snr"] for row in figures["by_snr"]] == [8, 12]
    assert sum(row["events"] for row in figures["by_snr"]) == rows["label"].sum()
    page = evaluation.report.read_text()
    assert page.index("Sensitivity at 99% specificity, for &#39;spike&#39;") < page.index("Balanced accuracy")


def test_other_montages_and_shifts_serve_for_training_alone(evaluation):
    assert len(held_out(evaluation.training.folds)) == 6 * 60
    assert evaluation.training.folds[0].info.facts["train_examples"] == 3 * 3 * (60 + 59)


def test_a_review_asks_about_a_spike_that_lost_its_markers(study, evaluation, workspace, tmp_path):
    folder = shutil.copytree(study.data.path, tmp_path / "cohort")
    gone_s = {}
    for file in folder.glob("*_events.tsv"):
        table = pd.read_csv(file, sep="\t")
        gone_s[file.name.replace("_events.tsv", ".edf")] = first_s = table["onset"].min()
        table[table["onset"] > first_s + 0.1].to_csv(file, sep="\t", index=False)

    def found(data):
        items = open_session(f"{study.name}/1", workspace, data).items
        return sum(
            one.kind == "detection" and abs(one.onset_s - gone_s[one.recording]) < 0.05 for one in items
        )

    assert found(str(folder)) >= 4
    assert found(None) == 0


def test_kappa_equals_that_of_scikit_learn(study, evaluation):
    table = markers(study)
    segments = (60 * table["number"] + table["onset"] // 2).groupby(table["rater"].to_numpy())
    (pair,) = evaluation.summary.analyses["rater-agreement"]["pairs"]
    assert pair["kappa"] == pytest.approx(cohen_kappa_score(*(np.isin(range(360), s) for _, s in segments)))
    assert pair["shared"] == table["onset"].diff().abs().le(0.008).sum()


def test_predict_lists_annotates_and_draws_the_spikes_of_a_new_subject(
    study, evaluation, workspace, tmp_path
):
    spec = SpikesSimulation(subjects=1, duration_s=30, rate_hz=250, share=0.5, snr=(12,))
    spec.resolve()(spec, tmp_path / "new", 99)
    table, annotations, page = predict(
        f"{study.name}/1", [tmp_path / "new" / "recording-0001.edf"], workspace, tmp_path / "out"
    ).files
    truth = pd.read_csv(tmp_path / "new" / "recording-0001_events.tsv", sep="\t")
    events = pd.read_csv(table, sep="\t")
    assert (table.name, *events.columns[:2]) == ("events.tsv", "onset", "duration") and len(truth) >= 3
    for peak_s in truth["onset"]:
        event = events.loc[(events["peak"] - peak_s).abs().idxmin()]
        assert event["onset"] <= peak_s <= event["onset"] + event["duration"] < event["onset"] + 0.3
        assert "F3" in event["channel"]
    assert len(events) <= len(truth) + 2
    read = mne.read_annotations(annotations)
    np.testing.assert_allclose([read.onset, read.duration], events[["onset", "duration"]].T, atol=1e-6)
    assert read.description[0].startswith(f"spike {events['channel'][0]} p=")
    assert page.read_text().count("<img") == len(events)
    before = table.read_text(), page.stat().st_mtime_ns
    again = predict(f"{study.name}/1", [tmp_path / "new" / "recording-0001.edf"], workspace, tmp_path / "out")
    assert again.diagnoses[0].reused and (table.read_text(), page.stat().st_mtime_ns) == before
    assert len(pd.read_csv(again.table)) == 1 and again.diagnoses[0].to_json()["events"]


def test_long_recordings_are_labelled_by_their_rate_of_events(study, evaluation, workspace, tmp_path):
    for name, subjects, duration_s, share in ("quiet", 5, 1200, 1e-9), ("spiky", 1, 300, 0.1):
        spec = SpikesSimulation(subjects=subjects, duration_s=duration_s, share=share, snr=(10,))
        spec.resolve()(spec, tmp_path / name, 7)
    *quiet, spiky = predict(f"{study.name}/1", [tmp_path / "quiet", tmp_path / "spiky"], workspace).diagnoses
    assert [one.label for one in (*quiet, spiky)] == ["background"] * 5 + ["spike"]
    assert any(one.segments["p1"].max() > 0.5 for one in quiet)
    item, truth = spiky.to_json(), pd.read_csv(tmp_path / "spiky" / "recording-0001_events.tsv", sep="\t")
    assert item["events_needed"] <= len(item["events"]) == pytest.approx(len(truth), rel=0.3)
    assert item["events_per_hour"] == pytest.approx(12 * len(item["events"]))
    held = evaluation.summary.evidence["recordings"]
    assert held["with_events"]["called"] >= 5 and held["background"]["called"] <= 1
    assert "false detections would give" in evaluation.card.read_text()


@pytest.mark.parametrize("count", [0, 1])
def test_annotations_start_with_their_recording_and_may_be_none(tmp_path, count):
    start = datetime(2021, 4, 3, 14, 30, 5, 250000)
    row = {"onset": 1.5, "duration": 0.1, "trial_type": "spike", "channel": "F3", "probability": 0.9}
    write_annotations(pd.DataFrame([row])[:count], tmp_path / "a.edf", start)
    assert mne.read_annotations(tmp_path / "a.edf").onset.tolist() == [1.5] * count
    assert edfio.read_edf(tmp_path / "a.edf").starttime == start.time()
