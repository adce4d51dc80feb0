"""Whether a model's held-out predictions follow a fact among recordings that have the same truth."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from neurofold.evaluation.pooling import MIX, counted, predictions_in, truth_columns

MIN_CORRELATION, FALSE_ALARMS, MIN_SUBJECTS = 0.3, 0.01, 8
"""`FALSE_ALARMS` is the share of models without any leaning that get one, over all facts together."""


def leanings(predictions: pd.DataFrame, facts: pd.DataFrame) -> dict[str, tuple[float, bool]]:
    """By column of `facts`, whose rows are recordings: the partial rank correlation, and whether it counts.

    Of more than two classes' scores, it is that of the one that follows the fact most surely.
    """
    rows = counted(predictions)
    scores, truth = list(predictions_in(rows).columns), truth_columns(rows)[1:]
    groups = ["label", MIX] if MIX in rows else ["label"]
    table = (
        rows.groupby(["recording", "subject", *groups], observed=True)[scores + truth].mean().reset_index()
    )
    scores, found = scores[1:] if len(scores) == 2 else scores, {}
    for name, values in facts.items():
        known = table.assign(fact=values.reindex(table["recording"].astype(str)).to_numpy()).dropna()
        if known["subject"].nunique() < MIN_SUBJECTS:
            continue
        rest = _beyond_truth(known, ["fact", *scores], groups, truth)
        p, correlation = min(_tested(rest["fact"], rest[score], known["subject"]) for score in scores)
        is_sure = p < FALSE_ALARMS / (len(facts.columns) * len(scores))
        found[str(name)] = correlation, is_sure and abs(correlation) >= MIN_CORRELATION
    return found


def _beyond_truth(
    table: pd.DataFrame, columns: list[str], groups: list[str], truth: list[str]
) -> pd.DataFrame:
    """The columns' ranks, less what the groups and the ranks of any further truth explain."""
    ranks = table[columns].rank()
    known = np.column_stack(
        [pd.get_dummies(table.groupby(groups).ngroup(), dtype=float), table[truth].rank()]
    )
    return (ranks - known @ np.linalg.lstsq(known, ranks)[0]).round(6)


def _tested(first: pd.Series, second: pd.Series, subjects: pd.Series) -> tuple[float, float]:
    """The p-value and the correlation of two centred columns. A subject's rows count as one observation."""
    products = (first * second).groupby(subjects, observed=True).sum()
    if not products.std():
        return 1.0, 0.0
    p = 2 * stdtr(len(products) - 1, -abs(products.mean() / products.sem()))
    return float(p), float(products.sum() / np.sqrt((first @ first) * (second @ second)))
