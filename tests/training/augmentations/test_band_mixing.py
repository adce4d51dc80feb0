from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import fft, signal

from neurofold.data.preprocessing import examples
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.segments import featurise
from neurofold.errors import InputError
from neurofold.models.base import Shape
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.augmentations.band_mixing import BandMixing, augment
from neurofold.training.context import Context

RATE_HZ, SAMPLES, REAL = 512, 1024, 34
WINDOWS = np.random.default_rng(0).normal(size=(REAL, 3, SAMPLES)).astype("f4")
INDEX = pd.DataFrame({"label": [0, 1] * 16 + [-1, -1], "subject": np.arange(REAL) // 16})
TRAIN = Examples.of(WINDOWS, INDEX)
UNFILTERED = BandMixing(ratio=2, low_hz=None, high_hz=None)


def context(*segment, rate_hz=RATE_HZ):
    study = changed(Study(), {"preprocessing.rate_hz": RATE_HZ, "preprocessing.segment": list(segment)})
    return Context(study, ("a", "b"), Shape(WINDOWS.shape[1:], 2, rate_hz))


def new(augmented):
    return augmented.load(np.arange(REAL, len(augmented)))


def sources_of(x):
    """For each band, the one real example that has the same coefficients in all its channels."""
    hz, differences = np.arange(SAMPLES) / 4, np.abs(fft.dct(WINDOWS - x, norm="ortho"))
    bands = [(0, 4), (4, 8), (8, 13), (13, 30), (30, 80), (80, 150), (150, 256)]
    return [
        np.flatnonzero(differences[..., (low <= hz) & (hz < high)].max(axis=(1, 2)) < 1e-4).item()
        for low, high in bands
    ]


@pytest.mark.parametrize("within", ["class", "subject"])
def test_each_band_comes_from_its_own_source_of_the_same_class(within):
    augmented = augment(UNFILTERED.model_copy(update={"within": within}), TRAIN, context())
    assert np.bincount(augmented.labels[REAL:]).tolist() == [32, 32]
    np.testing.assert_array_equal(augmented.load(np.arange(REAL)), WINDOWS)
    subjects = []
    for x, label in zip(new(augmented), augmented.labels[REAL:], strict=True):
        sources = sources_of(x)
        assert len(set(sources)) == 7
        assert set(INDEX["label"][sources]) == {label}
        subjects.append(INDEX["subject"][sources].nunique())
    assert max(subjects) == {"class": 2, "subject": 1}[within]


def test_new_signals_are_band_passed():
    sections = signal.butter(3, (0.5, 150), "band", fs=RATE_HZ, output="sos")
    expected = signal.sosfiltfilt(
        sections, new(augment(UNFILTERED, TRAIN, context())), padtype="even", padlen=1023
    )
    np.testing.assert_allclose(new(augment(BandMixing(ratio=2), TRAIN, context())), expected, atol=1e-5)


def test_signals_are_mixed_before_the_segment_transforms():
    spec = context("stft").study.preprocessing
    train = replace(Examples.of(featurise(spec, WINDOWS), INDEX), windows=WINDOWS.__getitem__)
    expected = featurise(spec, new(augment(UNFILTERED, TRAIN, context())))
    np.testing.assert_allclose(new(augment(UNFILTERED, train, context("stft"))), expected, atol=1e-4)


def test_a_large_cohort_is_read_only_as_far_as_a_batch_needs(monkeypatch):
    expected, read = new(augment(UNFILTERED, TRAIN, context())), []
    monkeypatch.setattr(examples, "IN_MEMORY_BYTES", 0)
    augmented = augment(
        UNFILTERED, replace(TRAIN, load=lambda rows: read.extend(rows) or WINDOWS[rows]), context()
    )
    np.testing.assert_array_equal(augmented.load(np.array([REAL + 5]))[0], expected[5])
    assert len(read) == 1 + 7


def test_spectra_are_refused():
    with pytest.raises(InputError, match="spectra"):
        augment(UNFILTERED, TRAIN, context(rate_hz=None))
