import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.base import Shape
from neurofold.study.load import load_study
from neurofold.training.augmentations.spikes import SpikeInjection
from neurofold.training.context import Context


def test_spikes_are_added_to_copies_of_background_in_the_studys_montage():
    values = np.random.default_rng(0).normal(0, 10, (12, 18, 250)).astype(np.float32)
    index = pd.DataFrame({"row": range(12), "label": [0] * 10 + [1] * 2, "view": [0] * 8 + [2] * 2 + [0] * 2})
    spec = SpikeInjection(share=2, snr=(5,), electrodes=("F3",))
    context = Context(load_study("spikes"), ("background", "spike"), Shape((18, 250), 2, 125))
    mixed = spec.resolve()(spec, Examples.of(values.copy(), index), context)
    rows = np.arange(len(mixed))
    loaded, hosts = mixed.load(rows), mixed.index["row"][12:]
    assert mixed.labels[12:].tolist() == [1] * 16 and set(hosts) == set(range(8))
    np.testing.assert_array_equal(loaded[:12], values)
    np.testing.assert_array_equal(mixed.load(rows[::-1]), loaded[::-1])
    added = np.abs(loaded[12:] - values[hosts]).max(axis=2)
    channels = added.argmax(axis=1)
    np.testing.assert_allclose(added.max(axis=1) / values[hosts, channels].std(axis=1), 5, rtol=1e-3)
    assert np.isin(channels, [4, 5]).mean() > 0.7  # Fp1-F3 and F3-C3.
