"""What all members of a blend are fitted on: the examples, their inner folds, and the loss that judges."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import extractors_of
from neurofold.models.blend.ridge import Ridge, fit_ridge
from neurofold.models.blend.shares import PooledLoss
from neurofold.targets.base import Target
from neurofold.training.context import Context
from neurofold.training.selection import inner_masks

GROUP = ["recording", "channel", "label"]


@dataclass(frozen=True)
class TrainingSet:
    """Every array has an entry per example. With too few examples for inner folds there are no `masks`."""

    examples: Examples
    spans: np.ndarray
    """The number of each one's span."""
    masks: list[np.ndarray]
    """The test parts of the inner folds."""
    targets: np.ndarray
    """(examples, outputs): what a ridge is to give."""
    sample_weight: np.ndarray
    criterion: PooledLoss

    @property
    def target(self) -> Target:
        """What is predicted."""
        return self.criterion.target

    def neighbours(self, limit: int) -> np.ndarray:
        """A number for each example, the same for a run of neighbours, so that there are about `limit`."""
        groups = _groups(self.examples.index)
        return groups.groupby([groups, _places(groups, limit), *self.masks]).ngroup().to_numpy()

    def ridge(self, features: np.ndarray, rows: np.ndarray, penalty: float) -> Ridge:
        """The ridge regression on (rows, features). `rows` has the row that stands for each example."""
        first = np.unique(rows, return_index=True)[1]
        row_weight = np.bincount(rows, self.sample_weight) * len(first) / len(rows)
        masks = [mask[first] for mask in self.masks]

        def loss(scores: np.ndarray) -> float:
            return self.criterion.best_loss(scores[rows])

        return fit_ridge(features, self.targets[first], row_weight, masks, penalty, loss)


def training_set(train: Examples, inner_folds: int, max_spans: int, context: Context) -> TrainingSet:
    """At most so many spans, spread over the recordings. Without stored features, a span is one example."""
    study = context.study
    spans = (
        span_numbers(train.index, study, [train.labels]) if extractors_of(study) else np.arange(len(train))
    )
    first = np.unique(spans, return_index=True)[1]
    kept = _evenly(train.index.iloc[first].reset_index(drop=True), max_spans)[spans]
    train = train.take(kept)
    masks = inner_masks(train.index, study.training, inner_folds, context.seed("inner"))
    # Inner folds divide time where subjects are too few, and then they cut the spans too.
    spans = span_numbers(train.index, study, [spans[kept], *masks])
    target = context.target
    sample_weight = target.sample_weights(train.index)
    targets = target.ideal_outputs(target.truth(train.index))
    criterion = _criterion(train.index, sample_weight, target)
    return TrainingSet(train, spans, masks, targets, sample_weight, criterion)


def _criterion(index: pd.DataFrame, sample_weight: np.ndarray, target: Target) -> PooledLoss:
    """Scores are judged as they are used: by recording, or one by one where the label can change."""
    sizes = index.groupby(["subject", "label"], observed=True).size()
    if target.study.labels.steady:
        groups, cases = _groups(index).to_numpy(), len(sizes)
    else:
        # A subject's segments are alike, so n of them count as the root of n.
        groups, cases = np.arange(len(index)), np.sqrt(sizes).sum()
    labels = target.truth(index)[np.unique(groups, return_index=True)[1]]
    group_weight = np.bincount(groups, sample_weight) * cases / sample_weight.sum()
    return PooledLoss(groups, np.ones(len(index)), labels, group_weight, target)


def _groups(index: pd.DataFrame) -> pd.Series:
    return index.groupby([name for name in GROUP if name in index], observed=True).ngroup()


def _places(groups: pd.Series, limit: int) -> pd.Series:
    """Each example's part of its group, where groups are cut into as many parts as the limit allows."""
    sizes = groups.value_counts().to_numpy()
    counts = np.unique(np.geomspace(1, sizes.max(), 64).round().astype(int))
    parts = max((count for count in counts if np.minimum(sizes, count).sum() <= limit), default=1)
    by = groups.groupby(groups)
    return by.cumcount() * parts // by.transform("size")


def _evenly(index: pd.DataFrame, limit: int) -> np.ndarray:
    """The first example of each part."""
    groups = _groups(index)
    return ~pd.concat([groups, _places(groups, limit)], axis=1).duplicated().to_numpy()
