from html import unescape

import pandas as pd
import pytest

from neurofold.compute.ray_cluster import ray_scope
from neurofold.data.folds.plan import Fold, Piece
from neurofold.errors import InputError
from neurofold.registry.store import registry
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.study.load import changed, load_study
from neurofold.training.job import Job
from neurofold.training.search.nested import inner_folds, search
from neurofold.training.search.options import OptunaSearch
from neurofold.training.search.proposals import Parzen
from neurofold.training.search.trial import InnerJob, Verdict
from tests.networks import DENSE_MRS
from tests.report.methods_check import check_methods

RATES = {"training.learning_rate": [1e-9, 1e30, 0.01]}


@pytest.fixture(scope="module")
def study(simulated):
    cohort = "simulation={subjects: 16, spectra_mean: 4, spectra_sd: 1, effect: 3, tumor_share: 1}"
    return simulated("mrs", *DENSE_MRS, cohort, "folds.k=2", "training={epochs: 4, validation_share: 0}")


@pytest.fixture(scope="module")
def job_of(study, workspace):
    prepared = preprocess(study, workspace)
    cohort = prepared.cohort

    def make(changes):
        return Job(
            workspace, changed(cohort.study, changes), cohort.members, cohort.classes, prepared.plan.folds[0]
        )

    return make


def searched(job_of, options, **changes):
    job = job_of({"search": {"name": "grid", "inner_folds": 2, **options}, **changes})
    with ray_scope():
        return search(job.study.search, [job])[0]


def test_inner_folds_share_out_the_training_subjects_alone(job_of):
    job = job_of({})
    folds = inner_folds(job, 3)
    assert sorted(s for fold in folds for s in fold.test_subjects) == job.fold.train_subjects
    for fold in folds:
        assert sorted(fold.train_subjects + fold.test_subjects) == job.fold.train_subjects
    with pytest.raises(InputError, match="9 inner folds need as many subjects"):
        inner_folds(job, 9)


def test_folds_in_time_are_divided_in_time(job_of):
    job = job_of({"folds": "time-split"})
    early = Piece(recording=job.members[0].name, subject="a", start_s=10, stop_s=70)
    job = Job(
        job.workspace, job.study, job.cohort_members, job.classes, Fold(name="f", train=(early,), test=())
    )
    fold = inner_folds(job, 3)[1]
    assert [(p.start_s, p.stop_s) for p in fold.test + fold.train] == [(30, 50), (10, 30), (50, 70)]


def test_ray_and_inline_choose_the_working_rate_and_survive_a_failure(job_of):
    inline = searched(job_of, {"space": RATES})
    # Another limit is another key, so nothing is reused.
    on_ray = searched(job_of, {"space": RATES, "time_limit_s": 3600}, **{"compute.backend": "ray"})
    assert inline.changes == on_ray.changes == {"training.learning_rate": 0.01}
    assert list(inline.tables["trials"]["status"]) == ["finished", "failed", "finished"]
    pd.testing.assert_frame_equal(*(job.tables["trials"].drop(columns="seconds") for job in (inline, on_ray)))


def test_a_trial_outlasts_another_run_that_discards_its_inner_fold(job_of, monkeypatch):
    found, discarded = InnerJob.outcome, []

    def outcome(job):
        result = found(job)
        if result and not discarded:
            discarded.append(job.key)
            job.workspace.discard("folds", job.key)
        return result

    monkeypatch.setattr(InnerJob, "outcome", outcome)
    trials = searched(job_of, {"space": {"training.learning_rate": [0.011]}}).tables["trials"]
    assert discarded and list(trials["status"]) == ["finished"]


def test_a_trial_that_would_never_end_is_cut_off(job_of):
    with pytest.raises(InputError, match=r"took more than 0\.2 s"):
        searched(job_of, {"space": {"training.epochs": [10**9]}, "time_limit_s": 0.2})


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"training.epoch": [1]}, "Did you mean 'epochs'"),
        ({"model.dropout": [0.1, 7]}, "model.dropout = 7"),
        ({"folds.k": [2, 3]}, "neurofold compare"),
        ({"model.dropout": {"low": 0, "high": 1}}, "valid list"),
    ],
)
def test_a_wrong_space_is_refused(job_of, space, message):
    with pytest.raises(InputError, match=message):
        searched(job_of, {"space": space})


def test_optuna_repeats_itself_and_stops_poor_trials(job_of):
    space = {"training.learning_rate": [1e-9, 0.01, 0.02, 0.03], "model.widths": [[], [8]]}
    options = {"name": "optuna", "space": space, "trials": 12, "round_size": 3, "random_trials": 12}
    first, second = (searched(job_of, options).tables["trials"] for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    assert set(first["status"][:3]) == {"finished"}
    assert set(first["inner_folds"][first["status"] == "stopped early"]) == {1}
    assert first["score"][first["chosen"]].item() == first["score"][first["status"] == "finished"].max()


def test_optuna_moves_away_from_failures():
    spec = OptunaSearch(space={"model.dropout": {"low": 0, "high": 1}}, trials=40)
    source = Parzen(spec, seed=0)
    good, bad = Verdict(status="finished", scores=(0.6,)), Verdict(status="failed")
    while proposed := source.propose():
        source.learn([(changes, good if changes["model.dropout"] < 0.3 else bad) for changes in proposed])
    assert sum(verdict is good for _, verdict in source.tried[-20:]) > 12


def test_a_search_over_preprocessing_reaches_the_model_the_report_and_mlflow(study, workspace):
    space = {"preprocessing.axis.points": [16, 24], "model.widths": [[]], "training.learning_rate": [0.00485]}
    axis = {"high_ppm": 4, "low_ppm": 1, "points": 32}
    options = {"name": "grid", "space": space, "inner_folds": 2}
    wanted = changed(
        study, {"preprocessing.axis": axis, "search": options, "evaluation.analyses": ["trials"]}
    )
    result = evaluate(wanted, workspace)
    chosen = result.summary.analyses["trials"]["chosen"]["final"]["preprocessing.axis.points"]
    assert result.training.final.info.example == (1, chosen)
    assert len(pd.read_csv(result.folder / "trials.csv")) == 6
    text, card = (result.folder / "methods.txt").read_text(), result.card.read_text()
    check_methods(text, result.training.final, result.training.folds)
    assert "no hidden layer" in text and "2 trials" in text and "axis points 16 or 24" in text
    assert text in card and text.strip() in unescape(page := result.report.read_text())
    assert f"examples of one spectrum of {chosen} points" in card and "32 points" not in card + page
    with registry(workspace) as client:
        experiment = client.get_experiment_by_name(study.name).experiment_id
        runs = client.search_runs([experiment], "metrics.inner_score >= 0")
    assert sorted(run.data.params["preprocessing.axis.points"] for run in runs) == ["16"] * 3 + ["24"] * 3


def test_a_space_survives_being_written_out():
    space = "{model.dropout: {low: 0, high: 0.5}, model.widths: [[8], [8, 4]]}"
    study = load_study("mrs", overrides=[f"search={{name: optuna, space: {space}}}"])
    assert changed(study, {}) == study
