from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from neurofold.evaluation.scoring import scoring_of
from neurofold.report.evidence.strata import _sentence, _within
from neurofold.study.schema import Study

LABELS = np.arange(2000) % 2
NAMES = [f"s{i}" for i in range(2000)]
HUM, OTHER = np.random.default_rng(0).normal(size=(2, 2000)) + 1.2 * LABELS


def within(scores, values):
    rows = pd.DataFrame({"recording": NAMES, "subject": NAMES, "label": LABELS, "p1": expit(scores)})
    rows = rows.assign(p0=1 - rows["p1"], channel="", control=False)
    scoring = scoring_of(Study(), ("a", "b"))
    results = SimpleNamespace(study=Study(), predictions=rows, level="subject", scoring=scoring)
    return _within(results, "the hum", pd.Series(values, NAMES))


def test_a_model_that_learnt_the_confound_falls_towards_chance_and_another_does_not():
    assert within(HUM + np.random.default_rng(1).normal(0, 0.5, 2000), HUM)["auc"] < 0.6
    sound = within(OTHER, HUM)
    assert sound["auc"] == pytest.approx(0.8, abs=0.06) and sound["auc_interval"][0] > 0.65
    assert [one["subjects"] for one in sound["strata"]] == [400] * 5


def test_a_confound_that_cannot_be_told_from_the_label_is_not_cleared():
    assert "cannot tell" in _sentence(within(OTHER, np.where(LABELS, "north", "south")), 0.8)
    assert "does not clear it" in _sentence(within(OTHER, HUM + 100 * LABELS), 0.8)
