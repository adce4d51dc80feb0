"""Marked intervals as the target, from a folder to a champion, and through the commands that follow."""

import numpy as np
import pandas as pd
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from neurofold.evaluation.scoring import scoring_of
from neurofold.prediction.diagnose import diagnosing
from neurofold.prediction.logged import logged
from neurofold.steps.adaptation.adapt import Request, adapt
from neurofold.steps.compare import compare
from neurofold.steps.external import evaluate_model
from neurofold.steps.monitor import monitor
from neurofold.steps.preprocess import preprocess
from neurofold.steps.retrain import retrain
from neurofold.steps.train import train_folds
from neurofold.storage.answer_log import AnswerLog
from neurofold.study.load import changed
from neurofold.targets.intervals import EVENT, spans_of
from neurofold.training.outcome import held_out
from tests.conftest import INLINE, SMALL_DETECTOR

HERE = {"compute.backend": "inline"}


def rodents(simulated, *overrides):
    return simulated("seizures-rodent", INLINE, *SMALL_DETECTOR, *overrides)


def judged(study, workspace):
    """The settled study, its held-out F1, and the least by which that is shown to beat chance."""
    prepared = preprocess(study, workspace)
    steps = held_out(train_folds(workspace, prepared, prepared.plan.folds)[0])
    scoring = scoring_of(prepared.cohort.study)
    return scoring.study, scoring.score(steps)["f1"], scoring.chance_interval(steps, 2)[0]


def test_the_figures_can_be_repeated_with_timescoring(detector):
    _, result = detector
    document, rows = result.to_json(), []
    found = pd.read_csv(result.evaluation.folder / "detections.csv")
    parameters = EventScoring.Parameters(**document["target"]["tolerances"])
    for member in result.evaluation.training.prepared.cohort.members:
        own = found[found["recording"] == member.name]
        events = spans_of(member.labels, EVENT), np.c_[own["onset"], own["onset"] + own["duration"]]
        samples = round(10 * member.facts.duration_s)
        one = EventScoring(*(Annotation(list(map(tuple, each)), 10, samples) for each in events), parameters)
        rows.append([one.f1, one.sensitivity, one.precision, one.fpRate])
    assert list(document["metrics"]["event"].values()) == pytest.approx(np.nanmean(rows, axis=0))
    assert list(document["intervals"]["event"]) == ["f1", "sensitivity", "precision", "false_per_day"]
    assert document["counts"] == {"event": 20}
    assert document["metrics"]["event"]["f1"] > 0.7 and document["model"]["promoted"]


def test_marks_where_nothing_is_do_not_beat_chance(simulated, workspace):
    wide = "target={before_s: 10, after_s: 10}"
    _, f1, lead = judged(rodents(simulated, "simulation.effect=0", wide), workspace)
    assert f1 > 0.2 and lead < 0


def test_a_folds_model_predicts_the_detections_that_were_counted(detector):
    _, result = detector
    training = result.evaluation.training
    fold, counted = training.folds[0], pd.read_csv(result.evaluation.folder / "detections.csv")
    member = next(m for m in training.prepared.cohort.members if m.subject in fold.fold.test_subjects)
    with diagnosing(fold.model(), [member.entry]) as (found,):
        given = pd.DataFrame(found.values["events"])
    own = counted[counted["recording"] == member.name]
    np.testing.assert_allclose(given[["onset", "duration"]], own[["onset", "duration"]], atol=1e-3)


def test_one_subject_is_tested_forward_in_time(simulated, workspace):
    study, f1, lead = judged(rodents(simulated, "simulation={subjects: 1, recordings: 3}"), workspace)
    assert study.folds.name == "forward" and f1 > 0.7 and lead > 0


def test_the_gate_compares_models_of_different_steps_by_event_f1(detector, workspace):
    study, first = detector
    other = {"preprocessing.window_s": 0.5, "promotion": "manual"}
    second = retrain(changed(study, other), workspace).registration
    f1 = [one.evaluation.summary.metrics["event"]["f1"] for one in (first, second)]
    assert [second.decision.comparison[side] for side in ("champion", "challenger")] == pytest.approx(f1)
    _, variant = compare(study, workspace, {"finer": other}).variants
    assert variant.difference == pytest.approx(f1[1] - f1[0])


def test_time_without_events_tells_the_false_alarms(detector, simulated, workspace):
    quiet = rodents(simulated, "seed=1", "simulation={subjects: 2, events: 0, channels: 3}").data.path
    tested = evaluate_model(detector[0].name, quiet, workspace, HERE, unrelated_ids=True)
    metrics = tested.summary.metrics["event"]
    assert metrics["sensitivity"] is None and metrics["false_per_day"] < 500


def test_another_sites_marks_fit_the_rule_anew(detector, simulated, workspace):
    site = rodents(simulated, "seed=2").data.path
    found = adapt(detector[0].name, site, workspace, Request(changes=HERE, unrelated_ids=True))
    assert found["recalibrated"] and found["equipment"] is None
    assert found["after"]["performance"]["f1"]["value"] > 0.7
    assert found["after"]["means"]["events"]["value"] == pytest.approx(5 * 86_400 / 240, rel=0.3)


def test_its_answers_in_service_are_monitored(detector, workspace, tmp_path):
    study, result = detector
    training, log = result.evaluation.training, AnswerLog(str(tmp_path))
    with diagnosing(training.final.model(), [training.prepared.cohort.members[0].entry]) as (found,):
        log.write([logged(found, "a", study.name, result.version)])
    findings = monitor(study.name, str(tmp_path), workspace).findings
    assert findings.versions[0].overall.scores["events"].value == found.values["events_per_day"] > 0
