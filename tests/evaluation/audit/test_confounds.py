import numpy as np
import pandas as pd
import pytest

from neurofold.evaluation.audit.confounds import MARK_DEVIATIONS, is_confound, predictive_power

SUBJECTS = np.repeat(np.arange(40), 3)
LABELS = SUBJECTS % 2


def flagged(values, labels=LABELS, subjects=SUBJECTS):
    return is_confound(predictive_power(pd.Series(values), labels, subjects), labels, subjects)


@pytest.mark.parametrize(
    "values",
    [
        np.where(LABELS, "north", "south"),
        np.where(LABELS, 60, 30) + np.random.default_rng(0).normal(0, 8, 40)[SUBJECTS],
        SUBJECTS % 10,  # Days on which either class was recorded, in turn.
        np.where(LABELS, 1, np.nan),
    ],
    ids=["site", "age", "day", "missing"],
)
def test_a_fact_that_gives_the_label_away_is_found(values):
    assert flagged(values)


def test_a_fact_that_only_names_the_subject_is_no_confound():
    assert predictive_power(pd.Series(SUBJECTS.astype(str)), LABELS, SUBJECTS) == pytest.approx(0.5)


def test_harmless_facts_are_seldom_flagged():
    rng = np.random.default_rng(0)
    draws = [rng.normal(size=40) for _ in range(100)] + [rng.choice(list("abc"), 40) for _ in range(100)]
    assert sum(flagged(values[SUBJECTS]) for values in draws) <= 6


def test_harmless_marks_of_the_instrument_are_flagged_more_seldom_still():
    draws = np.random.default_rng(0).normal(size=(120, 40))
    powers = [predictive_power(pd.Series(values[SUBJECTS]), LABELS, SUBJECTS) for values in draws]
    assert sum(is_confound(power, LABELS, SUBJECTS, MARK_DEVIATIONS) for power in powers) <= 1


def test_four_subjects_prove_nothing():
    assert not flagged(np.array(list("abab")), np.arange(4) % 2, np.arange(4))
