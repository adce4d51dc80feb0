from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from neurofold.signal import outliers
from neurofold.signal.continuous import Signal
from neurofold.signal.moving_median import find_outliers
from neurofold.signal.outliers import Outliers


def reference(x, window=50, threshold=3):
    """The definition, sample by sample."""
    x = np.asarray(x, np.float32).astype(float)
    bad = np.zeros(len(x), bool)
    for i in np.flatnonzero(np.isfinite(x)):
        near = x[max(i - window // 2, 0) : i + (window - 1) // 2 + 1]
        near = near[np.isfinite(near)]
        median = np.median(near)
        bad[i] = abs(x[i] - median) > threshold * 1.482602218505602 * np.median(np.abs(near - median))
    good = np.flatnonzero(np.isfinite(x) & ~bad)
    if len(good) > 1:
        x[bad] = PchipInterpolator(good, x[good])(np.flatnonzero(bad))
    return x.astype(np.float32)


def repaired(x, **options):
    return outliers.repair(Outliers(**options), Signal.of(np.atleast_2d(np.asarray(x, np.float32)), 512))


@st.composite
def recordings(draw):
    """Noise with heavy tails, and with the ties, flat runs and dropouts that make medians awkward."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = rng.standard_t(1.5, draw(st.integers(1, 500)))
    if draw(st.booleans()):
        x = x.round()
    runs = st.tuples(st.integers(0, len(x)), st.integers(1, 200), st.sampled_from([np.nan, np.inf, 0, 1e4]))
    for start, length, value in draw(st.lists(runs, max_size=4)):
        x[start : start + length] = value
    x[rng.random(len(x)) < draw(st.sampled_from([0, 0.1, 0.9]))] = np.nan
    return x


@settings(max_examples=150)
@given(recordings(), st.sampled_from([3, 4, 7, 50, 51]), st.sampled_from([0.3, 3]))
def test_equals_the_plain_reference(x, window, threshold):
    result = repaired(x, window=window, threshold=threshold).read(0, len(x))[0]
    np.testing.assert_array_equal(result, reference(x, window, threshold))


@settings(max_examples=150)
@given(recordings(), st.lists(st.integers(0, 500), max_size=8), st.sampled_from([0.3, 3]))
def test_blocks_equal_the_whole(x, cuts, threshold):
    signal = repaired([x, x[::-1]], threshold=threshold)
    edges = sorted({0, len(x), *(cut % len(x) for cut in cuts)})
    blocks = [signal.read(start, stop) for start, stop in pairwise(edges)]
    np.testing.assert_array_equal(np.hstack(blocks), signal.read(0, len(x)))


def test_an_outlier_on_a_line_returns_to_it():
    x = np.arange(200.0)
    x[[0, 100, 101, 199]] = 5000
    np.testing.assert_allclose(repaired(x).read(0, 200)[0], np.arange(200), atol=1e-4)


def test_the_window_runs_from_25_before_to_24_after():
    # On a step, the first high sample sees 25 low and 25 high ones, and the last low one sees 26 and 24.
    x = np.r_[np.zeros(100), np.ones(100)].astype(np.float32)
    x[[74, 124]] = 1, 0
    marks = find_outliers(x, 50, 3 * outliers.MAD_TO_SD)
    assert np.flatnonzero(marks).tolist() == [74, 100, 124]


@pytest.mark.parametrize(("value", "outlying"), [(4, False), (4.001, True)])
def test_a_sample_on_the_threshold_is_kept(value, outlying):
    x = np.array([-1, 0, value, 0, 1, -1, -1, 1, 0], np.float32)  # The median is 0 and the MAD 1.
    assert find_outliers(x, 50, 4.0)[2] == outlying


def test_anchors_are_found_across_a_long_dropout_in_bounded_reads():
    x = np.sin(np.arange(400_000) / 9).astype(np.float32)
    x[100:399_900] = np.nan
    x[[99, 399_900]] = 80
    sizes = []

    def read(start, stop):
        sizes.append(stop - start)
        return x[None, start:stop]

    signal, expected = outliers.repair(Outliers(), Signal(("a",), 512, len(x), read)), reference(x)
    assert abs(expected[[99, 399_900]]).max() <= 1
    np.testing.assert_array_equal(signal.read(0, 100)[0], expected[:100])
    np.testing.assert_array_equal(signal.read(399_900, 400_000)[0], expected[399_900:])
    assert max(sizes) < 70_000
