import numpy as np
import pytest

from neurofold.study.load import changed, load_study
from neurofold.targets.base import target_of
from neurofold.targets.labels import LabelledSpan, Labels


def marked(*events, read=(0, 1000)):
    edges = [read[0], *np.ravel(events), read[1]]
    spans = (
        LabelledSpan(label="event" if i % 2 else "background", start_s=edges[i], stop_s=edges[i + 1])
        for i in range(len(edges) - 1)
    )
    return Labels(spans=tuple(spans))


def settled(preset, duration_s, *overrides):
    study = load_study(preset, overrides=overrides)
    return changed(study, target_of(study).settled([marked((10, 10 + duration_s)), marked(), Labels()]))


@pytest.mark.parametrize(
    ("preset", "duration_s", "step_s", "tolerances"),
    [
        ("events", 1, 0.1, (0, 0, 0.2, 0, 5)),
        ("events", 20, 1, (3.3, 6.7, 0, 10, 100)),
        ("events", 60, 1, (30, 60, 0, 90, 300)),
        ("events", 120, 1, (30, 60, 0, 90, 600)),
        ("seizures", 4, 1, (30, 60, 0, 90, 300)),
        ("seizures-rodent", 4, 0.5, (1, 2, 0, 1, 300)),
    ],
)
def test_steps_and_tolerances_follow_the_marks(preset, duration_s, step_s, tolerances):
    study = settled(preset, duration_s)
    assert (study.preprocessing.window_s, tuple(vars(study.target.matching).values())) == (step_s, tolerances)


def test_what_the_study_states_stays():
    study = settled("events", 1, "target.after_s=2", "preprocessing.fit_windows=false")
    assert (study.target.after_s, study.target.min_overlap, study.preprocessing.window_s) == (2, 0, 1)
    assert changed(study, target_of(study).settled([marked((0, 50))])) == study


def test_each_step_knows_its_mark_and_whether_it_was_read():
    steps = {"onset_s": np.arange(8.0), "stop_s": np.arange(8.0) + 1}
    truth = target_of(load_study("events")).encode(marked((1.7, 3), (4.1, 4.3), read=(0, 6)), steps)
    assert truth["label"].tolist() == [0, 0, 0, 0, 0, 0, -1, -1]
    assert truth["true_inside"].tolist() == [0, 0, 1, 0, 1, 0, 0, 0]
    assert np.nan_to_num(truth["true_onset_s"]).tolist() == [0, 1.7, 1.7, 0, 4.1, 0, 0, 0]
    assert np.nan_to_num(truth["true_stop_s"]).tolist() == [0, 3, 3, 0, 4.3, 0, 0, 0]
