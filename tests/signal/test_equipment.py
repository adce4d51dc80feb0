import numpy as np
import pytest

from neurofold.signal.continuous import Signal
from neurofold.signal.equipment import Equalise, band_moments, band_powers, equalise

RATE_HZ = 128
TILT = Equalise(gains_db={"ch2": 6}, response_db=((2, -6), (32, 6)))


@pytest.mark.parametrize(("hz", "db"), [(4, -3), (8, 0), (16, 3), (50, 6)])
def test_a_rhythm_gets_the_gain_of_its_frequency_and_channel_and_keeps_its_phase(hz, db):
    wave = np.sin(2 * np.pi * hz * np.arange(8 * RATE_HZ) / RATE_HZ)
    found = equalise(TILT, Signal.of(np.stack([wave, wave]), RATE_HZ)).read(256, 512)
    assert np.allclose(found / 10 ** (np.array([[db], [db + 6]]) / 20), wave[256:512], atol=0.01)


def test_blocks_give_the_same_samples_and_holes_stay():
    values = np.random.default_rng(0).normal(size=(2, 1000))
    values[0, 100:110] = np.nan
    signal = equalise(TILT, Signal.of(values, RATE_HZ))
    whole = signal.read(0, 1000)
    assert (np.isnan(whole) == np.isnan(values)).all()
    assert np.allclose(
        np.hstack([signal.read(0, 400), signal.read(400, 1000)]), whole, atol=1e-5, equal_nan=True
    )


def test_band_powers_show_neither_the_reference_nor_one_loud_segment():
    windows = np.random.default_rng(0).normal(size=(200, 4, 4 * RATE_HZ))
    other = windows - windows[:, :1]
    other[0] *= 100
    usual, found = (np.array(band_powers(band_moments(one, RATE_HZ)).own_db) for one in (windows, other))
    assert np.abs(found - usual).max() < 0.3
