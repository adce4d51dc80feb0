import numpy as np
import pytest
from scipy import signal as dsp

from neurofold.signal.continuous import Signal
from neurofold.signal.filters import Bandpass, Notch, bandpass, notch, resample


def tones(rate_hz, *frequencies_hz, duration_s=60):
    times = np.arange(int(duration_s * rate_hz)) / rate_hz
    return sum(np.sin(2 * np.pi * frequency * times) for frequency in frequencies_hz)[None]


def test_the_bandpass_equals_scipys_away_from_the_ends():
    values = np.random.default_rng(0).normal(size=(2, 20000))
    expected = dsp.sosfiltfilt(dsp.butter(4, [1, 30], "bandpass", fs=200, output="sos"), values)
    filtered = bandpass(Bandpass(low_hz=1, high_hz=30), Signal.of(values, 200))
    np.testing.assert_allclose(filtered.read(9000, 9500), expected[:, 9000:9500], atol=1e-5)


def test_the_notch_removes_hum_alone_and_leaves_missing_samples_missing():
    values = tones(250, 10, 50)
    values[0, 100:110] = np.nan
    filtered = notch(Notch(), Signal.of(values, 250))
    np.testing.assert_allclose(filtered.read(5000, 6000), tones(250, 10)[:, 5000:6000], atol=0.01)
    assert list(np.flatnonzero(np.isnan(filtered.read(0, 1000)))) == list(range(100, 110))


@pytest.mark.parametrize("rate_hz", [173.61, 256, 500, 2000])
def test_resampling_keeps_time_removes_what_would_alias_and_has_no_seams(rate_hz):
    signal = resample(Signal.of(tones(rate_hz, 7, 80) + 5000, rate_hz), 100)
    whole = signal.read(0, signal.samples)
    np.testing.assert_allclose(whole[:, 100:5900] - 5000, tones(100, 7)[:, 100:5900], atol=0.02)
    pieces = [signal.read(start, min(start + 777, signal.samples)) for start in range(0, signal.samples, 777)]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=1), whole)
