"""The report's sections on how well the model did."""

import numpy as np
import pandas as pd

from neurofold.evaluation.metrics import RANKED, Roc, roc
from neurofold.evaluation.pooling import at_level, counted, probabilities_in
from neurofold.evaluation.scoring import summarise_answers
from neurofold.report.charts.scores import roc_and_confusion, subject_results
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES, metric_name, number, with_interval


def performance(results: Results) -> Section:
    """Metrics at every level, ROC, confusion matrix and folds."""
    classes, name, level = results.classes, results.level, results.levels[results.level]
    given = {key: summarise_answers(table, results.scoring) for key, table in results.answers.items()}
    overall = pd.DataFrame(
        {"Metric": [metric_name(metric, classes) for metric in level.metrics]}
        | {
            f"By {key} (n = {one.count:,})" + ("" if key in given else ", highest score"): [
                with_interval(one if metric in RANKED else given.get(key, one), metric)
                for metric in level.metrics
            ]
            for key, one in reversed(results.levels.items())
        }
    )
    quoted = level.with_answers(given[results.answer_level])
    sides = (
        f"'{classes[1]}' is the positive class"
        if len(classes) == 2
        else "Each class is taken against the rest and the results are averaged"
    )
    aucs = {own: number(level.per_class[own]["auc"]) for own in level.roc}
    drawn = roc_and_confusion(classes, level.roc, aucs, _fold_curves(results), np.array(quoted.confusion))
    shown = ["auc", "accuracy", "balanced_accuracy", "sensitivity", "specificity"]
    folds = pd.DataFrame(
        {"Fold": outcome.fold.name, "Test subjects": len(outcome.fold.test_subjects)}
        | {metric_name(m, classes): quoted.per_fold.get(outcome.fold.name, {}).get(m, np.nan) for m in shown}
        for outcome in results.folds
    )
    each = (
        pd.DataFrame(quoted.per_class, dtype=float).T.rename(columns=METRIC_NAMES).reset_index(names="Class")
    )
    note = f", by {name}"
    if name != results.answer_level:
        note = f": the AUC by {name}, the answers by {results.answer_level}"
    return Section(
        "Performance",
        [
            Picture(
                drawn,
                f"Left: ROC by {name}, over all held-out predictions; the dashed line is chance. Right: "
                f"{results.answer_level}s by true class and answer.",
            ),
            Table(
                overall,
                f"Over all held-out predictions. {sides}. Answers are those of the predict command, unless "
                "a column says otherwise. In brackets, 95% intervals over subjects; they leave out the "
                "variation between trainings.",
            ),
            *([Table(each, f"Each class against the rest{note}.")] if len(classes) > 2 else []),
            Table(folds, f"Each fold{note}. A dash marks what its test part cannot tell."),
        ],
    )


def _fold_curves(results: Results) -> list[Roc]:
    """Each fold's ROC, where there are two classes and several folds."""
    if len(results.classes) != 2 or len(results.folds) < 2:
        return []
    pooling, by_fold = results.study.evaluation.pooling, results.predictions.groupby("fold", observed=True)
    curves = [roc(at_level(pooling, rows, results.level), 1) for _, rows in by_fold]
    return [curve for curve in curves if curve]


def subjects(results: Results) -> Section:
    """Each subject's result, by class."""
    classes, rows = results.classes, counted(results.predictions)
    unit = "subject" if results.cohort.has_subjects else "recording"
    level = results.answer_level
    answers = results.answers[level]
    own = probabilities_in(answers).to_numpy()[np.arange(len(answers)), answers["label"]]
    groups = answers.assign(own=own, right=answers["answer"] == answers["label"]).groupby(
        ["subject", "label"], observed=True
    )
    table = groups.agg(
        own=("own", "mean"),
        right=("right", "sum"),
        count=("right", "size"),
        answer=("answer", lambda given: given.mode().iloc[0]),
    )
    table = table.join(
        rows.groupby(["subject", "label"], observed=True).size().rename("segments")
    ).reset_index()
    several = table["count"].max() > 1
    listing = pd.DataFrame(
        {
            unit.title(): table["subject"].astype(str),
            "True class": [classes[i] for i in table["label"]],
            "Answer": [classes[i] for i in table["answer"]],
            "Probability of the true class": table["own"],
            "Segments": table["segments"],
        }
        | (
            {f"{level.title()}s right": table["right"].astype(str) + " of " + table["count"].astype(str)}
            if several
            else {}
        )
    ).sort_values("Probability of the true class")
    caption = f"Each {unit}'s held-out answer. A cross marks a wrong one."
    if several:
        caption += f" Of several {level}s of one class, it is the commonest answer and the mean probability."
    drawn = Picture(subject_results(table, classes, unit), caption)
    return Section(f"Results by {unit}", [drawn, Table(listing, f"Every {unit}, worst first")])
