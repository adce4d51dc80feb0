"""Which of a fold's training examples are used, which are set aside for validation, and their weights."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neurofold._internal.hashing import seed_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.splits import complete_split, inner_splits
from neurofold.study.schema import Study, Training
from neurofold.targets.labels import UNLABELLED

INNER_FOLD, ARTIFICIAL = "inner_fold", "artificial"
"""The columns that `augmented` adds to the index. Inner folds that go by site are marked before it."""


def select(examples: Examples, study: Study) -> tuple[Examples, Examples]:
    """The examples to train on and to validate on. Validation holds none of the training-only views."""
    spec, index = study.training, examples.index
    wanted = np.ones(len(index), bool)
    if spec.strategy.needs_every_class and not study.model.reads_unlabelled:
        wanted &= examples.labels != UNLABELLED
    if spec.max_duration_s:
        wanted &= (index["stop_s"] <= study.preprocessing.skip_s + spec.max_duration_s + 1e-6).to_numpy()
    examples = examples.take(wanted)
    if spec.max_blocks:
        examples = examples.take(_some_blocks(examples.index, spec, study.seed))
    aside = _set_aside(examples.index, spec, study.seed)
    return examples.take(~aside), examples.take(aside & (examples.index["view"] == 0).to_numpy())


def _blocks(index: pd.DataFrame, spec: Training) -> pd.Series:
    """A number for each block of time: on the subject's clock, or else a tenth of a recording."""
    if spec.block_s:
        keys = [index["subject"], index["time_s"] // spec.block_s]
    else:
        length_s = index.groupby("recording", observed=True)["stop_s"].transform("max")
        # A marked event stays in the block where it begins, so that no part of it is tested on the rest.
        onsets_s = (
            index["true_onset_s"].fillna(index["onset_s"]) if "true_onset_s" in index else index["onset_s"]
        )
        keys = [index["recording"], (10 * onsets_s // length_s).fillna(0)]
    return index.groupby(keys, observed=True).ngroup()


def _some_blocks(index: pd.DataFrame, spec: Training, seed: int) -> np.ndarray:
    table = index[["subject", "label"]].assign(block=_blocks(index, spec)).reset_index(drop=True)
    shuffled = table.drop_duplicates().sample(frac=1, random_state=seed_of(seed, "blocks"))
    drawn = shuffled.groupby(["subject", "label"], observed=True).head(spec.max_blocks)
    # A block is of one subject, so with the label it tells a row's group.
    groups = table["block"].to_numpy() * (table["label"].max() + 2) + table["label"].to_numpy() + 1
    return np.isin(groups, groups[drawn.index])


def _set_aside(index: pd.DataFrame, spec: Training, seed: int) -> np.ndarray:
    if spec.validation_share and len(index):
        # With fewer than three, one group of each class would be too large a share.
        k, labels = round(1 / spec.validation_share), index["label"]
        for masks in inner_splits(_groupings(index, spec), labels, k, seed_of(seed, "validation"), min(k, 3)):
            for mask in masks:
                if labels[mask].nunique() == labels[~mask].nunique() == labels.nunique():
                    return mask
    return np.zeros(len(index), bool)


def inner_masks(index: pd.DataFrame, spec: Training, k: int, seed: int) -> list[np.ndarray]:
    """The test parts of up to k folds that each train on every class; none if the examples are too few."""
    if INNER_FOLD in index:
        parts = index[INNER_FOLD].to_numpy()
        return [parts == part for part in np.unique(parts)] if len(np.unique(parts)) > 1 else []
    return complete_split(_groupings(index, spec), index["label"], k, seed)


def inner_groups(index: pd.DataFrame) -> np.ndarray:
    """A number for each example. An estimator's own inner folds keep equal numbers together."""
    return pd.factorize(index[INNER_FOLD if INNER_FOLD in index else "subject"])[0]


def real(table: pd.DataFrame) -> pd.DataFrame:
    """A table of training examples without the artificial ones, and without the columns that mark those."""
    kept = table[~table[ARTIFICIAL]].reset_index(drop=True) if ARTIFICIAL in table else table
    return kept.drop(columns=[ARTIFICIAL, INNER_FOLD], errors="ignore")


def _groupings(index: pd.DataFrame, spec: Training) -> Iterator[pd.Series]:
    """What a split may keep together: subjects, and failing that blocks of time."""
    if spec.validation_by == "subject":
        yield index["subject"].astype(str)
    yield _blocks(index, spec)


def draw_epoch(
    sample_weight: np.ndarray, spec: Training, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of one epoch's examples, and what is left of each example's weight after drawing so."""
    size = min(spec.epoch_size or len(sample_weight), len(sample_weight))
    if spec.balance == "oversample":
        chances = sample_weight.astype(np.float64)
        return rng.choice(len(sample_weight), size, p=chances / chances.sum()), np.ones_like(sample_weight)
    return rng.permutation(len(sample_weight))[:size], sample_weight


def in_batches(order: np.ndarray, spec: Training) -> list[np.ndarray]:
    """Equal parts of the last axis: a last batch of a single example would break batch normalisation."""
    size = order.shape[-1]
    return np.array_split(order, max(min(-(-size // spec.batch_size), size // 2), 1), axis=-1)
