import numpy as np
import pytest
from scipy.special import softmax
from sklearn.metrics import roc_auc_score

from neurofold.study.schema import Study
from neurofold.targets.base import target_of


def test_skill_is_the_auc_of_each_class_against_the_rest():
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=50)
    outputs = np.eye(3)[truth] + rng.normal(size=(50, 3))
    expected = roc_auc_score(truth, softmax(outputs, axis=1), multi_class="ovr")
    assert target_of(Study()).skill(outputs, truth) == pytest.approx(expected)
    assert target_of(Study()).skill(outputs, 0 * truth) is None
