"""A page's values, against known waves and SciPy on the whole signal."""

import numpy as np
import pytest
from scipy.signal import butter, iirnotch, sosfiltfilt, tf2sos

from neurofold.readers.recording import Channel, Recording, Stretch
from neurofold.review.viewer import pages
from neurofold.review.viewer.montages import Trace
from neurofold.review.viewer.pages import Filters, Line, lines

RATE_HZ = 256
TIME_S = np.arange(120 * RATE_HZ) / RATE_HZ
FIRST = Trace("first", ((0, 1),), "")


def channel(values, rate_hz=RATE_HZ, unit="uV"):
    return Channel("", rate_hz, len(values), unit, lambda start, stop: values[start:stop].astype("f4"))


def recording(*rows, stretches=((0, 120),)):
    channels = tuple(row if isinstance(row, Channel) else channel(row) for row in rows)
    return Recording(channels, tuple(Stretch(*stretch) for stretch in stretches))


@pytest.mark.parametrize("start_s", [0, 50, 110])
def test_a_page_equals_that_part_of_the_whole_filtered_signal(start_s, monkeypatch):
    monkeypatch.setattr(pages, "BLOCK_VALUES", 1)
    rows = np.random.default_rng(0).normal(size=(3, len(TIME_S))).cumsum(axis=1) + np.c_[[3000, 0, -500]]
    traces = [Trace("pair", ((0, 1), (1, -1)), ""), Trace("average", ((2, 1),), "", average=(0, 1, 2))]
    whole = np.array([rows[0] - rows[1], rows[2] - rows.mean(axis=0)])
    for sections in (
        butter(1, 0.3218, "highpass", fs=RATE_HZ, output="sos"),
        butter(2, 78.70, fs=RATE_HZ, output="sos"),
        tf2sos(*iirnotch(50, 30, fs=RATE_HZ)),
    ):
        whole = sosfiltfilt(sections, whole, padtype="even", padlen=20 * RATE_HZ)
    page = [line.values[:-1] for line in lines(recording(*rows), traces, start_s, 10, Filters(0.5, 70, 50))]
    np.testing.assert_allclose(page, whole[:, start_s * RATE_HZ : (start_s + 10) * RATE_HZ], atol=0.01)


@pytest.mark.parametrize(
    ("filters", "hz", "gain"),
    [
        (Filters(low_hz=1), 1, 0.707),
        (Filters(high_hz=70), 70, 0.707),
        (Filters(high_hz=15), 15, 0.707),
        (Filters(0.5, 70, 50), 10, 1),
        (Filters(notch_hz=60), 60, 0),
        (Filters(notch_hz=50), 60, 1),
        (Filters(high_hz=300), 100, 1),
    ],
)
def test_a_filter_has_the_gain_that_its_name_says(filters, hz, gain):
    (line,) = lines(recording(np.sin(2 * np.pi * hz * TIME_S)), [FIRST], 50, 10, filters)
    assert np.sqrt(2) * line.values[:-1].std() == pytest.approx(gain, abs=0.01)


def test_a_gap_is_blank_and_no_filter_reaches_across_it():
    values = np.where(TIME_S < 60, 5000.0, -5000.0)
    values[61 * RATE_HZ] += 100
    source = recording(values, stretches=[(0, 60), (63, 60)])
    (line,) = lines(source, [FIRST], 57, 10, Filters(low_hz=0.5))
    times_s = line.first_s + line.step_s * np.arange(len(line.values))
    assert np.array_equal(np.isnan(line.values), (times_s >= 60) & (times_s < 63))
    assert times_s[np.abs(line.values) > 1].tolist() == [64]


def test_a_slow_level_keeps_its_rate_and_its_value():
    source = recording(TIME_S, channel(90 + np.arange(120.0) % 10, 1, "%"))
    _, level = lines(source, [FIRST, Trace("SpO2", ((1, 1),), "", is_eeg=False)], 115, 10, Filters(0.1, 70))
    assert (level.first_s, level.step_s) == (115, 1)
    np.testing.assert_array_equal(level.values, [95, 96, 97, 98, 99, *[np.nan] * 6])


def test_a_missing_electrode_blanks_only_its_own_trace_of_the_average():
    source = recording(*np.outer([10, 30, np.nan], np.ones_like(TIME_S)))
    traces = [Trace("", ((row, 1),), "", average=(0, 1, 2)) for row in range(3)]
    np.testing.assert_array_equal(
        [line.values[0] for line in lines(source, traces, 0, 1, Filters())], [-10, 10, np.nan]
    )


def test_thinning_keeps_a_spike_of_one_sample_at_its_time():
    values = np.zeros(300_001, "f4")
    values[[1234, 200_001, 300_000]], values[5000:9000], values[1235] = (-70, 90, 40), np.nan, np.nan
    thin = Line(20, 1e-3, values).thinned(2000)
    found = np.flatnonzero(np.abs(thin.values) > 0)
    assert len(thin.values) < 2100 and np.isnan(thin.values).any()
    assert list(dict.fromkeys(thin.values[found])) == [-70, 90, 40]
    assert thin.first_s + thin.step_s * found[:2] == pytest.approx([21.234, 220.001], abs=2 * thin.step_s)
