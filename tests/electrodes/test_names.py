import pytest

from neurofold.electrodes.names import canonical, is_eeg


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        ("Fp1", ["EEG FP1-REF", "EEG Fp1-LE", "Fp1.", "FP1", " fp1 ", "EEG_Fp1", "Fp1-Avg"]),
        ("T3", ["T7", "T7..", "EEG T3-Ref"]),
        ("T6", ["P8"]),
        ("FCz", ["Fcz."]),
        ("Fp1-F7", ["FP1-F7", "EEG Fp1 - F7"]),
        ("T3-T5", ["T7-P7"]),
        ("A2-A1", ["EEG A2-A1"]),
        ("LHip 3", [" LHip 3 "]),
        ("ch1", ["ch1"]),
    ],
)
def test_names_of_one_electrode(expected, names):
    assert {canonical(name) for name in [*names, expected]} == {expected}


def test_other_signals_are_not_eeg():
    others = [
        "ECG ECG",
        "EEG EKG1-REF",
        "HEOG",
        "EMG chin",
        "Resp oro-nasal",
        "Status",
        "STI 014",
        "PHOTIC-REF",
    ]
    others += [
        "EEG LOC-REF",
        "IBI",
        "BURSTS",
        "SUPPR",
        "DC03",
        "SpO2",
        "Event marker",
        "Temp rectal",
        "Trigger",
    ]
    assert not [name for name in others if is_eeg(name)]
    assert all(
        map(is_eeg, ["EEG Fp1-REF", "Fpz-Cz", "ch1", "LA1", "Temporal 3", "RHip2", "A1", "G17", "LOF1"])
    )
