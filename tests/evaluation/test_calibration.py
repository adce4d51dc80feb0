import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, softmax
from sklearn.metrics import brier_score_loss, log_loss

from neurofold.evaluation.calibrating import calibrate
from neurofold.evaluation.calibration import decide, probability_errors, reliability
from neurofold.study.load import changed
from neurofold.study.schema import Study


def table_of(probabilities, labels):
    names = np.arange(len(labels)).astype(str)
    table = pd.DataFrame(probabilities).add_prefix("p")
    return table.assign(label=labels, subject=names, recording=names, control=False)


def overconfident(count, seed):
    """A fifth are positive. The true log odds for equal classes are 2x, and the model states 8x."""
    rng = np.random.default_rng(seed)
    labels = (rng.random(count) < 0.2).astype(int)
    stated = expit(8 * rng.normal(2.0 * labels - 1))
    return table_of(np.column_stack([1 - stated, stated]), labels)


def test_it_finds_the_true_probabilities_and_they_hold_on_new_data():
    line, new = calibrate(overconfident(3000, 0), Study(), "recording"), overconfident(5000, 1)
    assert line.slope == pytest.approx(0.25, abs=0.03)
    assert np.diff(line.offsets)[0] == pytest.approx(logit(0.2), abs=0.2)
    assert line.threshold == pytest.approx(0.2, abs=0.02) and line.score_threshold == pytest.approx(
        0.5, abs=0.2
    )
    errors = [probability_errors(table)["calibration_error"] for table in (new, line.apply(new))]
    assert errors[0] > 0.1 and errors[1] < 0.02


def test_several_classes_are_calibrated_and_have_no_threshold():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(3000, 4)) * 2
    labels = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    line = calibrate(table_of(softmax(logits / 3, axis=1), labels), Study(), "segment")
    assert line.slope == pytest.approx(3, abs=0.2) and line.threshold is None


@pytest.mark.parametrize(("goal", "side"), [("sensitivity", 1), ("specificity", 0)])
def test_a_threshold_meets_its_goal_on_new_data(goal, side):
    study = changed(Study(), {"prediction": {"operating_point": goal, "target": 0.95}})
    line = calibrate(inner := overconfident(4000, 0), study, "recording")
    for table, slack in (inner, 0.002), (overconfident(5000, 1), 0.025):
        answers = decide(line.apply(table), line.threshold, 0.7).query("label == @side")["answer"]
        assert (answers == side).mean() == pytest.approx(0.95, abs=slack)


def test_two_subjects_cannot_make_the_model_sure_and_one_class_calibrates_nothing():
    pair = table_of([[0.6, 0.4], [0.4, 0.6]], [0, 1])
    assert calibrate(pair, Study(), "recording").apply(pair)["p1"].max() < 0.7
    assert calibrate(pair.assign(label=0), Study(), "recording") is None


def test_an_answer_is_uncertain_when_its_own_probability_is_low():
    table = table_of([[0.9, 0.1], [0.75, 0.25], [0.35, 0.65], [0.2, 0.8]], [0] * 4)
    answered = decide(table, 0.2, 0.7)
    assert list(answered["answer"]) == [0, 1, 1, 1] and list(answered["uncertain"]) == [
        False,
        True,
        True,
        False,
    ]
    assert list(decide(table, None, 0)["answer"]) == [0, 0, 1, 1]


def test_the_errors_equal_scikit_learns_and_the_bins_a_count_by_hand():
    table = table_of([[0.9, 0.1], [0.7, 0.3], [0.2, 0.8], [0, 1.0]], [0, 1, 1, 1])
    errors = probability_errors(table)
    assert errors["brier"] == pytest.approx(brier_score_loss(table["label"], table["p1"]))
    assert errors["log_loss"] == pytest.approx(log_loss(table["label"], table["p1"]))
    np.testing.assert_allclose(reliability(table), [[0.2, 0.5, 2], [0.9, 1, 2]])
    assert errors["calibration_error"] == pytest.approx(0.2)


@pytest.mark.parametrize("level", ["recording", "segment"])
@pytest.mark.parametrize("balance", ["weights", "none"])
def test_the_mix_of_classes_is_that_of_all_training_data_and_not_of_the_part_set_aside(level, balance):
    study, whole = changed(Study(), {"training.balance": balance}), overconfident(8000, 0)
    even = whole.groupby("label").head(1000)
    line = calibrate(even, study, level, None, whole[["recording", "label"]].assign(examples=3))
    assert line.threshold == pytest.approx(0.2, abs=0.02)
    new = overconfident(5000, 1)
    assert probability_errors(line.apply(new))["calibration_error"] < 0.02
    assert probability_errors(calibrate(even, study, level).apply(new))["calibration_error"] > 0.1
