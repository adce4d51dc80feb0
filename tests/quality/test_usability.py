import numpy as np
import pytest

from benchmarks.damage import EEG
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.quality.assessment import assess
from neurofold.simulate.pathology import scalp_field
from neurofold.simulate.signals import background
from tests.quality.scalp import RATE_HZ, healthy, recording

CHECKS = {
    "pink noise": "noise",
    "brown noise": "noise",
    "white noise": "noise",
    "one signal on all channels": "one-signal",
    "an ECG on every channel": "one-signal",
    "shuffled channels": "misplaced",
    "a sine": "tone",
}


@pytest.mark.parametrize("kind", EEG)
def test_what_is_no_eeg_is_unusable_with_its_cause_and_an_electrode(kind):
    for seed in range(4):
        values = EEG[kind](healthy(seed, 20), RATE_HZ, np.random.default_rng(seed))
        ((check, cause),) = assess(recording(values)).unusable.items()
        assert check == CHECKS[kind] and any(name in cause for name in ("C3", "resembles"))


def test_one_channel_of_white_noise_is_unusable_and_one_of_quiet_eeg_is_not():
    rng = np.random.default_rng(0)
    assert "noise" in assess(recording(rng.normal(size=(1, 4000)), ["ch1"])).unusable
    assert not assess(recording(background(rng, (1, 4000), RATE_HZ, 2), ["ch1"])).unusable


def test_a_loud_reference_is_not_taken_for_one_signal():
    values = healthy()
    reference = 8 * values.std() * background(np.random.default_rng(0), values.shape[1:], RATE_HZ)
    assert not assess(recording(values + reference)).unusable


def test_generalised_spike_and_wave_is_usable():
    values = healthy()
    phase = np.cumsum(np.linspace(3.3, 2.7, values.shape[1])) / RATE_HZ % 1
    discharge = np.sin(2 * np.pi * phase) + 2 * np.exp(-np.square((phase - 0.1) / 0.04))
    assert not assess(
        recording(values + 150 * np.outer(0.3 + scalp_field("Fz", 1.0)[:19], discharge))
    ).unusable


@pytest.mark.parametrize("cohort", ["seizures", "dog-seizures", "bonn", "anaesthesia", "spindles", "eegmat"])
def test_real_disease_and_sleep_are_usable(cohort, real_data):
    for entry in read_manifest(str(real_data / cohort)).entries:
        with open_entry(entry) as source:
            assert not assess(source).unusable, entry.name
