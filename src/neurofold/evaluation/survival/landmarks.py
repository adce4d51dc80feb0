"""Comparing subjects at the same time since their origin, where they are recorded again and again.

Time left shrinks as time passes, so any signal that drifts would order the recordings. And who has the event
early has no late recordings, so it would order the subjects' means too. At a landmark, all that are compared
have come equally far.
"""

import numpy as np
import pandas as pd

from neurofold.evaluation.pooling import MIX
from neurofold.evaluation.survival.curves import ELAPSED, EVENT, LANDMARK, RISK, TIME, kaplan_meier, outcomes

DIGITS = 7
"""A subject's rows must agree on when its follow-up ended."""


def at_landmarks(table: pd.DataFrame) -> pd.DataFrame:
    """A row per landmark and subject still followed then, with its mean risk since the landmark before.

    Its time counts from the origin, and each landmark has its own `MIX`. A table without a clock stays.
    """
    if LANDMARK not in table:
        return table
    keys = [LANDMARK, MIX] if MIX in table else [LANDMARK]
    # Who has the event before the landmark was recorded only early in that period.
    rows = table.assign(**{TIME: _ends(table)}).query(f"{TIME} > {LANDMARK}")
    means = rows.groupby([*keys, "subject"], observed=True)[[RISK, TIME, EVENT]].mean().reset_index()
    mixes = means.groupby(keys).ngroup()
    return means.drop(columns=LANDMARK).assign(**{MIX: mixes, TIME: means[TIME].round(DIGITS)})


def by_time_alone(table: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """(rows, times): the Kaplan-Meier curve of these very subjects, given how far each row has come."""
    if ELAPSED not in table:
        return np.tile(kaplan_meier(*outcomes(table), times), (len(table), 1))
    subjects = outcomes(table.assign(**{TIME: _ends(table)}).drop_duplicates("subject"))
    elapsed = table[[ELAPSED]].to_numpy(float)
    return kaplan_meier(*subjects, elapsed + times) / kaplan_meier(*subjects, elapsed).clip(1e-12)


def _ends(table: pd.DataFrame) -> pd.Series:
    return (table[ELAPSED] + table[TIME]).round(DIGITS)
