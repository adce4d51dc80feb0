"""What any blend's fit needs: a bounded set of rows, the loss that judges them, and a table of the choice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import probability_columns
from neurofold.models.blend.shares import PooledLoss
from neurofold.study.kinds import Model

GROUP = ["recording", "channel", "label"]


def _groups(index: pd.DataFrame) -> pd.Series:
    return index.groupby([name for name in GROUP if name in index], observed=True).ngroup()


def _places(groups: pd.Series, limit: int) -> pd.Series:
    """Each example's part of its group, where groups are cut into as many parts as the limit allows."""
    sizes = groups.value_counts().to_numpy()
    candidates = np.unique(np.geomspace(1, sizes.max(), 64).round().astype(int))
    parts = max((n for n in candidates if np.minimum(sizes, n).sum() <= limit), default=1)
    by = groups.groupby(groups)
    return by.cumcount() * parts // by.transform("size")


def evenly(index: pd.DataFrame, limit: int) -> np.ndarray:
    """The first example of each part."""
    groups = _groups(index)
    return ~pd.concat([groups, _places(groups, limit)], axis=1).duplicated().to_numpy()


def rows_of(index: pd.DataFrame, masks: list[np.ndarray], limit: int) -> np.ndarray:
    """Each example's row. A linear layer's output for a mean of features is the mean of its outputs."""
    groups = _groups(index)
    return groups.groupby([groups, _places(groups, limit), *masks]).ngroup().to_numpy()


def pooled_loss(index: pd.DataFrame, rows: np.ndarray, sample_weight: np.ndarray) -> PooledLoss:
    """The loss of rows' scores once they are pooled by recording and label."""
    groups = _groups(index).to_numpy()
    of_row, of_group = (np.unique(numbers, return_index=True)[1] for numbers in (rows, groups))
    cases = len(index[["subject", "label"]].drop_duplicates())
    labels = index["label"].to_numpy(np.int64)[of_group]
    return PooledLoss(
        groups[of_row],
        np.bincount(rows),
        labels,
        np.bincount(groups, sample_weight) * cases / sample_weight.sum(),
    )


def as_probabilities(logits: np.ndarray) -> pd.DataFrame:
    """p0, p1, ... for (rows, classes)."""
    return pd.DataFrame(softmax(logits, axis=1), columns=probability_columns(logits.shape[1]))


def choice_table(
    candidates: Sequence[Model],
    scores: Sequence[np.ndarray],
    shares: np.ndarray,
    penalties: Sequence[float],
    criterion: PooledLoss,
    inner_folds: int,
) -> pd.DataFrame:
    """A row for each candidate, from its scores on the inner folds."""
    pooled = [as_probabilities(criterion.pooled(one)).assign(label=criterion.labels) for one in scores]
    return pd.DataFrame(
        {
            "candidate": [one.described(defaults=False) for one in candidates],
            "share": shares,
            "penalty": penalties,
            "inner_auc": [score(one)["auc"] for one in pooled],
            "inner_folds": inner_folds,
        }
    )
