import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats
from scipy.spatial import KDTree

from neurofold.errors import InputError
from neurofold.features.bispectrum import bispectral_power
from neurofold.features.entropies import Entropies, bands_of, entropies, permutation, spectral
from neurofold.features.regularity import regularity
from neurofold.signal.stft import Stft, stft

NOISE = np.random.default_rng(0).normal(size=1024)


def plain_regularity(x, m, tolerance=0.2):
    def matches(length, templates):
        rows = sliding_window_view(x, length)[:templates]
        return KDTree(rows).query_ball_point(rows, tolerance * x.std(), p=np.inf, return_length=True)

    n = len(x) - m
    short, long = matches(m, n + 1), matches(m + 1, n)
    approximate = np.log(short / (n + 1)).mean() - np.log(long / n).mean()
    return approximate, -np.log((long - 1).sum() / (matches(m, n) - 1).sum())


def plain_bispectrum(x, frame):
    spectra = np.fft.fft(sliding_window_view(x, frame)[:: frame // 2] * signal.get_window("hann", frame))
    f2, f1 = np.array([(a, b) for a in range(1, frame) for b in range(a, frame // 2 - a + 1)]).T
    return np.abs((spectra[:, f1] * spectra[:, f2] * spectra[:, f1 + f2].conj()).mean(axis=0))


@pytest.mark.parametrize(("name", "band"), [("F", 0), ("F", 3), ("N", 1), ("N", 5)])
def test_all_eight_equal_antropy_or_a_plain_reference_on_bern_barcelona(real_data, name, band):
    antropy = pytest.importorskip("antropy")
    pair = np.loadtxt(real_data / "bern-barcelona" / f"Data_{name}_Ind3009.txt", delimiter=",").T
    ours = entropies(Entropies(max_hz=150), pair[None], 512)
    assert ours.shape == (1, 2, 6, 8)
    sections = signal.butter(3, (0.5, 4, 8, 13, 30, 80, 150)[band : band + 2], "band", fs=512, output="sos")
    x = signal.sosfiltfilt(sections, pair[1], padtype="even", padlen=1024).copy()
    power, bispectrum = signal.periodogram(x)[1], plain_bispectrum(x, 512)
    squares = np.square(power / power.sum()).sum()
    expected = [
        antropy.spectral_entropy(x, 512) * np.log(2),
        -np.log(squares),
        1 - squares,
        stats.entropy(bispectrum),
        stats.entropy(bispectrum**2),
        antropy.app_entropy(x),
        antropy.sample_entropy(x),
        antropy.perm_entropy(x) * np.log(2),
    ]
    np.testing.assert_allclose(ours[0, 1, band], expected, rtol=1e-7)


@pytest.mark.parametrize("template", [1, 2, 3])
@pytest.mark.parametrize("x", [NOISE, np.round(2 * NOISE), NOISE.cumsum()], ids=["noise", "ties", "walk"])
def test_regularity_counts_as_a_tree_does(x, template):
    assert regularity(x, template) == pytest.approx(plain_regularity(x, template), rel=1e-10)


def test_regularity_of_more_samples_than_16_bits_can_rank():
    x = np.random.default_rng(0).normal(size=66000)
    assert regularity(x, 2, 0.02) == pytest.approx(plain_regularity(x, 2, 0.02), rel=1e-10)


def test_without_a_match_sample_entropy_is_its_upper_bound():
    assert regularity(np.arange(10.0), 2, 0.01)[1] == pytest.approx(np.log(8 * 7 / 2))


def test_permutation_entropy_of_bandt_and_pompes_example():
    assert permutation(np.array([4, 7, 9, 10, 6, 11, 3]), 3) / np.log(2) == pytest.approx(1.522, abs=1e-3)


def test_renyi_and_tsallis_tend_to_shannon():
    assert spectral(NOISE, 1.00001) == pytest.approx(spectral(NOISE, 1), rel=1e-4)


def test_the_bispectrum_of_an_odd_frame():
    np.testing.assert_allclose(np.sqrt(bispectral_power(NOISE, 35)), plain_bispectrum(NOISE, 35) / 35**3 * 8)


def test_bands_go_as_far_as_the_recording_reaches():
    last = {rate: bands_of(Entropies(), rate)[-1] for rate in (173.61, 512, 1000, 2000)}
    assert last == {173.61: (30, 80), 512: (80, 250), 1000: (250, 500), 2000: (250, 600)}


def test_amplitude_plays_no_part_and_a_flat_channel_gives_zeros():
    found = entropies(Entropies(), np.array([[NOISE, 1000 * NOISE + 50, np.full(1024, 7)]]), 128)[0]
    np.testing.assert_allclose(found[0], found[1], rtol=1e-6)
    assert not found[2].any()


def test_stft_equals_scipy():
    window = signal.get_window("hann", 100)
    expected = signal.spectrogram(
        NOISE, 100, window, noverlap=80, detrend=False, scaling="spectrum", mode="magnitude"
    )[2]
    np.testing.assert_allclose(np.exp(stft(Stft(), NOISE[None, None], 100)[0, 0]), expected + 1e-3)
    assert stft(Stft(max_hz=20), NOISE[None, None], 100).shape == (1, 1, 21, 47)


@pytest.mark.parametrize("spec", [Entropies(), Stft()])
@pytest.mark.parametrize(
    ("shape", "rate_hz", "message"),
    [((1, 1, 99), None, "spectra"), ((1, 1, 99), 100, "frame"), ((1, 1, 5, 200), 100, "before it")],
)
def test_what_does_not_fit_is_refused(spec, shape, rate_hz, message):
    with pytest.raises(InputError, match=message):
        spec.resolve()(spec, np.ones(shape), rate_hz)
