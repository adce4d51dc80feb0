import numpy as np
import pytest

from neurofold.features.frames import WAVEFORM, Framing
from neurofold.signal.continuous import Signal
from neurofold.simulate.signals import background

FRAMING = Framing(1, 200)
BANDS = len(FRAMING.bands_hz)


def frames(values, rate_hz, onsets_s=None):
    onsets_s = np.arange(int(values.shape[1] / rate_hz)) if onsets_s is None else onsets_s
    return FRAMING.frames(Signal.of(values, rate_hz), onsets_s)


def sine(hz, rate_hz):
    return 10 * np.sin(2 * np.pi * hz * np.arange(round(10 * rate_hz)) / rate_hz)[None] + 3000


@pytest.mark.parametrize("rate_hz", [50, 173.61, 256, 2000])
def test_a_sine_has_its_power_and_frequency_at_any_rate(rate_hz):
    found = 10 ** frames(sine(9.5, rate_hz), rate_hz)[5, 0]
    waveform = dict(zip(WAVEFORM, found[BANDS:], strict=True))
    # Half of a mean square of 50 lies at positive frequencies, and the taper keeps 3/8.
    assert found[FRAMING.bands_hz.index((8, 11))] == pytest.approx(25 * 3 / 8, rel=0.02)
    assert waveform["peak frequency"] == pytest.approx(9.5, rel=0.01)
    assert waveform["rhythmicity"] > 0.99
    assert np.isfinite(found[:BANDS]).sum() == {50: 8, 173.61: 11}.get(rate_hz, BANDS)


def test_noise_is_not_rhythmic_and_hum_changes_nothing():
    noise = background(np.random.default_rng(0), (1, 2560), 256)
    found = frames(noise, 256)
    assert np.median(10 ** found[:, 0, BANDS + WAVEFORM.index("rhythmicity")]) < 0.3
    hummed = frames(noise + (sine(50, 256) + sine(60, 256)) / 5, 256)
    np.testing.assert_allclose(hummed[..., :-1], found[..., :-1], atol=0.02)


def test_flat_and_missing_frames_are_nan_and_blocks_equal_the_whole():
    values = background(np.random.default_rng(0), (2, 2000), 200) + 0.1
    values[0, 400:1000], values[1, 1200:1800] = 1234.567, np.nan
    found = frames(values, 200)
    assert np.argwhere(np.isnan(found).any(axis=-1)).tolist() == [[3, 0], [6, 1], [7, 1], [8, 1]]
    np.testing.assert_allclose(frames(values, 200, np.arange(2, 5)), found[2:5], atol=1e-4)
