import numpy as np
import pandas as pd
import pytest

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.shape import Shape
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.augmentations.apply import augmented
from neurofold.training.context import Context
from neurofold.training.selection import inner_groups, inner_masks, real

SUBJECTS = np.repeat(np.arange(16), 4)
MIXING = {"name": "band-mixing", "low_hz": None, "high_hz": None, "edges_hz": [8, 16]}


def mixed(model):
    """Subject i has signal in channel i alone, so an example shows whom it was made from."""
    values = np.random.default_rng(0).normal(size=(64, 1, 64)) * np.eye(16)[SUBJECTS, :, None]
    names = pd.Categorical(SUBJECTS.astype(str))
    index = pd.DataFrame(
        {"subject": names, "recording": names, "label": SUBJECTS % 2, "onset_s": 0, "stop_s": 1}
    )
    study = changed(
        Study(), {"model": model, "training.augmentations": [MIXING], "preprocessing.rate_hz": 64}
    )
    context = Context(study, ("a", "b"), Shape((16, 64), 2, 64))
    examples = augmented(Examples.of(values.astype("f4"), index), context)
    return study, examples.index, np.abs(examples.load(np.arange(len(examples)))).max(axis=2) > 1e-4


@pytest.mark.parametrize("model", ["svm", {"name": "blend", "candidates": ["spectral"]}])
def test_no_artificial_example_joins_subjects_of_different_inner_folds(model):
    study, index, made_from = mixed(model)
    masks = inner_masks(index, study.training, 4, seed=5)
    assert len(index) == 256 and len(real(index)) == 64 and made_from.sum(axis=1).max() > 1
    assert len(masks) >= 3
    for mask in masks:
        assert not (made_from[mask].any(axis=0) & made_from[~mask].any(axis=0)).any()
        assert len(set(inner_groups(index)[mask])) == 1


def test_without_inner_folds_the_whole_class_is_mixed():
    _, _, made_from = mixed("compact")
    assert made_from[made_from[:, 0]].any(axis=0).tolist() == [True, False] * 8
