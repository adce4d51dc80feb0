import mne
import numpy as np
import pytest
from pyprep import NoisyChannels

from neurofold.electrodes.positions import CAP_10_20
from neurofold.quality.assessment import assess
from neurofold.simulate.signals import background
from tests.quality.scalp import RATE_HZ, ROW, during, healthy, recording


def noise(values, seed=1):
    return values[0].std() * background(np.random.default_rng(seed), values.shape[1:], RATE_HZ, 1)


def mostly_bad(quality):
    return {name for name in quality.channels if sum(quality.shares(name).values()) > 0.5}


def test_healthy_eeg_has_hardly_a_bad_frame():
    found = [assess(recording(healthy(seed))) for seed in range(5)]
    assert max(quality.measures["bad_share"] for quality in found) < 0.005
    assert not any(quality.unusable for quality in found)


def test_each_fault_is_found_on_its_electrode_and_in_its_stretch():
    values = healthy()
    values[ROW["F3"], during(4, 10)] = 0
    values[ROW["P4"], during(10, 16)] = (10 * noise(values)).clip(-40, 40)[during(10, 16)]
    values[ROW["T3"], during(20, 28)] += 10 * noise(values)[during(20, 28)]
    values[ROW["O1"], during(30, 34)] = np.nan
    quality = assess(recording(values))
    assert {name: quality.stretches(name) for name in CAP_10_20 if quality.stretches(name)} == {
        "F3": [(4, 6, "flat")],
        "P4": [(10, 6, "clipped")],
        "T3": [(20, 8, "noisy")],
        "O1": [(30, 4, "missing")],
    }


def test_bridged_and_unrelated_electrodes_are_told_apart():
    values = healthy()
    values[ROW["C3"]] = values[ROW["P3"]] + 0.01 * noise(values)
    values[ROW["T6"]] = 0.3 * noise(values, 2)
    quality = assess(recording(values))
    assert mostly_bad(quality) == {"C3", "P3", "T6"}
    assert quality.shares("C3")["bridged"] == 1 and quality.shares("T6")["unrelated"] > 0.5


def test_the_unit_the_reference_and_the_order_play_no_part():
    values = healthy()
    values[ROW["T3"]] += 10 * noise(values)
    expected = assess(recording(values)).channels
    assert assess(recording(1e-6 * values[::-1], CAP_10_20[::-1])).channels == expected
    assert mostly_bad(assess(recording(values - values[[ROW["C3"], ROW["C4"]]].mean(axis=0)))) == {"T3"}


def test_the_loudest_contact_in_a_brain_is_no_fault():
    values = healthy()[:8]
    values[3] += 10 * noise(values)
    assert not mostly_bad(assess(recording(values, [f"LH{number + 1}" for number in range(8)])))


def test_a_long_recording_is_measured_in_pieces_from_end_to_end():
    values = np.tile(healthy(), 30)
    values[ROW["Cz"], during(1100, 1200)] = 0
    quality = assess(recording(values))
    assert len(quality.onsets_s) == 150 and quality.stretches("Cz") == [(1170, 30, "flat")]


@pytest.mark.parametrize("name", ["sub-037", "sub-050"])
def test_it_finds_the_electrodes_that_pyprep_finds(name, real_data):
    raw = mne.io.read_raw_edf(
        next((real_data / "dementia").glob(f"{name}*.edf")), preload=True, verbose=False
    )
    values, rate_hz = raw.get_data()[:, :5700] * 1e6, raw.info["sfreq"]
    rng = np.random.default_rng(0)
    values[2] += 10 * values[2].std() * background(rng, values.shape[1:], rate_hz, 1)
    values[7] = 0
    values[12] = 0.5 * values[12].std() * rng.normal(size=values.shape[1])
    info = mne.create_info(raw.ch_names, rate_hz, "eeg")
    peer = NoisyChannels(mne.io.RawArray(values * 1e-6, info, verbose=False), random_state=0)
    peer.find_bad_by_deviation()
    peer.find_bad_by_correlation()
    ours = mostly_bad(assess(recording(values, raw.ch_names, rate_hz)))
    assert ours == set(peer.get_bads()) == {raw.ch_names[row] for row in (2, 7, 12)}
