"""The gate's statistics: whether a model beats chance, and whether a challenger may replace a champion.

They take a table with a row for each unit: its `subject`, its `label`, and p0, p1, ...
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.intervals import estimates
from neurofold.evaluation.metrics import score
from neurofold.evaluation.paired import paired_interval
from neurofold.evaluation.pooling import EVENT_LEVEL, LEVELS, counted, levels_of, probabilities_in

CROSSED_ERRORS = 1.96 * 2**0.5
"""The standard errors of a 95% interval, for twice the variance."""
BLOCKS = 10


def chance_interval(table: pd.DataFrame, folds: int) -> tuple[float, float] | None:
    """The AUC's 95% interval, which must lie above 0.5; None for too few subjects.

    It is widened downwards for several folds. Each subject is then trained on for every other, so a chance
    likeness of two counts twice, and noise passes the plain interval too often.
    """
    if (auc := estimates(table).get("auc")) is None:
        return None
    low, high = auc.bounds()
    widened = auc.value - CROSSED_ERRORS * float(np.linalg.norm(auc.influence))
    return (max(min(low, widened), 0) if folds > 1 else low), high


@dataclass(frozen=True)
class Match:
    """Both models' scores on the same units, and the paired 95% interval of the challenger's lead.

    `doubt` is how far below 0 that interval would reach for a model that ranked and answered just as the
    champion does. So few subjects leave that much open, whichever the models.
    """

    challenger: float
    champion: float
    subjects: int
    interval: tuple[float, float] | None = None
    doubt: float = 0
    units: str = ""

    @classmethod
    def of(
        cls, challenger: pd.DataFrame, champion: pd.DataFrame, metric: str, units: str = ""
    ) -> "Match | None":
        """None if the rows cannot tell the metric."""
        new, old = score(challenger).get(metric), score(champion).get(metric)
        if new is None or old is None:
            return None
        twin = champion.assign(**probabilities_in(champion) / 2)  # Other scores, in the same order.
        interval, itself = (paired_interval(champion, other, metric) for other in (challenger, twin))
        return cls(new, old, challenger["subject"].nunique(), interval, -itself[0] if itself else 0, units)

    def is_worse(self, margin: float) -> bool:
        """Whether the challenger lies more than the margin below the champion."""
        return self.challenger < self.champion - margin - 1e-12

    def floor(self, margin: float, max_loss: float) -> float:
        """The lowest that the interval may reach."""
        return -(self.doubt + margin + max_loss)

    def is_doubtful(self, margin: float, max_loss: float) -> bool:
        """Whether the two disagree so much that the challenger's figure may well be luck."""
        return self.interval is None or self.interval[0] < self.floor(margin, max_loss) - 1e-12


def case_level(predictions: pd.DataFrame, has_subjects: bool) -> str:
    """For folds that divide time: the coarsest level that has cases enough, in every class, to judge on."""
    rows = counted(predictions)
    finest, *coarser = levels_of(predictions, has_subjects)
    for level in reversed(coarser):
        if rows.drop_duplicates(LEVELS[level])["label"].value_counts().min() >= BLOCKS:
            return level
    return finest


def as_cases(table: pd.DataFrame, level: str) -> pd.DataFrame:
    """For folds that divide time: the table with each row, or each block of segments, in a subject's place.

    Such a model claims nothing of new subjects, and may have only one. The figures of events see to that
    themselves.
    """
    if level == EVENT_LEVEL:
        return table
    if level != "segment":
        return table.assign(subject=[str(number) for number in range(len(table))])
    order = table.groupby("recording", observed=True)["onset_s"].rank(method="min", pct=True)
    blocks = (order * BLOCKS - 1e-9).astype(int)
    return table.assign(
        subject=blocks.groupby([table["recording"], blocks], observed=True).ngroup().astype(str)
    )
