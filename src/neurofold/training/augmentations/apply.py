"""Adding a study's artificial examples, so that none joins what an inner fold keeps apart."""

from dataclasses import replace

import numpy as np

from neurofold.data.preprocessing.examples import Examples, concatenate
from neurofold.study.code import methods_in
from neurofold.training.context import Context
from neurofold.training.selection import ARTIFICIAL, INNER_FOLD, inner_masks


def augmented(train: Examples, context: Context) -> Examples:
    """The training examples and the artificial ones, which the index marks.

    Where the model has inner folds, those are drawn first and each is augmented by itself. An artificial
    example then lies on the same side as all that it was made from, whichever method made it.
    """
    study = context.study
    if not study.training.augmentations:
        return train
    k = max(getattr(model, "inner_folds", 0) for model in methods_in(study.model))
    masks = inner_masks(train.index, study.training, k, context.seed("inner")) if k else []
    if not masks:
        return _marked(train, context, {INNER_FOLD: 0} if k else {})
    parts = []
    for number, mask in enumerate(masks):
        own = replace(context, study=study.model_copy(update={"seed": context.seed("augment", number)}))
        parts.append(_marked(train.take(mask), own, {INNER_FOLD: number}))
    return concatenate(parts)


def _marked(train: Examples, context: Context, columns: dict[str, int]) -> Examples:
    size = len(train)
    for augmentation in context.study.training.augmentations:
        train = augmentation.resolve()(augmentation, train, context)
    return replace(train, index=train.index.assign(**columns, **{ARTIFICIAL: np.arange(len(train)) >= size}))
