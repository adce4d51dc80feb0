"""Recalibration at a site, on scores whose true probabilities are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from neurofold.errors import InputError
from neurofold.evaluation.adaptation.prevalence import stated_shares
from neurofold.evaluation.calibration import Calibration, answer, probability_errors
from neurofold.evaluation.scoring import scoring_of
from neurofold.study.load import load_study

CLASSES = ("control", "patient")
SCORING = scoring_of(load_study("eeg"), CLASSES)
HOME = Calibration(level="recording", offsets=(0, 0), threshold=0.5, shares=(0.5, 0.5))


def site(count, seed, *, ill=0.5, shift=0, labelled=None):
    """Without a shift, the scores are calibrated for an even mix, with an AUC of 0.92."""
    rng, names = np.random.default_rng(seed), [f"s{i}" for i in range(count)]
    truth = (rng.random(count) < ill).astype(int)
    scores = expit(2 * rng.normal(2 * truth - 1) + shift)
    labels = truth if labelled is None else np.where(np.arange(count) < labelled, truth, -1)
    table = {"recording": names, "subject": names, "channel": "", "control": False, "label": labels}
    return pd.DataFrame(table | {"p0": 1 - scores, "p1": scores})


def brier(calibration, **kind):
    return probability_errors(calibration.apply(site(4000, 999, **kind)))["brier"]


def mean_brier(count, labelled=None, prevalence=None, **kind):
    cohorts = (site(count, seed, labelled=labelled, **kind) for seed in range(12))
    return np.mean([brier(SCORING.recalibrated(HOME, one, prevalence)[1], **kind) for one in cohorts])


@pytest.mark.parametrize("count", [2, 10])
def test_a_few_labels_do_little_harm_where_nothing_differs(count):
    assert mean_brier(count) < brier(HOME) + 0.01


def test_labels_or_a_prevalence_undo_most_of_a_shift():
    ideal, shifted = brier(HOME), brier(HOME, shift=2)
    assert shifted > ideal + 0.06
    assert mean_brier(20, shift=2) < ideal + (shifted - ideal) / 3
    even = dict.fromkeys(CLASSES, 0.5)
    assert mean_brier(30, 0, even, shift=2) < ideal + (shifted - ideal) / 2


@pytest.mark.parametrize(
    ("ill", "labelled", "prevalence"), [(0.9, 0, None), (0.9, 0, ["0.9"]), (0.9, 30, None), (1, 30, None)]
)
def test_a_ward_of_patients_keeps_its_disease(ill, labelled, prevalence):
    ward, new = site(30, 0, ill=ill, labelled=labelled), site(4000, 1)
    found = SCORING.recalibrated(HOME, ward, stated_shares(prevalence, CLASSES))[1]
    before, after = (answer(new, one, 0.7).groupby("label")["answer"].mean() for one in (HOME, found))
    assert np.allclose(after, before, atol=0.08)


@pytest.mark.parametrize("shares", [(0.7, 0.3), ()])
def test_a_prevalence_is_applied_by_bayes_rule_also_to_an_earlier_release(shares):
    home = Calibration(level="recording", slope=0.8, offsets=np.log([0.7, 0.3]), threshold=0.3, shares=shares)
    found = SCORING.recalibrated(home, site(0, 0), {"control": 0.2, "patient": 0.8})[1]
    old, new = (one.apply(site(5, 0))["p1"] for one in (home, found))
    assert np.allclose(logit(new) - logit(old), logit(0.8) - logit(0.3), atol=1e-4)
    assert found.threshold == pytest.approx(0.8)


@pytest.mark.parametrize("pooling", ["max", "log-mean"])
@pytest.mark.parametrize("level", ["segment", "recording"])
@pytest.mark.parametrize("labelled", [0, 5, 10])
def test_with_one_segment_each_neither_pooling_nor_level_matters(pooling, level, labelled):
    other = scoring_of(load_study("eeg", overrides=[f"evaluation.pooling={pooling}"]), CLASSES)
    rows, stated = site(10, 0, labelled=labelled), stated_shares(["0.3"], CLASSES)
    found = other.recalibrated(HOME.model_copy(update={"level": level}), rows, stated)[1]
    assert found.offsets == pytest.approx(SCORING.recalibrated(HOME, rows, stated)[1].offsets, abs=1e-3)


def test_a_number_moves_by_a_shrunken_mean_error():
    study = load_study(
        "eeg", overrides=["target={name: number, centre: 60, spread: 10}", "evaluation.pooling=mean"]
    )
    home = Calibration(level="recording", parameters={"margin": 5})
    rows = site(12, 0).drop(columns=["p0", "p1"]).assign(label=0, predicted_value=60.0, true_value=68.0)
    target, calibration = scoring_of(study).recalibrated(home, rows, None)
    assert target.centre == pytest.approx(60 + 8 * 12 / 16) and 3.3 < calibration.parameters["margin"] < 5
    assert scoring_of(study).recalibrated(home, rows.assign(label=-1), None) == (study.target, home)


@pytest.mark.parametrize(
    "typed", [["0.3"], ["30%"], ["0,3"], ["Control = 0.7"], ["control=70 %", "patient=.3"]]
)
def test_a_prevalence_may_be_typed_in_several_ways(typed):
    assert stated_shares(typed, CLASSES) == pytest.approx({"control": 0.7, "patient": 0.3})


@pytest.mark.parametrize(
    ("typed", "classes", "message"),
    [
        (["30"], CLASSES, "between 0 and 1"),
        (["nan"], CLASSES, "between 0 and 1"),
        (["many"], CLASSES, "no number"),
        (["patint=0.3"], CLASSES, "Did you mean 'patient'"),
        (["0.3", "patient=0.3"], CLASSES, "twice"),
        (["control=0.5", "0.3"], CLASSES, "add up to 0.8"),
        (["0.3"], ("a", "b", "c"), "names none"),
        (["a=0.3"], ("a", "b", "c"), "not given for b, c"),
        (["a=0.5", "b=0.5"], ("a", "b", "c"), "leave some to every class"),
        (["0.3"], (), "the model has none"),
    ],
)
def test_a_prevalence_that_makes_no_sense_is_refused(typed, classes, message):
    with pytest.raises(InputError, match=message):
        stated_shares(typed, classes)
