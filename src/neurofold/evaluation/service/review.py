"""One version's time in service, and its comparison with a shadow.

A table of answers has a row for each, in the order of `time`: its `id`, `refused`, `uncertain`, `unfamiliar`,
its profile, the target's columns of predictions and truth, and as its `subject` the case, or else the id.
"""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold.evaluation.answer_context import CardFigures, Figure
from neurofold.evaluation.scoring import Scoring
from neurofold.evaluation.service.alarms import Alarm, UsualInputs, accuracy_alarms, drift_alarms
from neurofold.evaluation.service.figures import mean_scores, performance, share

By = Literal["week", "month"]
SHARES = ("refused", "unfamiliar", "uncertain")


@dataclass(frozen=True)
class Expected:
    """What a version's answers are judged by."""

    version: int
    scoring: Scoring
    card: CardFigures | None
    usual: UsualInputs


class Period(BaseModel, frozen=True):
    """A case counts in the period of its first answer, and its label in that of its first labelled one."""

    start: date
    answers: int
    cases: int
    labelled: int
    shares: dict[str, Figure]
    inputs: dict[str, float]
    """By measure, the median over that of the training recordings."""
    scores: dict[str, Figure]
    performance: dict[str, Figure]


class Review(BaseModel, frozen=True):
    """One version, beside its card."""

    version: int
    card: CardFigures | None
    overall: Period
    periods: list[Period]
    bands: dict[str, str] = {}
    """The keys of the periods' `inputs` in hertz or ppm."""


class Disagreement(BaseModel, frozen=True):
    """A case that the two answered differently, with its truth if that is known."""

    id: str
    time: datetime
    served: str
    shadow: str
    truth: str | None


class Shadowing(BaseModel, frozen=True):
    """Of the cases that both were sent. `difference` is the shadow's figure less the served version's."""

    version: int
    shadow: int
    cases: int
    refused_by_one: int
    labelled: int
    disagreement: Figure | None
    disagreements: list[Disagreement]
    difference: dict[str, Figure]


def cases_in(answers: pd.DataFrame) -> pd.DataFrame:
    """Each case's first answer. Sending it again then changes no test."""
    return answers[~answers["refused"]].drop_duplicates("subject")


def labelled_in(answers: pd.DataFrame) -> pd.DataFrame:
    """Each case's first answer that has a label."""
    return cases_in(answers[answers["label"] >= 0])


def review(answers: pd.DataFrame, expected: Expected, by: By) -> Review:
    """The figures of all answers, and of each calendar week or month in UTC that has any."""
    answers = answers.assign(
        is_case=answers.index.isin(cases_in(answers).index),
        is_labelled=answers.index.isin(labelled_in(answers).index),
    )
    starts = answers["time"].dt.tz_localize(None).dt.to_period(by[0].upper()).dt.start_time.dt.date
    periods = [_period(start, rows, expected) for start, rows in answers.groupby(starts)]
    overall = _period(answers["time"].iloc[0].date(), answers, expected)
    return Review(
        version=expected.version,
        card=expected.card,
        overall=overall,
        periods=periods,
        bands=expected.usual.bands,
    )


def _period(start: date, answers: pd.DataFrame, expected: Expected) -> Period:
    scoring, usual = expected.scoring, expected.usual
    cases, labelled = answers[answers["is_case"]], answers[answers["is_labelled"]]
    return Period(
        start=start,
        answers=len(answers),
        cases=len(cases),
        labelled=len(labelled),
        shares={name: share(answers[name], answers["subject"]) for name in SHARES},
        inputs={name: ratio for name, ratio in usual.ratios(cases).items() if np.isfinite(ratio)},
        scores=mean_scores(cases, scoring) if len(cases) else {},
        performance=performance(labelled, scoring) if len(labelled) else {},
    )


def alarms_of(answers: pd.DataFrame, expected: Expected, labelled_until: datetime) -> list[Alarm]:
    """Those that stand and those that ended. Answers after `labelled_until` are not yet judged by a label."""
    version, scoring, card = expected.version, expected.scoring, expected.card
    drifts = drift_alarms(version, cases_in(answers), expected.usual)
    labelled = labelled_in(answers[answers["time"] <= labelled_until])
    if card is None or card.mistakes is None or not len(labelled):
        return drifts
    cases = labelled.assign(mistake=scoring.mistakes(labelled)).dropna(subset="mistake")
    return accuracy_alarms(version, cases, card.mistakes, card.subjects, scoring.mistake) + drifts


def shadowing(
    version: int, shadow: int, served: pd.DataFrame, shadowed: pd.DataFrame, scoring: Scoring
) -> Shadowing:
    """From two tables of the same requests. `said` and `truth` are the answer and the label as text."""
    one_refused = served["refused"] != shadowed["refused"]
    both = served.assign(refused=served["refused"] | shadowed["refused"])
    cases, labelled = cases_in(both), labelled_in(both)
    differ = scoring.differ(cases, shadowed.loc[cases.index]) if len(cases) else pd.Series(dtype=bool)
    disagreements = [
        Disagreement(
            id=row.id,
            time=row.time,
            served=row.said,
            shadow=shadowed.at[row.Index, "said"],
            truth=row.truth or None,
        )
        for row in cases[differ].itertuples()
    ]
    return Shadowing(
        version=version,
        shadow=shadow,
        cases=len(cases),
        refused_by_one=served.loc[one_refused, "subject"].nunique(),
        labelled=len(labelled),
        disagreement=share(differ, cases["subject"]) if len(cases) else None,
        disagreements=disagreements,
        difference=_difference(labelled, shadowed.loc[labelled.index], scoring),
    )


def _difference(first: pd.DataFrame, second: pd.DataFrame, scoring: Scoring) -> dict[str, Figure]:
    before, after, found = scoring.score(first), scoring.score(second), {}
    for name in scoring.watched:
        old, new = before.get(name), after.get(name)
        if old is not None and new is not None:
            found[name] = Figure(value=new - old, interval=scoring.paired_interval([(first, second)], name))
    return found
