import edfio
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.signal import welch

from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.simulate.seizures import Patient, SeizuresSimulation, seizure, write

SMALL = {"subjects": 1, "duration_s": 240, "event_s": (15, 20), "channels": 2, "decoys_per_hour": 60}


def test_a_seizure_slows_grows_and_spreads_from_its_focus():
    places = np.array([position(name) for name in CAP_10_20])
    patient = Patient(focus=7, onset_hz=10, slowing=0.4, spread=1, sharpness=0.5, snr=3, muscle=0)
    values = seizure(patient, places, 40 * 128, 128, np.random.default_rng(0))
    early, late = values[:, : 5 * 128], values[:, 30 * 128 : 35 * 128]

    def peak_hz(part):
        hz, power = welch(part[7], 128)
        return hz[power.argmax()]

    def reached(part):
        return (part.std(axis=1) > 0.3 * part[7].std()).sum()

    assert peak_hz(late) < 0.7 * peak_hz(early)
    assert early.std(axis=1).argmax() == 7
    assert late[7].std() > 1.5 * early[7].std()
    assert reached(early) <= 2 < 8 <= reached(late)


def test_the_null_control_has_the_same_marks_and_decoys_but_no_seizure(tmp_path):
    def cohort(name, **options):
        write(SeizuresSimulation(**SMALL, **options), tmp_path / name, seed=0)
        signals = edfio.read_edf(tmp_path / name / "sim-001-001.edf").signals
        marks = pd.read_csv(tmp_path / name / "sim-001-001_events.tsv", sep="\t")
        return np.array([signal.data for signal in signals]), marks

    (real, marks), (null, null_marks) = cohort("real"), cohort("null", effect=0)
    pd.testing.assert_frame_equal(marks, null_marks)
    onset_s, duration_s = marks.loc[0, ["onset", "duration"]]
    changed_s = np.flatnonzero(np.abs(real - null).max(axis=0) > 0.1) / 128
    assert changed_s[0] == pytest.approx(onset_s, abs=0.2)
    assert onset_s + duration_s - 0.2 < changed_s[-1] < onset_s + 2 * duration_s
    assert cohort("none", events=0)[1].to_numpy().tolist() == [[0, 240, "bckg"]]


def test_seizures_that_do_not_fit_are_refused():
    with pytest.raises(ValidationError, match="at most half"):
        SeizuresSimulation(duration_s=100)
