"""Whether one fact about the recordings, such as their date, gives the label away on unseen subjects."""

import numpy as np
import pandas as pd

MIN_GAIN = 0.3
"""A confound closes at least this share of the gap between chance and a perfect score,"""
MIN_DEVIATIONS = 2.6
"""and lies this many standard errors above chance, which about one harmless column in a hundred does."""
MARK_DEVIATIONS = 3.2
"""Several marks of the instrument and measures of quality are always tried, so each must lie further out."""
FOLDS = 5


def predictive_power(values: pd.Series, labels: np.ndarray, subjects: np.ndarray) -> float:
    """The held-out balanced accuracy of the values as categories or, if that is better, as numbers."""
    labels, subjects = pd.factorize(labels)[0], pd.factorize(subjects)[0]
    sample_weight = 1 / np.bincount(labels)[labels]
    hits = [_by_category(pd.factorize(values, use_na_sentinel=False)[0], labels, subjects, sample_weight)]
    if pd.api.types.is_numeric_dtype(values) and subjects.max() + 1 >= FOLDS:
        hits.append(_by_order(values.rank(method="dense").fillna(0).to_numpy(), labels, subjects))
        hits.append(_by_trend(values.rank().fillna(0).to_numpy(), labels, subjects))
    return max(float(np.average(one, weights=sample_weight)) for one in hits)


def is_confound(
    power: float, labels: np.ndarray, subjects: np.ndarray, deviations: float = MIN_DEVIATIONS
) -> bool:
    """Whether that balanced accuracy is both large and more than luck."""
    sizes = pd.Series(subjects).groupby(labels).nunique().to_numpy()
    chance = 1 / len(sizes)
    error = np.sqrt((chance * (1 - chance) / sizes).sum()) / len(sizes)
    return bool(power - chance >= max(MIN_GAIN * (1 - chance), deviations * error) > 0)


def _by_category(
    codes: np.ndarray, labels: np.ndarray, subjects: np.ndarray, sample_weight: np.ndarray
) -> np.ndarray:
    """Each row gets the class that other subjects with its value have. A tie earns its share of a hit."""
    votes = pd.DataFrame(np.eye(labels.max() + 1)[labels] * sample_weight[:, None])
    others = (
        votes.groupby(codes).transform("sum") - votes.groupby([codes, subjects]).transform("sum")
    ).to_numpy()
    return _hits(others, labels)


def _by_trend(ranks: np.ndarray, labels: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """The class whose other subjects have the nearest mean rank. It is steadier than a tree."""
    members = pd.DataFrame(np.eye(labels.max() + 1)[labels])
    sums, counts = (
        part.sum() - part.groupby(subjects).transform("sum") for part in (members.mul(ranks, axis=0), members)
    )
    return _hits(-(sums / counts).sub(ranks, axis=0).abs().fillna(np.inf).to_numpy(), labels)


def _hits(votes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    leading = np.isclose(votes, votes.max(axis=1, keepdims=True))
    return leading[np.arange(len(labels)), labels] / leading.sum(axis=1)


def _by_order(ranks: np.ndarray, labels: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    from sklearn.model_selection import GroupKFold, cross_val_predict
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(max_leaf_nodes=labels.max() + 2, class_weight="balanced", random_state=0)
    folds = GroupKFold(FOLDS, shuffle=True, random_state=0)
    return cross_val_predict(tree, ranks[:, None], labels, groups=subjects, cv=folds) == labels
