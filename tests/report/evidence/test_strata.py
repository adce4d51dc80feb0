from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from neurofold.data.cohort import Trait
from neurofold.evaluation.number_scoring import NumberScoring
from neurofold.evaluation.scoring import scoring_of
from neurofold.report.evidence.strata import _of_trait, _sentence, _together, _within
from neurofold.study.schema import Study

LABELS = np.arange(2000) % 2
NAMES = [f"s{i}" for i in range(2000)]
HUM, OTHER = np.random.default_rng(0).normal(size=(2, 2000)) + 1.2 * LABELS


def results_of(scores):
    rows = pd.DataFrame({"recording": NAMES, "subject": NAMES, "label": LABELS, "p1": expit(scores)})
    rows = rows.assign(p0=1 - rows["p1"], channel="", control=False)
    scoring = scoring_of(Study(), ("a", "b"))
    return SimpleNamespace(study=Study(), predictions=rows, level="subject", scoring=scoring)


def within(scores, values):
    return _within(results_of(scores), "the hum", pd.Series(values, NAMES))


def test_a_model_that_learnt_the_confound_falls_towards_chance_and_another_does_not():
    assert within(HUM + np.random.default_rng(1).normal(0, 0.5, 2000), HUM)["auc"] < 0.6
    sound = within(OTHER, HUM)
    assert sound["auc"] == pytest.approx(0.8, abs=0.06) and sound["auc_interval"][0] > 0.65
    assert [one["subjects"] for one in sound["strata"]] == [400] * 5


def test_a_confound_that_cannot_be_told_from_the_label_is_not_cleared():
    assert "cannot tell" in _sentence(within(OTHER, np.where(LABELS, "north", "south")), 0.8)
    assert "does not clear it" in _sentence(within(OTHER, HUM + 100 * LABELS), 0.8)


def test_a_model_must_beat_what_the_confound_still_reaches_within_its_strata():
    learnt = within(HUM, HUM)
    assert learnt["auc_interval"][0] > 0.5 and not learnt["cleared"]
    assert within(OTHER, HUM)["cleared"]


def test_a_model_that_goes_by_two_artefacts_is_cleared_of_each_but_not_of_both():
    both = _together(pd.DataFrame({"blinks": HUM, "muscle": -OTHER})).to_numpy()
    assert [within(both, values)["cleared"] for values in (HUM, OTHER, both)] == [True, True, False]


@pytest.mark.parametrize(
    ("name", "accuracy", "cleared"),
    [("the burden of blinks", 0.75, True), ("the burden of blinks", 0.9, False), ("the gain", 0.9, True)],
)
def test_an_artefact_that_nearly_is_the_label_is_never_cleared(name, accuracy, cleared):
    trait = Trait(name=name, balanced_accuracy=accuracy, chance=0.5, confound=True)
    assert _of_trait(results_of(OTHER), trait, pd.Series(HUM, NAMES))["cleared"] == cleared


def test_a_number_is_judged_by_its_correlation_within_the_strata():
    truth, *noise = np.random.default_rng(0).normal(size=(3, 2000))
    burden, other = truth + noise
    for predicted, cleared in (burden, False), (other, True):
        rows = pd.DataFrame({"recording": NAMES, "subject": NAMES, "true_value": truth})
        rows = rows.assign(predicted_value=predicted, label=0, channel="", control=False)
        results = SimpleNamespace(
            study=Study(), predictions=rows, level="subject", scoring=NumberScoring(Study())
        )
        found = _within(results, "the hum", pd.Series(burden, NAMES))
        assert found["cleared"] == cleared and "subject correlation is" in _sentence(found, 0.7)
    by_site = _within(results, "the site", pd.Series(truth.round().astype(str), NAMES))
    assert 0 < by_site["r"] < 0.4
