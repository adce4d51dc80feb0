import numpy as np
import pytest

from neurofold.evaluation.audit.drift import DRIFT_P, ProfileSummary, drift, drift_notices, outlying
from neurofold.signal.quality import PROFILE, profile, profile_names


def profiles(count, seed):
    """Heavy-tailed, and the last measure is the same for all."""
    values = 0.1 * np.random.default_rng(seed).standard_t(3, (count, 7))
    values[:, -1] = -0.7781512503836436
    return values


def moved(new, training):
    return [name for name, measure in drift(new, training).items() if measure["p"] < DRIFT_P]


@pytest.mark.parametrize("count", [12, 60, 3000])
def test_a_summary_finds_the_drift_that_the_recordings_would_and_no_other(count):
    training, new = profiles(count, 0), profiles(count, 1)
    sample = ProfileSummary.of(training).sample()
    assert moved(new, sample) == []
    new[:, 0] += 0.6
    assert moved(new, sample) == moved(new, training) == ["amplitude"]
    ratios = [drift(new, one)["amplitude"]["ratio"] for one in (sample, training)]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.1)


@pytest.mark.parametrize("count", [1, 2, 9, 60])
def test_no_training_recording_is_outlying_and_a_wrong_unit_is(count):
    training = profiles(count, 0)
    sample = ProfileSummary.of(training).sample()
    assert not any(outlying(one, sample) for one in training)
    assert [notice.code for notice in outlying(training[0] + 3 * np.eye(7)[0], sample)] == [
        "unusual-amplitude"
    ]


def test_a_summary_by_hand():
    summary = ProfileSummary.of([[value + 0.25] for value in (9, 0, 8, 1, 7, 2, 6, 3, 5, 4)])
    assert summary.quantiles == ((0.2, 2.25, 7.25, 9.3),)
    assert ProfileSummary.of([]) is None


@pytest.mark.parametrize(("hz", "name"), [(1, "0-2 Hz"), (6, "4-8 Hz"), (50, "32-64 Hz")])
def test_a_warning_names_the_band_in_hertz(hz, name):
    rhythm = np.sin(2 * np.pi * hz * np.arange(512) / 128)
    key = PROFILE[1 + profile(rhythm[None, None], 128)[0, 1:].argmax()]
    [notice] = drift_notices({key: {"ratio": 2, "p": 0}}, "Moved", bands=profile_names(128, None))
    assert notice.message == f"Moved: {name} x2.00."
