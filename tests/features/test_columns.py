import numpy as np
import pytest

from neurofold.features.extractors.channels import POWER_SHARES, WAVEFORM
from neurofold.features.extractors.columns import Layout, named_features
from neurofold.features.extractors.cross_spectra import CROSS_SPECTRA


@pytest.mark.parametrize(("rate_hz", "samples"), [(200, 800), (64, 64), (125, 63)])
def test_a_rhythm_shows_in_the_columns_that_name_its_channels_and_its_hertz(rate_hz, samples):
    spans = np.random.default_rng(0).normal(size=(1, 20, 4, samples)).astype(np.float32)
    spans[:, :, 1:3] += np.array([[3], [-3]]) * np.sin(2 * np.pi * 16 * np.arange(samples) / rate_hz + 1)
    layout = Layout(("Fz", "C3", "C4", "Pz"), None, (4, samples), rate_hz, None)

    def highest(extractor, words):
        values = extractor(spans, rate_hz)
        table = named_features(extractor.name, values if extractor.spanning else values.mean(axis=1), layout)
        return table.filter(like=words).iloc[0].idxmax()

    assert highest(POWER_SHARES, "C3") in ("C3 power share 15 Hz", "C3 power share 16 Hz")
    assert highest(CROSS_SPECTRA, "coherence") == "C3/C4 coherence 13-20 Hz"
    assert highest(CROSS_SPECTRA, "C4 log power") == "C4 log power 13-20 Hz"
    low, high = map(float, highest(WAVEFORM, "C3 log power share").split()[-2].split("-"))
    assert low <= 16 < high
