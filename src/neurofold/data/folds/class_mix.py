"""Keeping the scores of different folds comparable.

A fold that tests more patients trains on fewer, and its model leans to the other class, even with classes
weighted equally: the mean of fewer subjects lies further from any new one. Ranked together, such scores
fall below chance on pure noise. Leave-one-out is the extreme case.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from neurofold._internal.hashing import seed_of

MAX_LEAN = 0.02
"""The bias in AUC that is put up with, if a model's scores followed nothing but its mix of classes."""
MAX_SPARED = 2
"""The most subjects of one class that a fold may give up."""
Sides = Sequence[tuple[Collection[str], Collection[str]]]
"""Each fold's training and test subjects."""


def _classes(table: pd.DataFrame) -> pd.DataFrame:
    """(subjects, classes): whether a subject has any of the class."""
    pairs = table.loc[table["label"] >= 0, ["subject", "label"]].drop_duplicates()
    return pd.crosstab(pairs["subject"].astype(str), pairs["label"]) > 0


def uneven_mixes(table: pd.DataFrame, sides: Sides) -> np.ndarray | None:
    """A number for each fold's mix of classes in training, unless their differences cannot matter."""
    if len(sides) < 2:
        return None
    has = _classes(table)
    names, values = has.index.astype(object), has.to_numpy()  # Arrow's text is slow to look up.
    trained, tested = (
        np.array([values[names.isin(list(subjects))].sum(axis=0) for subjects in side])
        for side in zip(*sides, strict=True)
    )
    shares = trained / trained.sum(axis=1, keepdims=True).clip(1)
    others = tested.sum(axis=1, keepdims=True) - tested
    wins = np.einsum("fc,gc,fgc->c", tested, others, np.sign(shares[:, None] - shares))
    lean = np.abs(wins) / (2 * tested.sum(axis=0) * others.sum(axis=0)).clip(1)
    return np.unique(trained, axis=0, return_inverse=True)[1] if lean.max(initial=0) > MAX_LEAN else None


def spared_subjects(table: pd.DataFrame, sides: Sides, seed: int) -> list[set[str]]:
    """Whom each fold leaves out of fitting, so that all fit as many of each class. Chosen by lot.

    Nobody is spared where the folds are even enough, or where evening them would cost too much.
    """
    spared: list[set[str]] = [set() for _ in sides]
    if uneven_mixes(table, sides) is None:
        return spared
    has = _classes(table)
    for _, alike in has.groupby(list(has.columns)):
        members = [sorted(set(alike.index) & set(train)) for train, _ in sides]
        fewest = min(map(len, members))
        if max(map(len, members)) - fewest > MAX_SPARED:
            return [set() for _ in sides]
        for chosen, own, (_, test) in zip(spared, members, sides, strict=True):
            if fewest:
                chosen.update(sorted(own, key=lambda one: seed_of(seed, "spared", min(test), one))[fewest:])
    return spared
