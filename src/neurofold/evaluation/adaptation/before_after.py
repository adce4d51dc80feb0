"""A model at a site, before and after it was adapted."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from neurofold.evaluation.answer_context import AnswerContext, CardFigures, Figure, tallies
from neurofold.evaluation.metrics import RANKED
from neurofold.evaluation.scoring import FEW_SUBJECTS, Scoring
from neurofold.evaluation.service.figures import card_figures, mean_scores, performance, share
from neurofold.evaluation.summary import Summary


@dataclass(frozen=True)
class Side:
    """One model's results. Without labels there are only `recordings`."""

    recordings: pd.DataFrame
    """The answer for each in the order of their names, and whether it is `uncertain` and `unfamiliar`."""
    summary: Summary | None = None
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Beside their truth, at the summary's coarsest level."""
    answered: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Beside their truth, at the level of its answers."""

    @property
    def labelled(self) -> int:
        """How many subjects have a label."""
        return self.answered["subject"].nunique() if self.summary else 0

    def performance(self, scoring: Scoring) -> dict[str, Figure]:
        """As on a card, ranking is that of the scores, before each fold calibrates its own."""
        if self.summary is None:
            return {}
        figures = performance(self.answered, scoring)
        metrics, intervals = self.summary.headline
        for name in (*figures.keys() & set(RANKED), scoring.of_answers):
            if (value := metrics.get(name)) is not None:
                figures[name] = Figure(value=value, interval=intervals.get(name))
        return figures

    def to_json(self, scoring: Scoring) -> dict[str, Any]:
        """Each figure with its 95% interval over subjects. `performance` is empty without labels."""
        table = self.recordings
        shares = {
            name: share(table[name].astype(float), table["subject"]) for name in ("unfamiliar", "uncertain")
        }
        groups = {
            "performance": self.performance(scoring),
            "shares": shares,
            "means": mean_scores(table, scoring),
        }
        return {
            key: {name: one.model_dump(mode="json") for name, one in group.items()}
            for key, group in groups.items()
        }

    def context(self, home: AnswerContext | None, scoring: Scoring) -> AnswerContext:
        """For the pages of its answers and for `monitor`.

        Unless the site's labels tell better, it is expected to be right as often as its parent was at home.
        """
        home, summary = home or AnswerContext(), self.summary
        if (
            summary
            and self.labelled >= FEW_SUBJECTS
            and self.answered["label"].nunique() >= len(scoring.classes)
        ):
            counts = tallies(self.answered, scoring.classes) if home.tallies else ()
            figures = card_figures({summary.answer_level: self.answered}, summary, scoring)
            return home.model_copy(
                update={"level": summary.answer_level, "tallies": counts, "figures": figures}
            )
        known = home.figures or CardFigures(subjects=float("inf"), mistakes=None, performance={})
        subjects = min(known.subjects, self.recordings["subject"].nunique())
        figures = known.model_copy(
            update={"subjects": subjects, "scores": mean_scores(self.recordings, scoring)}
        )
        return home.model_copy(update={"tallies": (), "figures": figures})
