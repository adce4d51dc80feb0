import numpy as np
import pytest

from neurofold.features.descriptors import Descriptors, describe

TIMES = np.arange(800) / 200


def described(signal):
    return describe(Descriptors(lags=(1,)), signal[None, None].astype("f4"), 200)[0, 0]


def test_a_tone_by_hand():
    found = described(10 * np.sin(2 * np.pi * 10 * TIMES + 0.1))
    shares, (skew, kurtosis, _, _, rising, turning) = np.exp(found[1:-6]), found[-6:]
    assert shares.sum() == pytest.approx(1) and np.sort(shares)[-2:].sum() > 0.99
    assert (skew, np.expm1(kurtosis), rising, turning) == pytest.approx((0, 1.5, 0, 0.1), abs=0.005)


def test_only_the_first_follows_the_amplitude_and_only_the_shape_follows_the_direction_of_time():
    saw = TIMES * 5 % 1 + np.random.default_rng(0).normal(0, 1e-3, 800)
    assert described(10 * saw) - described(saw) == pytest.approx([np.log(100)] + [0] * 23, abs=1e-3)
    assert described(saw)[-2] > 0.9 > -0.9 > described(saw[::-1])[-2]


def test_a_flat_or_tiny_segment_stays_finite():
    assert np.isfinite(described(np.zeros(800))).all() and np.isfinite(described(np.arange(3.0))).all()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_shapes_equal_their_plain_definitions(dtype):
    x = np.random.default_rng(0).exponential(size=(2, 3, 301)).cumsum(axis=-1).round() % 17
    found = describe(Descriptors(lags=(3,)), x.astype(dtype)[..., ::-1], 100)[..., -6:]
    x = x[..., ::-1]
    changes, expected = x[..., 3:] - x[..., :-3], []
    for values in x - x.mean(axis=-1, keepdims=True), changes:
        second, third, fourth = (np.mean(values**power, axis=-1) for power in (2, 3, 4))
        expected += [np.arcsinh(third / second**1.5), np.log1p(fourth / second**2)]
    expected += [np.sign(changes).mean(axis=-1), (changes[..., 3:] * changes[..., :-3] < 0).mean(axis=-1)]
    np.testing.assert_allclose(found, np.stack(expected, axis=-1), atol=1e-5)
