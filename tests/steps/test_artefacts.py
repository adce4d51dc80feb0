"""A cohort whose "patients" only blink and clench more, from the audit to the gate."""

from dataclasses import replace
from html import unescape

import pandas as pd
import pytest

from benchmarks.artefacts import one_class, write_cohort
from benchmarks.planted import planted_eeg
from neurofold.registry.deidentify import _general_card
from neurofold.registry.gate.conditions import on_its_own
from neurofold.steps.external import evaluate_model
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study

BOTH = {"the burden of blinks", "the burden of muscle"}


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """`planted(confounded)` gives the study of such a cohort."""
    healthy = tmp_path_factory.mktemp("healthy")
    small = ("folds.k=2", "model.candidates=[waveform]", "model.inner_folds=2", "evaluation.analyses=[]")
    study = planted_eeg(healthy, [], *small, subjects=24, seconds=30)

    def make(confounded):
        folder = write_cohort(
            tmp_path_factory.mktemp("c"),
            sorted(healthy.glob("*.edf")),
            confounded=confounded,
            seed=confounded,
        )
        return changed(study, {"name": folder.name, "data.path": str(folder)})

    return make


@pytest.fixture(scope="module")
def result(planted, workspace):
    return run(planted(True), workspace)


@pytest.fixture(scope="module")
def unrelated(planted):
    return planted(False)


def confounds(cohort):
    return {trait.name for trait in cohort.audit.traits if trait.confound}


def test_the_artefacts_are_named_and_the_model_is_not_promoted(result):
    assert confounds(result.evaluation.training.prepared.cohort) >= BOTH
    assert result.evaluation.summary.headline[0]["auc"] > 0.9
    assert not result.champion
    assert "gate.beat_artefacts" in result.decision.reasons[0]


def test_a_study_can_turn_the_condition_off(result):
    training = result.evaluation.training
    cohort = replace(
        training.prepared.cohort,
        study=changed(training.prepared.cohort.study, {"gate.beat_artefacts": False}),
    )
    assert all(passed for passed, _ in on_its_own(cohort, result.evaluation.summary, training.folds))


def test_a_model_whose_skill_shows_within_the_strata_passes(result):
    training, summary = result.evaluation.training, result.evaluation.summary
    strata = [one | {"cleared": True} for one in summary.evidence["audit"]["strata"]]
    summary = summary.model_copy(update={"evidence": {"audit": {"strata": strata}}})
    assert all(passed for passed, _ in on_its_own(training.prepared.cohort, summary, training.folds))


def test_the_report_opens_with_it_and_the_card_keeps_it_in_an_export(result):
    top = unescape(result.evaluation.report.read_text()).partition("</header>")[0]
    assert "The model may lean on blinks and muscle" in top
    card = _general_card(result.evaluation.card.read_text(), [])
    assert "The model may lean on blinks and muscle" in card and "The burden of muscle alone" in card
    assert "found no confound" not in card


def test_each_recordings_quality_is_listed_and_summed_up_by_class(result):
    rows = pd.read_csv(result.evaluation.folder / "quality.csv")
    medians = rows.groupby("label")["blinks_per_minute"].median()
    by_class = result.to_json()["evidence"]["quality"]["by_class"]
    assert {name: one["blinks_per_minute"]["median"] for name, one in by_class.items()} == medians.to_dict()
    assert len(rows) == 24 and medians["control"] < 6 and medians["patient"] > 12


def test_the_report_of_a_test_shows_quality_and_that_the_scores_follow_artefacts(
    result, unrelated, workspace
):
    tested = evaluate_model(
        f"{result.name}/{result.version}", unrelated.data.path, workspace, unrelated_ids=True
    )
    assert len(pd.read_csv(tested.folder / "quality.csv")) == 24
    assert "The model may lean on" in tested.report.read_text().partition("</header>")[0]
    assert "blinks_per_minute" in tested.summary.evidence["quality"]["leans_on"]


def test_the_same_artefacts_in_both_classes_are_not_named(unrelated, workspace):
    assert not confounds(validate(unrelated, workspace))


@pytest.mark.parametrize("confounded", [True, False])
def test_blinks_in_real_recordings_are_named_if_they_go_with_the_label(
    real_data, tmp_path, workspace, confounded
):
    write_cohort(tmp_path, one_class(real_data / "adhd", "control")[:40], ["blinks"], confounded=confounded)
    named = confounds(validate(load_study("eeg", data=str(tmp_path)), workspace)) & BOTH
    assert named == ({"the burden of blinks"} if confounded else set())
