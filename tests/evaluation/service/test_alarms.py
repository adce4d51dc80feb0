import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfilt

from benchmarks import alarms
from neurofold.evaluation.audit.drift import ProfileSummary
from neurofold.evaluation.service.alarms import UsualInputs, drift_alarms
from neurofold.signal.quality import PROFILE, profile


def profiles(count, seed, change=lambda x: x):
    """Of brown noise, whose gain differs by subject."""
    rng = np.random.default_rng(seed)
    signals = rng.normal(size=(count, 8, 2, 256)).cumsum(axis=-1) * rng.lognormal(2, 0.3, (count, 1, 1, 1))
    return [np.median(profile(change(one), 128), axis=0) for one in signals]


def low_pass(x):
    return sosfilt(butter(4, 15, fs=128, output="sos"), x)


@pytest.mark.parametrize(
    ("change", "heeds_gain", "measure"),
    [
        (lambda x: x, True, None),
        (low_pass, False, "band 6 low"),
        (lambda x: 100 * x, True, "amplitude high"),
        (lambda x: 100 * x, False, None),
    ],
)
def test_two_dozen_answers_in_a_minute_show_a_drift_that_the_model_can_see(change, heeds_gain, measure):
    usual = UsualInputs(ProfileSummary.of(profiles(16, 0)).sample(), 16, heeds_gain, 0.025)
    cases = pd.DataFrame(profiles(30, 1) + profiles(24, 2, change), columns=PROFILE)
    cases = cases.assign(unfamiliar=False, time=pd.date_range("2024-01-01", periods=54, freq="s", tz="UTC"))
    found = drift_alarms(1, cases, usual)
    assert [measure in alarm.measures for alarm in found] == ([True] if measure else [])


def test_a_model_without_profiles_goes_by_what_it_finds_unfamiliar():
    cases = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=40, tz="UTC"), "unfamiliar": True})
    [alarm] = drift_alarms(1, cases, UsualInputs((), 40, True, 0.025))
    assert alarm.measures == ("unfamiliar",)


def test_few_steady_clinics_have_an_alarm_though_they_see_one_class():
    assert np.isfinite(alarms.drift_weeks(40, 40, one_class=True)).mean() <= 0.05
    assert np.median(alarms.drift_weeks(10, 40, shift=2, steady=8)) < 5
