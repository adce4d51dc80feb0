import json
from datetime import datetime, timedelta
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import neurofold
from neurofold.data.labelling.windows import read_event_times
from neurofold.prediction.logged import logged
from neurofold.registry.opening import open_model
from neurofold.registry.pyfunc import FileModel
from neurofold.simulate.signals import write_edf
from neurofold.steps.monitor import monitor
from neurofold.steps.predict import predict
from neurofold.storage.answer_log import AnswerLog

pytestmark = pytest.mark.xdist_group("steps-test_events")


@pytest.fixture
def model(detector):
    return f"{detector[0].name}/1"


@pytest.fixture
def raw(detector):
    return min(Path(detector[0].data.path).glob("*.edf"))


def test_the_command_the_api_and_the_pyfunc_give_the_same_events(model, raw, workspace, command, tmp_path):
    (item,) = json.loads(command("predict", model, raw, "--out", tmp_path, "--json")[1])
    events, names = pd.DataFrame(item["events"]), edfio.read_edf(raw).labels
    marks = pd.read_csv(raw.with_name(f"{raw.stem}_events.tsv"), sep="\t")
    assert list(events) == ["onset", "duration", "probability", "channels"]
    np.testing.assert_allclose(events["onset"], marks["onset"], atol=3)
    assert all(channels and set(channels) <= set(names) for channels in events["channels"])
    assert neurofold.load(model, workspace=workspace.location).predict(raw)["events"][0] == item["events"]
    assert FileModel(open_model(model, workspace).package).predict(str(raw))["events"][0] == item["events"]
    table = pd.read_csv(tmp_path / f"{raw.stem}.events.tsv", sep="\t")
    read = mne.read_annotations(tmp_path / f"{raw.stem}.annotations.edf")
    assert list(read.onset) == list(table["onset"]) == list(events["onset"])
    assert set(table["eventType"]) == {"sz"}
    assert Path(item["page"]).read_text().count("Detections are shaded") == len(events)


def test_a_recording_cut_within_an_event_gives_the_events_of_the_whole(model, raw, workspace, tmp_path):
    whole = predict(model, [raw], workspace).diagnoses[0].values["events"]
    cut_s, start = round(whole[2]["onset"] + whole[2]["duration"] / 2), datetime(2024, 3, 4, 23, 59)
    values, rows = np.array([one.data for one in edfio.read_edf(raw).signals]), []
    for number, part in enumerate(np.split(values, [128 * cut_s], axis=1)):
        write_edf(tmp_path / f"{number}.edf", part, ["Left", "Right"], 128)  # Not the names of training.
        rows.append((f"{number}.edf", "rat", start + timedelta(seconds=number * cut_s), "2024-03-01 12:00"))
        table = pd.DataFrame(rows, columns=["path", "subject", "start", "stimulation"])
        table.to_csv(tmp_path / "manifest.csv", index=False)
        result = predict(model, [tmp_path], workspace, tmp_path / "out", pages=False)
    assert [one.reused for one in result.diagnoses] == [True, False]
    joined = pd.read_csv(tmp_path / "out/subject-events.csv")
    np.testing.assert_allclose(joined["onset"], [one["onset"] for one in whole], atol=1)
    assert joined["recordings"][2] == "0.edf,1.edf"
    first = read_event_times(str(tmp_path / "out/timeline.csv"))[0]["rat"]["first_seizure"]
    assert first == start + timedelta(seconds=int(joined["onset"][0]))


def test_the_log_counts_the_events_and_the_monitor_reads_it(model, raw, workspace, tmp_path):
    result = predict(model, [raw], workspace)
    answer = logged(result.diagnoses[0], "one", result.name, result.version)
    AnswerLog(str(tmp_path)).write([answer])
    assert answer.values["events"] == len(result.diagnoses[0].values["events"])
    assert monitor(model, str(tmp_path), workspace).findings.answers == 1


def test_time_without_signal_is_not_time_without_events(model, raw, workspace, tmp_path):
    values = np.array([one.data for one in edfio.read_edf(raw).signals])
    for name, live_s in (("dead", 0), ("dying", 60)):
        live = np.arange(values.shape[1]) < 128 * live_s
        write_edf(tmp_path / f"{name}.edf", np.where(live, values, 5), ["Left", "Right"], 128)
    dead, dying = predict(model, [tmp_path], workspace, tmp_path / "out", pages=False).diagnoses
    assert "flat or missing" in dead.error.cause
    (lost,) = dying.values["without_signal"]
    assert lost["onset"] == pytest.approx(60, abs=2)
    codes = {notice.code for notice in dying.notices}
    assert "without-signal" in codes and not any("times below" in one.message for one in dying.notices)
    days = pd.read_csv(tmp_path / "out/timeline.csv")["recorded_days"].item()
    assert days * 86_400 == pytest.approx(60, abs=2)
