import numpy as np
import pytest
import scipy.signal

from neurofold.signal.welch import welch


@pytest.mark.parametrize("length", [1, 2, 32, 173, 500])
@pytest.mark.parametrize("centred", [False, True])
def test_it_equals_scipys(length, centred):
    x = np.random.default_rng(0).normal(3, 1, (2, 3, 500))
    expected = scipy.signal.welch(x, nperseg=length, detrend=centred and "constant")[1]
    np.testing.assert_allclose(welch(x, length, centred=centred), expected, atol=1e-9)
