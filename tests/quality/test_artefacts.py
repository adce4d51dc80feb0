import mne
import numpy as np
import pytest

from benchmarks.artefacts import planted
from neurofold.electrodes.positions import CAP_10_20
from neurofold.quality.assessment import assess
from tests.quality.scalp import RATE_HZ, healthy, recording


def measured(doses):
    """A minute's measures, and the same minute for MNE."""
    values = planted(np.random.default_rng(0), healthy(seconds=60), CAP_10_20, RATE_HZ, doses)
    raw = mne.io.RawArray(values * 1e-6, mne.create_info(list(CAP_10_20), RATE_HZ, "eeg"), verbose=False)
    return assess(recording(values)).measures, raw


def test_blinks_are_counted_as_mne_counts_them():
    measures, raw = measured({"blinks": 0.7})
    # MNE's own threshold, a quarter of the range, also takes waves of the background.
    thresh = 0.4 * np.ptp(raw.get_data("Fp1"))
    events = mne.preprocessing.find_eog_events(raw, ch_name="Fp1", thresh=thresh, verbose=False)
    assert len(events) == pytest.approx(0.7 * 30, abs=3)
    assert measures["blinks_per_minute"] == pytest.approx(len(events), rel=0.25)
    assert measured({"clenching": 1})[0]["blinks_per_minute"] < len(events) / 3


def test_muscle_takes_about_the_time_that_mne_annotates():
    measures, raw = measured({"clenching": 0.75})
    found, _ = mne.preprocessing.annotate_muscle_zscore(
        raw, ch_type="eeg", filter_freq=(30, 55), verbose=False
    )
    assert measures["muscle_share"] == pytest.approx(found.duration.sum() / 60, abs=0.07)
    assert measures["muscle_share"] > measured({"blinks": 1})[0]["muscle_share"] + 0.1
