import numpy as np
import pandas as pd
import torch

from neurofold.data.preprocessing.examples import Examples
from neurofold.explain.bands import band_masks, correlation, log_ratio, median_power, perturb

NOISE = np.random.default_rng(0).normal(size=(600, 3, 200)).astype(np.float32)
BANDS = band_masks([(0, 4), (4, 8), (8, 30), (60, 70)], 200, 100)
MASKS = np.array(list(BANDS.values()))


def examples(values):
    return Examples.of(values, pd.DataFrame(index=range(len(values))))


def test_bands_leave_out_the_offset_and_what_the_rate_cannot_hold():
    assert [np.flatnonzero(mask)[[0, -1]].tolist() for mask in MASKS] == [[1, 7], [8, 15], [16, 59]]


def test_doubling_a_channel_gives_the_log_of_four_despite_artefacts():
    louder = NOISE * np.array([1, 2, 1], np.float32)[:, None]
    louder[:3] *= 1000
    ratio = log_ratio(median_power(examples(louder)), median_power(examples(NOISE)), MASKS)
    np.testing.assert_allclose(ratio, np.log([[1] * 3, [4] * 3, [1] * 3]), atol=0.03)


def test_perturbation_finds_what_a_known_model_reads():
    def model(x):
        power = torch.fft.rfft(x).abs().square()
        return torch.stack([power[:, 2, 16:60].mean(dim=1).log(), power[:, 0, 8:16].mean(dim=1).log()], dim=1)

    expected = np.zeros((1, 3, 3))
    expected[0, 0, 1], expected[0, 2, 2] = 0.5**0.5, -(0.5**0.5)
    found = correlation(*perturb(model, examples(NOISE), MASKS, 0.2, np.random.default_rng(0)))
    np.testing.assert_allclose(found, expected, atol=0.13)
