from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from neurofold.evaluation.scoring import summarise_levels
from neurofold.prediction.elsewhere import UNCHANGED, Excerpt, HeldOut, rescore
from neurofold.report.analyses.performance.site_changes import SiteChangesAnalysis, choose, section
from neurofold.report.results import Results
from neurofold.signal.quality import HJORTH
from neurofold.signal.site_changes import CHANGES, Change, shortened
from neurofold.simulate.signals import rhythm
from neurofold.steps.evaluate import evaluate
from neurofold.training.outcome import held_out
from tests.conftest import QUICK

SMALL = ("simulation={name: slowing, subjects: 16, duration_s: 20, effect: 2}", "folds.k=2")


@pytest.fixture(scope="module")
def evaluated(simulated, workspace):
    analyses = "evaluation.analyses=[{name: site-changes, excerpts: 2}]"
    return evaluate(simulated("eeg", *QUICK, *SMALL, "model.candidates=[waveform]", analyses), workspace)


@pytest.fixture(scope="module")
def results(evaluated, workspace):
    training = evaluated.training
    cohort, rows = training.prepared.cohort, held_out(training.folds)
    levels = summarise_levels(rows, cohort.study, cohort.classes, cohort.has_subjects)
    return Results(
        workspace, cohort, training.prepared.summaries, training.folds, training.final, rows, levels
    )


def slowed(raw, site):
    theta = rhythm(np.random.default_rng(site), raw.values.shape, raw.rate_hz, 5.5, 1.2)
    return replace(raw, values=raw.values + 25 * theta)


@pytest.fixture(scope="module")
def planted(results):
    """Three changes whose effects are known: none, a patient's theta, and too short for a segment."""
    known = {"gain": lambda raw, site: raw, "noise": slowed, "length-8": partial(shortened, length_s=2)}
    with pytest.MonkeyPatch.context() as patch:
        for name, change in list(CHANGES.items()):
            patch.setitem(CHANGES, name, Change(change.title, known.get(name, lambda raw, site: None)))
        return section(SiteChangesAnalysis(), results)


def test_a_run_has_every_change_in_its_json_report_and_card(evaluated):
    values = evaluated.to_json()["analyses"]["site-changes"]
    assert values["skipped"] == ["rate-128"]
    assert set(values["changes"]) == set(CHANGES) - {"rate-128"}
    assert "The cap 1 cm off" in evaluated.report.read_text(encoding="utf-8")
    assert "These showed no harm, which does not prove" in evaluated.card.read_text(encoding="utf-8")
    assert not values["changes"]["tilt"]["harms"]


def test_an_unchanged_recording_gets_the_answer_of_the_fold_that_held_it_out(planted, results):
    rows = planted.exports["site-changes.csv"].query("change == @UNCHANGED").set_index("recording")
    expected = results.answers["recording"].set_index("recording").loc[rows.index]
    assert len(rows) == 16
    np.testing.assert_allclose(rows["p1"], expected["p1"], atol=1e-4)
    assert list(rows["uncertain"]) == list(expected["uncertain"])


def test_a_change_that_does_nothing_costs_nothing(planted):
    cost = planted.values["changes"]["gain"]
    assert (cost["affected"], cost["harms"], cost["after"]) == (0, False, cost["before"])
    assert cost["shift"] == pytest.approx(0, abs=1e-6)
    assert "0 of 16 answers, so its true share may be as high as 21%" in " ".join(planted.values["needs"])


def test_a_change_that_looks_like_the_disease_is_found_and_named(planted):
    cost = planted.values["changes"]["noise"]
    assert cost["harms"] and cost["changed"] >= 5
    assert cost["shift"] > 0.1 and cost["shift_of"] == "patient"
    assert any(need.startswith("It needs a noise floor") for need in planted.values["needs"])
    assert "noise" in planted.finding and "gain" not in planted.finding


def test_refusals_are_counted_with_their_cause(planted):
    cost = planted.values["changes"]["length-8"]
    assert (cost["refused"], cost["after"]) == (16, None)
    assert "is 2 s long" in cost["refusal"]
    assert planted.values["needs"][0].startswith("It needs more than 8 s")


def test_a_segment_is_found_again_in_an_excerpt_and_in_a_cut_of_it(results):
    outcome = results.folds[0]
    member = next(one for one in results.cohort.members if one.name == outcome.fold.test[0].recording)
    found = rescore(["length-8"], 0, HeldOut(outcome, member, (Excerpt(0, 1, 19, onset_s=8),)))
    own = results.predictions.query("recording == @member.name").set_index("onset_s")[list(HJORTH)]
    assert [one.change for one in found] == [UNCHANGED, "length-8"]
    for one in found:
        [row] = one.segments[list(HJORTH)].to_numpy()
        assert (own / row - 1).abs().sum(axis=1).idxmin() == 8


def test_rare_labels_and_all_subjects_get_their_turn():
    subjects = ["a"] * 50 + ["b", "c", "c"]
    rows = pd.DataFrame(
        {"subject": subjects, "recording": subjects, "label": [0] * 52 + [1], "control": False}
    )
    chosen = choose(rows, "segment", 4, seed=0)
    assert sorted(zip(chosen["subject"], chosen["label"], strict=True)) == [
        ("a", 0),
        ("b", 0),
        ("c", 0),
        ("c", 1),
    ]
