import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import nbinom

from neurofold._internal.source import reached
from neurofold.evaluation.answers import answered, answers, given_level
from neurofold.evaluation.calibrating import calibrate
from neurofold.evaluation.event_rule import EventRule
from neurofold.evaluation.metrics import score
from neurofold.evaluation.summary import Summary
from neurofold.study.load import changed
from neurofold.study.schema import Study

DETECTOR = changed(Study(), {"evaluation.pooling": "max"})


def recordings(count, minutes, seed, share=0.0, clarity=4.0):
    """Scores of 2 s each. False ones above 0.5 come about 15 times an hour, and subjects differ in that."""
    rng, each = np.random.default_rng(seed), int(30 * minutes)
    owners = np.repeat(np.arange(count), each)
    labels = (rng.random(len(owners)) < share).astype(int)
    scores = expit(rng.normal(clarity * labels - 2.5) + rng.normal(0, 0.3, count)[owners])
    onsets_s = 2.0 * np.tile(np.arange(each), count)
    table = pd.DataFrame(
        {"recording": owners, "subject": owners, "onset_s": onsets_s, "stop_s": onsets_s + 2}
    )
    return table.assign(label=labels, p0=1 - scores, p1=scores, control=False, channel="")


def test_a_threshold_chosen_on_segments_holds_when_they_are_pooled():
    study = changed(Study(), {"prediction": {"operating_point": "sensitivity", "target": 0.9}})
    line = calibrate(recordings(20, 4, 0, share=0.2, clarity=1), study, "segment")
    new = recordings(20, 4, 1, share=0.2, clarity=1)
    counted = answered(new, "segment", study, line)
    given = answers(new.assign(recording=new.index), ["recording"], study, line)
    assert score(counted)["sensitivity"] == pytest.approx(0.9, abs=0.05)
    assert list(given["answer"]) == list(counted["answer"])
    assert score(counted.drop(columns="answer"))["sensitivity"] < 0.5


def test_segments_without_a_label_count_in_a_recordings_answer():
    rows = recordings(1, 0.1, 0).assign(label=[0, -1, -1], p1=[0.4, 0.9, 0.8], p0=[0.6, 0.1, 0.2])
    found = answered(rows, "recording", Study(), None)
    assert (found["label"].item(), found["answer"].item(), found["p1"].item()) == (0, 1, pytest.approx(0.7))


def test_the_headline_is_by_subject_only_where_predict_answers_for_one():
    levels, rows = ["segment", "recording", "subject"], recordings(4, 0.1, 0)
    two_files = rows.assign(subject=rows["subject"] // 2)
    with_table = changed(Study(), {"prediction.outputs": ["subject-table"]})
    found = [
        given_level(levels, *pair)
        for pair in ((rows, Study()), (two_files, Study()), (two_files, with_table))
    ]
    assert found == ["subject", "recording", "subject"]


@pytest.mark.parametrize("minutes", [2, 20, 120])
def test_recordings_without_events_stay_negative_at_any_length(minutes):
    calibration = calibrate(None, DETECTOR, "segment", recordings(16, 4, 0, share=0.04))
    quiet = recordings(100, minutes, 1)
    assert answers(quiet, ["recording"], DETECTOR, calibration)["answer"].mean() <= 0.05
    assert answers(quiet, ["recording"], DETECTOR, None)["answer"].mean() > 0.25  # The highest segment.


def test_recordings_with_events_are_found_and_the_count_explains_the_label():
    calibration = calibrate(None, DETECTOR, "segment", recordings(16, 4, 0, share=0.04))
    assert calibration.is_identity
    assert (
        answers(recordings(50, 20, 1, share=0.04), ["recording"], DETECTOR, calibration)["answer"].mean()
        > 0.9
    )
    borderline = recordings(20, 20, 2, share=0.012)
    labels = answers(borderline, ["recording"], DETECTOR, calibration)["answer"]
    found = [calibration.events.events(rows) for _, rows in borderline.groupby("recording")]
    assert [len(one.found) >= one.needed for one in found] == list(labels == 1) and 0 < labels.sum() < 20
    assert found[0].to_json()["events_per_hour"] == pytest.approx(3 * len(found[0].found))


def test_a_stored_detector_without_a_rule_answers_as_it_did():
    line = calibrate(recordings(16, 4, 0, share=0.04), DETECTOR, "segment").model_copy(
        update={"events": None}
    )
    found = answers(recordings(40, 2, 1), ["recording"], DETECTOR, line)
    assert list(found["answer"]) == list(found["p1"] > 0.5) and found["p1"].between(line.threshold, 0.5).any()


def test_the_rule_is_a_negative_binomial_and_counts_no_time_twice():
    rule = EventRule(threshold=0.5, false_per_hour=6, dispersion=1.5, alpha=0.05)
    counts = np.arange(9)
    np.testing.assert_allclose(rule.chance(counts, 0.5), nbinom.sf(counts - 1, 1 / 1.5, 1 / (1 + 1.5 * 3)))
    rows = recordings(1, 20, 0, share=0.04)
    once, twice = rule.events(rows), rule.events(pd.concat([rows, rows.assign(channel="other")]))
    assert (len(twice.found), twice.hours) == (len(once.found), pytest.approx(1 / 3))


def test_fitting_a_calibration_or_an_interval_is_part_of_the_reports_key_and_of_no_folds():
    fitting = {"neurofold.evaluation.calibrating", "neurofold.evaluation.intervals"}
    folds = {
        "neurofold.training.fit",
        "neurofold.training.blend.feature_blend",
        "neurofold.prediction.diagnose",
    }
    assert not fitting & set(reached(folds)[0])
    assert fitting <= set(reached({"neurofold.steps.evaluate"})[0])


def test_the_headline_of_a_number_is_that_of_its_card_with_several_recordings_a_subject():
    def figures(**metrics):
        return {"count": 9, "metrics": metrics, "intervals": {}, "per_fold": {}}

    summary = Summary(
        classes=(),
        simulated=True,
        levels={"recording": figures(mae=3), "subject": figures(mae=2)},
        answers={"recording": figures(mae=3, coverage=0.9)},
        answer_level="recording",
    )
    headline = summary.to_json()["headline"]
    assert headline["metrics"] == {"mae": 2, "coverage": 0.9}
    assert headline["levels"] == {"mae": "subject", "coverage": "recording"}
