import numpy as np
import pytest
from scipy import signal

from neurofold.signal.recursive import forwards_and_back


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(("samples", "padding"), [(500, 0), (500, 60), (40, 1000), (1, 5)])
def test_it_equals_scipy(order, samples, padding):
    x = 1000 + np.random.default_rng(0).normal(size=(2, 3, samples)).astype("f4")
    for sections in (signal.butter(order, edges, kind, output="sos") for edges, kind in KINDS):
        expected = signal.sosfiltfilt(
            sections, x.astype(float), padtype="even", padlen=min(padding, samples - 1)
        )
        np.testing.assert_allclose(forwards_and_back(sections, x, padding), expected, atol=1e-8)


KINDS = ([0.02, 0.4], "bandpass"), (0.3, "lowpass")
