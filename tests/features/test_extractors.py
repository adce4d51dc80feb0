import numpy as np
import pytest
from scipy import signal as dsp

from neurofold.errors import InputError
from neurofold.features.extractors import kernels
from neurofold.features.extractors.channels import POWER_SHARES, WAVEFORM
from neurofold.features.extractors.cross_spectra import CROSS_SPECTRA, band_matrices, lagged_matrices
from neurofold.signal.continuous import Signal
from neurofold.signal.filters import Mains, mains

RATE = 128


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype("f4")


def test_band_matrices_are_scipys_cross_spectra_summed_over_the_band():
    x = noise(3, 2 * RATE)
    hz, density = dsp.csd(x[None], x[:, None], RATE, nperseg=2 * RATE, scaling="spectrum")
    expected = (
        density[..., (hz >= 13) & (hz < 20)].sum(axis=-1) / 8
    )  # One side, and the taper's mean squared.
    found = band_matrices(CROSS_SPECTRA(x[None, None], RATE))
    assert found.shape == (1, 1, 7, 3, 3)
    np.testing.assert_allclose(found[0, 0, 4], expected, atol=1e-6)


def test_the_lagged_covariance_finds_which_channel_follows_which():
    x = noise(1, 30, 2, 360)
    x[:, :, 1] = np.roll(x[:, :, 0], 2, axis=-1)
    matrix = lagged_matrices(CROSS_SPECTRA(x, 90 / 0.95))[0, 0, 0]
    assert np.linalg.eigvalsh(matrix).min() > -1e-6 * matrix.max()
    assert matrix[1::2, 0].argmax() == 2


def test_one_loud_segment_does_not_make_the_matrix():
    x = noise(1, 20, 2, 4 * RATE)
    calm = band_matrices(CROSS_SPECTRA(x, RATE))
    x[0, 7] *= 100
    assert np.linalg.norm(band_matrices(CROSS_SPECTRA(x, RATE)) - calm) < 0.05 * np.linalg.norm(calm)


def test_the_kernels_statistics_equal_a_plain_convolution():
    x = noise(1, 1, 5, 300)
    mixing, taps = kernels._drawn(5, 10)
    found = kernels.KERNELS(x, RATE)[0, 0]
    dilated = np.zeros(33)
    dilated[::4] = taps[7, 1, 2]
    r = np.correlate(np.diff(mixing[7, 1] @ x[0, 0]), dilated)
    rms = np.sqrt(np.mean(r**2))
    marks = r > 0, np.r_[False, np.diff(r > 0)], r > rms, r < -rms
    np.testing.assert_allclose(found[7, 9, 1:], [*map(np.mean, marks), np.abs(r).mean() / rms], rtol=1e-4)
    assert found[7, 9, 0] + found[..., 0].mean() == pytest.approx(np.log(rms), abs=1e-4)
    # Stored models rely on the draw.
    assert (np.abs(mixing).sum(), taps[..., 0].sum()) == (139, -24)


@pytest.mark.parametrize(
    "extractor", [CROSS_SPECTRA, kernels.KERNELS, POWER_SHARES, WAVEFORM], ids=lambda d: d.name
)
def test_any_channels_rate_and_length_give_finite_values_that_no_other_span_changes(extractor):
    for channels, samples, rate in (1, 32, 64), (33, 694, 173.61), (256, 200, 100):
        x = noise(3, 2, channels, samples)
        x[1], x[2, :, 0] = 0, 0
        found = extractor(x, rate)
        assert np.isfinite(found).all()
        np.testing.assert_allclose(extractor(x[:1], rate), found[:1], rtol=1e-3, atol=1e-4)
    with pytest.raises(InputError, match="channels, samples"):
        extractor(noise(1, 1, 2, 8, 8), RATE)


@pytest.mark.parametrize(
    ("hum_hz", "rate"), [(50, 128), (60, 128), (50.2, 200), (59.8, 256), (100, 201), (180, 500)]
)
def test_hum_goes_even_at_the_ends_and_the_rest_stays(hum_hz, rate):
    time = np.arange(10 * rate) / rate
    hum, alpha = 100 * np.sin(2 * np.pi * hum_hz * time + 1), 500 + 10 * np.sin(2 * np.pi * 10 * time)
    filtered = mains(Mains(), Signal.of(np.array([alpha, alpha + hum]), rate))
    clean, hummed = whole = filtered.read(0, len(time))
    assert np.abs(clean - alpha)[rate:-rate].max() < 0.1 and np.abs(clean - alpha).max() < 2
    assert np.abs(hummed - clean).max() < 1  # A notch alone leaves tens of microvolts at the ends.
    pieces = [filtered.read(a, b) for a, b in [(0, 20), (20, 5 * rate), (5 * rate, len(time))]]
    np.testing.assert_allclose(np.hstack(pieces), whole, atol=1e-3)
