"""Dividing examples into folds that keep groups, such as subjects, together."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import pandas as pd


def stratified_groups(groups: pd.Series, labels: pd.Series, k: int, seed: int) -> Iterator[np.ndarray]:
    """k masks that share the groups out, each with about the same mix of labels."""
    pairs = pd.DataFrame({"group": groups.to_numpy(), "label": labels.to_numpy()}).drop_duplicates()
    splits = _splits(tuple(pairs["group"]), tuple(pairs["label"]), k, seed)
    return (groups.isin(pairs["group"].iloc[test]).to_numpy() for test in splits if len(test))


@lru_cache(maxsize=8)
def _splits(groups: tuple[object, ...], labels: tuple[object, ...], k: int, seed: int) -> list[np.ndarray]:
    """A run plans the same folds in several steps, and the splitter takes a millisecond a group."""
    from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

    # The stratified splitter refuses when no class has a member for every fold.
    splitter = StratifiedGroupKFold if max(Counter(labels).values(), default=0) >= k else GroupKFold
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        chosen = splitter(k, shuffle=True, random_state=seed % 2**32)
        return [test for _, test in chosen.split(groups, pd.Series(labels), pd.Series(groups))]


def inner_splits(
    groupings: Iterable[pd.Series], labels: pd.Series, k: int, seed: int, fewest: int
) -> Iterator[list[np.ndarray]]:
    """For each grouping with enough groups in every class: the test masks of `fewest` to k folds."""
    for groups in groupings:
        if (parts := min(k, int(groups.groupby(labels).nunique().min()))) >= fewest:
            yield list(stratified_groups(groups, labels, parts, seed))


def complete_split(
    groupings: Iterable[pd.Series], labels: pd.Series, k: int, seed: int, fewest: int = 2
) -> list[np.ndarray]:
    """The first of those splits whose folds each train on every class; no masks if there is none."""
    for masks in inner_splits(groupings, labels, k, seed, fewest):
        if all(labels[~mask].nunique() == labels.nunique() for mask in masks):
            return masks
    return []
