"""How detections are judged. Its tables are of steps, whose `answer` is by their own fold's rule."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.events import figures
from neurofold.evaluation.events.counts import chance_counts, counts
from neurofold.evaluation.events.fitting import calibration_of
from neurofold.evaluation.events.matching import Matching
from neurofold.evaluation.events.steps import marks_in
from neurofold.evaluation.gate import Match
from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds
from neurofold.evaluation.metrics import Metrics
from neurofold.evaluation.paired import Pairs
from neurofold.evaluation.scoring import FEW_SUBJECTS, Scoring
from neurofold.evaluation.summary import TargetFacts
from neurofold.study.kinds import TargetKind

FEW_EVENTS, REFIT_EVENTS = 20, 10


class IntervalScoring(Scoring):
    """As in SzCORE, each subject's figures are computed, and then averaged."""

    shown = compared = watched = figures.METRICS
    of_answers = "f1"
    mistake = "were answered wrongly"
    score_limits = (0, math.inf)
    against_chance = ("F1, less that of the same detections at other times,", 0)
    within_strata = ("f1", 0)

    @property
    def matching(self) -> Matching:
        """The study's tolerances."""
        return self.study.target.matching  # type: ignore[attr-defined]

    @property
    def facts(self) -> TargetFacts:
        rules = self.matching
        parameters = {
            "toleranceStart": rules.before_s,
            "toleranceEnd": rules.after_s,
            "minOverlap": rules.min_overlap,
            "maxEventDuration": rules.split_s,
            "minDurationBetweenEvents": rules.merge_s,
        }
        return super().facts.model_copy(update={"tolerances": parameters})

    def score(self, table: pd.DataFrame) -> Metrics:
        return figures.figures(counts(table, self.matching)) if len(table) else {}

    def count(self, table: pd.DataFrame) -> int:
        return int(counts(table, self.matching)["marks"].sum())

    def intervals(self, table: pd.DataFrame) -> dict[str, Bounds]:
        return figures.intervals(counts(table, self.matching)) if self.study.evaluation.resamples else {}

    def details(self, table: pd.DataFrame) -> dict[str, Any]:
        told = figures.by_subject(counts(table, self.matching))[[figures.RATE, "sensitivity"]].dropna()
        return {"plots": {"subjects": told.to_dict("list")}}

    def mistakes(self, answered: pd.DataFrame) -> pd.Series:
        """A list of events is neither right nor wrong as a whole."""
        return pd.Series(math.nan, answered.index)

    def differ(self, first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
        """Whether one found events in a recording, and the other none."""
        return (first["predicted_per_day"] > 0) != (second["predicted_per_day"] > 0)

    def calibration_figures(self, answered: pd.DataFrame) -> dict[str, Figure]:
        return {}

    def calibration(
        self, level: str, inner: pd.DataFrame | None, fitted: pd.DataFrame | None, counts: pd.DataFrame | None
    ) -> Calibration | None:
        """None, as the rule is fitted with the model, and stored in it."""
        return None

    def recalibrated(
        self, home: Calibration | None, predictions: pd.DataFrame, prevalence: Mapping[str, float] | None
    ) -> tuple[TargetKind, Calibration | None]:
        """The rule is fitted anew to the site's marks, unless they are too few to go by."""
        if marks_in(predictions) < REFIT_EVENTS:
            return self.study.target, home
        return self.study.target, calibration_of(predictions, self.matching)

    def limits(self, metric: str) -> Bounds:
        return 0, math.inf if metric == figures.RATE else 1

    def interval_over_subjects(self, pairs: Pairs, metric: str) -> Bounds | None:
        counted = [(counts(first, self.matching), counts(second, self.matching)) for first, second in pairs]
        return figures.paired_interval(counted, metric)

    def chance_interval(self, table: pd.DataFrame, folds: int) -> Bounds | None:
        return figures.lead_over_chance(counts(table, self.matching), chance_counts(table, self.matching))

    def skill_within(self, table: pd.DataFrame) -> tuple[float | None, Bounds | None]:
        """A fact about a whole recording cannot tell when its events are, so any skill is beyond that."""
        return self.score(table).get("f1"), self.chance_interval(table, 1) if len(table) else None

    def going_by(self, table: pd.DataFrame, ranks: pd.Series) -> dict[str, pd.Series]:
        return {"answer": (ranks > 0.5).astype(int)}

    def cannot_beat_chance(self, tested: pd.DataFrame, cases: str) -> str | None:
        marks = tested["events"].map(len).sum()
        return None if marks >= MIN_SUBJECTS else f"that takes more than {marks} tested events"

    def match(self, challenger: pd.DataFrame, champion: pd.DataFrame, units: str) -> Match | None:
        metric, (new, old) = (
            self.study.gate.metric,
            (counts(t, self.matching) for t in (challenger, champion)),
        )
        ours, theirs = (figures.figures(one)[metric] for one in (new, old))
        if ours is None or theirs is None or not new["marks"].any():
            return None
        interval, itself = (figures.paired_interval([(old, other)], metric) for other in (new, old))
        doubt = -itself[0] if itself else 0
        return Match(ours, theirs, challenger["subject"].nunique(), interval, doubt, units)

    def cautions(self, predictions: pd.DataFrame) -> list[Notice]:
        marks = marks_in(predictions)
        subjects = predictions.loc[predictions["true_onset_s"].notna(), "subject"].nunique()
        if marks >= FEW_EVENTS and (subjects >= FEW_SUBJECTS or not self.study.folds.unseen_subjects):
            return []
        message = (
            f"Only {marks:,} events of {subjects} subjects were tested. With fewer than {FEW_EVENTS} "
            f"events, or {FEW_SUBJECTS} new subjects who have any, the figures are unreliable."
        )
        return [Notice("small-cohort", message)]
