"""A child MLflow run for each fold."""

from collections.abc import Sequence

from neurofold.data.cohort import Cohort
from neurofold.evaluation.pooling import at_level, levels_of
from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.summary import ANSWERS, Summary
from neurofold.registry.tracking import Run, provenance
from neurofold.training.outcome import Outcome, held_out


def log_folds(run: Run, cohort: Cohort, outcomes: Sequence[Outcome]) -> None:
    """Log each fold's settings, learning curve and held-out metrics, and the trials of its search. Once."""
    run.once("folds_logged", "true", lambda: _log_folds(run, cohort, outcomes))


def _log_folds(run: Run, cohort: Cohort, outcomes: Sequence[Outcome]) -> None:
    levels = levels_of(held_out(outcomes), cohort.has_subjects)
    for outcome in outcomes:
        fold = outcome.fold
        child = run.child(fold.name, fold.name)
        try:
            child.log_params(
                {"train_subjects": len(fold.train_subjects), "test_subjects": len(fold.test_subjects)}
            )
            child.log_params({"chosen": outcome.info.facts["chosen"]})
            child.set_tags(
                provenance(cohort) | {name: outcome.info.facts[name] for name in ("device", "parameters")}
            )
            if (history := outcome.table("history")) is not None:
                child.log_metrics(*history.drop(columns=["epoch", "kept"]).to_dict("records"))
            if (predictions := outcome.table("predictions")) is not None:
                scoring, pooling = scoring_of(cohort.study, cohort.classes), cohort.study.evaluation.pooling
                child.log_metrics(
                    {level: scoring.score(at_level(pooling, predictions, level)) for level in levels}
                )
            _log_trials(child, outcome)
        finally:
            child.finish()


def log_fold_answers(run: Run, summary: Summary) -> None:
    """Add the figures of each fold's answers to its run. Call it within `once`."""
    for fold in dict.fromkeys(fold for level in summary.answers.values() for fold in level.per_fold):
        given = {name: level.per_fold.get(fold) for name, level in summary.answers.items()}
        child = run.child(fold, fold)
        child.log_metrics({ANSWERS: given})
        child.finish()


def _log_trials(parent: Run, outcome: Outcome) -> None:
    """A search's `trials` table has a row per trial: `score` (NaN if it failed), and its settings."""
    trials = outcome.table("trials")
    for number, row in enumerate([] if trials is None else trials.to_dict("records"), 1):
        trial, value = parent.child(f"trial-{number}", f"trial-{number}"), row.pop("score")
        failed = value is None or value != value
        trial.log_params(row)
        trial.log_metrics({} if failed else {"inner_score": value})
        trial.finish("FAILED" if failed else "FINISHED")
