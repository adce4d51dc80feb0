from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.facts import Facts
from neurofold.prediction.diagnose import Diagnosis
from neurofold.readers.recording import Stretch
from neurofold.report.analyses.performance import controls
from neurofold.report.analyses.performance.controls import Controls
from neurofold.report.outputs.time_course import TimeCourseOutput, write
from neurofold.report.sections.periods import pooled
from neurofold.study.schema import Study
from neurofold.targets.labels import Labels

CLASSES = ("before", "after")
TRAINED = SimpleNamespace(info=SimpleNamespace(classes=CLASSES, study=Study()))


def results_of(rows, clock_s=0):
    cohort = SimpleNamespace(study=Study(), members=[SimpleNamespace(labels=Labels(clock_s=clock_s))])
    rows = rows.assign(fold="f", subject="a", control=True, p0=1 - rows["p1"])
    return SimpleNamespace(classes=CLASSES, predictions=rows, study=Study(), cohort=cohort)


@pytest.mark.parametrize(("ageing", "auc", "codes"), [(0, 0.5, []), (0.5, 1, ["controls-above-chance"])])
def test_controls_that_change_with_time_give_a_warning(ageing, auc, codes):
    hours = np.arange(40)
    rows = pd.DataFrame(
        {"time_s": 3600 * hours, "label": hours // 20, "p1": hours % 20 / 50 + ageing * (hours // 20)}
    )
    section = controls.section(Controls(train=False), results_of(rows))
    assert section.values["scored"]["pooled_auc"] == pytest.approx(auc)
    assert [notice.code for notice in section.notices] == codes


@pytest.mark.parametrize(("clock_s", "scores"), [(0, [0.5]), (None, [0.2, 0.8])])
def test_recordings_are_pooled_together_only_on_a_shared_clock(clock_s, scores):
    results = results_of(
        pd.DataFrame({"recording": ["x", "y"], "time_s": 0, "label": 0, "p1": [0.2, 0.8]}), clock_s
    )
    assert list(pooled(results, results.predictions, 60)["p1"]) == pytest.approx(scores)


def half_hour(path, score, start=None):
    segments = pd.DataFrame({"onset_s": [0.0, 900], "p0": 1 - score, "p1": score})
    facts = Facts(modality="eeg", signal_hash="", stretches=(Stretch(0, 1800),), start=start)
    return Diagnosis(Entry(path, path), facts=facts, segments=segments)


def test_predict_places_files_by_their_start_and_keeps_folders_apart(tmp_path):
    diagnoses = [
        half_hour("/x/rat/a.edf", 0.9, datetime(2021, 3, 2, 9)),
        half_hour("/x/rat/b.edf", 0.1, datetime(2021, 3, 1, 9)),
        half_hour("/x/rat/c.edf", 0.3, datetime(2021, 3, 1, 9, 30)),
        half_hour("/y/rat/a.edf", 0.6, datetime(2021, 3, 1, 9)),
    ]
    table = pd.read_csv(write(TimeCourseOutput(), diagnoses, TRAINED, tmp_path)[0]).round(6)
    assert table["predicted_class"].tolist() == ["before", "after", "after"]
    assert table.drop(columns=["p_before", "predicted_class"]).to_numpy().tolist() == [
        ["/x/rat", "2021-03-01 09:00:00", 0, 4, "before", 0.2],
        ["/x/rat", "2021-03-02 09:00:00", 24, 2, "after", 0.9],
        ["/y/rat", "2021-03-01 09:00:00", 0, 2, "after", 0.6],
    ]


def test_files_without_a_start_are_joined_in_order_of_name(tmp_path):
    diagnoses = [half_hour(f"/rat/{n}.txt", score) for n, score in ((10, 0.9), (1, 0.1), (2, 0.3))]
    table = pd.read_csv(write(TimeCourseOutput(), diagnoses, TRAINED, tmp_path)[0]).round(6)
    assert table["start"].isna().all()
    assert table[["hours", "p_after"]].to_numpy().tolist() == [[0, 0.2], [1, 0.9]]
