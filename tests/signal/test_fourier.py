import numpy as np
import pytest

from neurofold.signal.fourier import Fourier, fft


@pytest.mark.parametrize(("wave", "real"), [(np.cos, 1), (np.sin, 0)])
def test_a_tone_lands_in_its_bin(wave, real):
    tone = wave(2 * np.pi * 7 * np.arange(2560) / 512)[None, None]
    height, expected = np.sqrt(2560) / 2, np.zeros((1, 1, 1281))
    expected[..., 35] = real * height
    np.testing.assert_allclose(fft(Fourier(), tone, 512), expected, atol=1e-9)
    logarithm = fft(Fourier(part="log-magnitude"), tone, 512)
    assert logarithm[0, 0, 35] == pytest.approx(np.log(height), abs=1e-4)
    assert np.isfinite(logarithm).all()
