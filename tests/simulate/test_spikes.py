import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.errors import InputError
from neurofold.signal.dipoles import dipole_fields, potentials, spike_and_wave
from neurofold.simulate.spikes import SpikesSimulation, add_spikes, write


def test_the_complex_lasts_125_ms_and_its_wave_is_a_quarter():
    course = spike_and_wave(1000, 1000, 0.5)
    assert course.argmax() == 500 and np.ptp(np.flatnonzero(course > 0.003)) == pytest.approx(125, abs=2)
    assert course[530:].max() / course.max() == pytest.approx(0.25, abs=0.01)


def test_a_central_dipole_gives_a_cosine_field():
    field = potentials(CAP_10_20, np.array([[0, 0, 1e-3]]), np.array([[1.0, 0, 0]]))[0]
    rightwards = np.array([position(name)[0] for name in CAP_10_20])
    np.testing.assert_allclose(field / field.max(), rightwards / rightwards.max(), atol=0.01)


def test_the_scalp_is_negative_above_the_source():
    fields = dipole_fields(CAP_10_20, ["F3"] * 20 + ["T6"] * 20, np.random.default_rng(0))
    assert [CAP_10_20[part.mean(axis=0).argmin()] for part in np.split(fields, 2)] == ["F3", "T6"]


def test_spikes_come_at_any_time_unless_one_is_set():
    def times_in_segment(**options):
        rng = np.random.default_rng(0)
        values, field = rng.normal(size=(19, 125 * 40)), rng.normal(size=19)
        return add_spikes(values, field, SpikesSimulation(share=1, **options), rng)["onset"] % 2

    assert np.ptp(times_in_segment()) > 1.5
    np.testing.assert_allclose(times_in_segment(peak_s=0.3), 0.3)


def test_spikes_on_real_background_have_the_stated_ratio_and_subject(real_data, tmp_path):
    source = real_data / "eegmat" / "Subject03_1.edf"
    (tmp_path / "normal.csv").write_text(f"path,subject\n{source},S03\n")
    spec = SpikesSimulation(
        background=str(tmp_path / "normal.csv"), rate_hz=500, share=0.3, copies=2, permuted_channels=5
    )
    write(spec, tmp_path / "out", 0)
    assert pd.read_csv(tmp_path / "out" / "manifest.csv")["subject"].tolist() == ["S03", "S03"]
    events = pd.read_csv(tmp_path / "out" / "recording-0001_events.tsv", sep="\t")
    pair = events["channel"][0].split("-")
    mixed = mne.io.read_raw_edf(tmp_path / "out" / "recording-0001.edf", verbose=False)
    plain = mne.io.read_raw_edf(source, verbose=False).get_data([f"EEG {name}" for name in pair])
    band = signal.butter(4, [0.5, 30], "bandpass", fs=500, output="sos")
    noise, both = (
        signal.sosfiltfilt(band, x[0] - x[1], padtype="even") for x in (plain, mixed.get_data(pair))
    )
    peaks = [np.abs(both - noise)[round(500 * t) - 5 : round(500 * t) + 5].max() for t in events["onset"]]
    # Spikes that overlap change each other's height.
    alone = (np.abs(np.subtract.outer(*[events["onset"].to_numpy()] * 2)) < 1).sum(axis=1) == 1
    assert alone.sum() > 4 and "F3" in pair
    np.testing.assert_allclose(np.array(peaks)[alone] / noise.std(), events["snr"][alone], rtol=0.02)
    np.testing.assert_allclose(mixed.annotations.onset, events["onset"], atol=1e-4)


def test_copies_need_subjects(tmp_path):
    write(SpikesSimulation(subjects=1, duration_s=6), tmp_path, 0)
    (tmp_path / "bare.csv").write_text("path\nrecording-0001.edf\n")
    with pytest.raises(InputError, match="both sides of a split"):
        write(SpikesSimulation(background=str(tmp_path / "bare.csv"), copies=2), tmp_path / "out", 0)
