"""Dividing examples into folds that keep groups, such as subjects, together."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd


def stratified_groups(groups: pd.Series, labels: pd.Series, k: int, seed: int) -> Iterator[np.ndarray]:
    """k masks that share the groups out, each with about the same mix of labels."""
    from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

    pairs = pd.DataFrame({"group": groups.to_numpy(), "label": labels.to_numpy()}).drop_duplicates()
    # The stratified splitter refuses when no class has a member for every fold.
    splitter = StratifiedGroupKFold if pairs["label"].value_counts().max() >= k else GroupKFold
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        chosen = splitter(k, shuffle=True, random_state=seed % 2**32)
        splits = list(chosen.split(pairs, pairs["label"], pairs["group"]))
    return (groups.isin(pairs["group"].iloc[test]).to_numpy() for _, test in splits if len(test))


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
