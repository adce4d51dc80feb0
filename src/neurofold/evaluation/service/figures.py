"""The same figures of held-out answers and of answers in service, so that they can stand side by side."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from neurofold.evaluation.answer_context import AnswerContext, CardFigures, Figure
from neurofold.evaluation.intervals import MIN_SUBJECTS, effective, proportion
from neurofold.evaluation.metrics import RANKED
from neurofold.evaluation.pooling import predictions_in
from neurofold.evaluation.scoring import Scoring
from neurofold.evaluation.summary import Summary

LEVEL = "recording"
"""What one answer in service is for."""


def share(hits: pd.Series, subjects: pd.Series) -> Figure:
    """With an interval in which a subject counts once, however many rows it has."""
    return Figure.of(proportion(hits, subjects))


def mean_scores(table: pd.DataFrame, scoring: Scoring) -> dict[str, Figure]:
    """The mean of each of the model's outputs over subjects, by its name."""
    means = predictions_in(table).groupby(table["subject"], observed=True).mean()
    found = {}
    for name, column in zip(scoring.score_names, means, strict=True):
        mean, reach = means[column].mean(), stdtrit(len(means) - 1, 0.975) * means[column].sem()
        low, high = np.clip([mean - reach, mean + reach], *scoring.score_limits)
        found[name] = Figure(value=mean, interval=(low, high) if len(means) >= MIN_SUBJECTS else None)
    return found


def performance(table: pd.DataFrame, scoring: Scoring) -> dict[str, Figure]:
    """Of answers beside their truth: the metrics that they can tell, and then their calibration."""
    metrics, intervals = scoring.score(table), scoring.intervals(table)
    told = {name: value for name in scoring.watched if (value := metrics.get(name)) is not None}
    figures = {name: Figure(value=value, interval=intervals.get(name)) for name, value in told.items()}
    return figures | scoring.calibration_figures(table)


def card_figures(answers: dict[str, pd.DataFrame], summary: Summary, scoring: Scoring) -> CardFigures | None:
    """From the held-out answers by level. None if no recording was tested as a whole."""
    if LEVEL not in answers or not len(table := answers[LEVEL]):
        return None
    if not scoring.study.folds.unseen_subjects:  # Such a model claims nothing of subjects, and may have one.
        table = table.assign(subject=np.arange(len(table)))
    figures, mistakes = performance(table, scoring), scoring.mistakes(table).dropna()
    if level := summary.levels.get(LEVEL):  # The card ranks the scores, before each fold calibrates its own.
        for name in figures.keys() & set(RANKED):
            figures[name] = Figure(value=level.metrics[name], interval=level.intervals.get(name))
    return CardFigures(
        subjects=effective(table.groupby("subject", observed=True).size().to_numpy()),
        mistakes=mistakes.mean() if len(mistakes) else None,
        performance=figures,
        scores=mean_scores(table, scoring),
    )


def card_of(context: AnswerContext | None) -> CardFigures | None:
    """What a version has stored. One of an earlier release can tell its accuracy, from its tallies."""
    if context is None or context.figures or context.level != LEVEL or not context.tallies:
        return context.figures if context else None
    accuracy = sum(one.right for one in context.tallies) / sum(one.count for one in context.tallies)
    # A subject whose recordings got different answers is in several tallies, and counts for each.
    subjects = sum(one.subjects for one in context.tallies)
    return CardFigures(
        subjects=subjects, mistakes=1 - accuracy, performance={"accuracy": Figure(value=accuracy)}
    )
