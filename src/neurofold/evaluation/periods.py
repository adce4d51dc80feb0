"""Pooling over clock time, and the figures of pooled predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from neurofold.evaluation.metrics import Scorer, positives
from neurofold.evaluation.pooling import pool, probabilities_in
from neurofold.study.kinds import Pooling

CLASS_METRICS = ("auc", "sensitivity", "specificity", "precision", "f1")


def pool_periods(
    spec: Pooling, predictions: pd.DataFrame, length_s: float, by: Sequence[str]
) -> pd.DataFrame:
    """A row for each period of the clock, subject, label and value of `by`; `time_s` is the period's start.

    A segment belongs to the period in which it starts. A gap leaves a period with fewer segments: it never
    draws in those of another time.
    """
    periods = np.floor((predictions["time_s"] + 1e-4) / length_s)
    return pool(spec, predictions.assign(time_s=periods * length_s), [*by, "time_s"])


def class_metrics(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """A row for each group and `positive` class. A group that lacks the class, or has no other, gets NaN."""
    rows = []
    for keys, group in table.groupby(list(by), observed=True):
        scorer = Scorer(group)
        for positive in positives(scorer.classes):
            found = scorer.per_class(positive)
            if np.isnan(found["auc"]):
                found = dict.fromkeys(found, np.nan)
            rows.append((*keys, positive, *(found[name] for name in CLASS_METRICS)))
    return pd.DataFrame(rows, columns=[*by, "positive", *CLASS_METRICS])


def chance_range(table: pd.DataFrame, seed: int, shuffles: int = 1000) -> tuple[float, float]:
    """Where 95% of mean AUCs fall, when the labels are shuffled among each subject's periods.

    The mean is over subjects, folds and classes. All folds that scored a period see the same shuffle.
    """
    rng, aucs, weights = np.random.default_rng(seed), [], []
    for _, rows in table.groupby("subject", observed=True):
        # An AUC is linear in the ranks, so the folds' mean AUC follows from their mean ranks.
        ranks = probabilities_in(rows).groupby(rows["fold"], observed=True).rank()
        ranks = ranks.groupby([rows["time_s"], rows["label"]]).mean()
        labels = rng.permuted(np.tile(ranks.index.get_level_values("label"), (shuffles, 1)), axis=1)
        for positive in positives(ranks.shape[1]):
            hits = labels == positive
            count = int(hits[0].sum())
            if 0 < count < len(ranks):
                wins = hits @ ranks[f"p{positive}"].to_numpy() - count * (count + 1) / 2
                aucs.append(wins / (count * (len(ranks) - count)))
                weights.append(rows["fold"].nunique())
    low, high = np.quantile(np.average(aucs, axis=0, weights=weights), [0.025, 0.975])
    return float(low), float(high)


def separation(inside: np.ndarray, outside: np.ndarray) -> dict[str, float]:
    """Cohen's d of two samples, and the p of one-way ANOVA and of Wilcoxon's rank-sum test."""
    freedom = len(inside) + len(outside) - 2
    found = dict.fromkeys(("cohens_d", "anova_p", "rank_sum_p"), np.nan)
    if not len(inside) or not len(outside) or freedom < 1:
        return found
    inside, outside = inside.astype(float), outside.astype(float)
    if spread := np.sqrt((len(inside) * inside.var() + len(outside) * outside.var()) / freedom):
        found["cohens_d"] = float((inside.mean() - outside.mean()) / spread)
        found["anova_p"] = float(scipy.stats.f_oneway(inside, outside).pvalue)
    return found | {"rank_sum_p": float(scipy.stats.mannwhitneyu(inside, outside).pvalue)}
