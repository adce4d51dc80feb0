import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score, roc_curve

from neurofold.evaluation.detection import Detections


def detections(labels, scores):
    table = pd.DataFrame({"label": labels, "p0": 1 - scores, "p1": scores})
    return Detections(table.assign(subject=np.arange(len(table)) % 9), 2)


@pytest.mark.parametrize("digits", [1, 6])
def test_figures_equal_those_of_scikit_learn(digits):
    rng = np.random.default_rng(0)
    labels = (rng.random(3600) < 0.03).astype(int)
    scores = (1 / (1 + np.exp(2 - rng.normal(2.5 * labels)))).round(digits)
    figures = detections(labels, scores).headline(0.99, 0.5)
    false, true, _ = roc_curve(labels, scores, drop_intermediate=False)
    assert figures["sensitivity_at_specificity"] == pytest.approx(true[false <= 0.01].max())
    assert figures["average_precision"] == pytest.approx(average_precision_score(labels, scores))
    assert figures["false_per_hour"] == pytest.approx((scores[labels == 0] >= 0.5).sum() / 2)
    assert figures["sensitivity"] == pytest.approx((scores[labels == 1] >= 0.5).mean())
    low, high = detections(labels, scores).intervals(0.99, 0.5, 100, 0)["false_per_hour"]
    assert low < figures["false_per_hour"] < high


def test_a_model_that_always_says_no_finds_nothing():
    figures = detections(np.arange(100) < 2, np.full(100, 0.02)).headline(0.99, 0.5)
    assert (figures["sensitivity_at_specificity"], figures["false_per_hour"]) == (0, 0)
    assert figures["average_precision"] == pytest.approx(0.02)
