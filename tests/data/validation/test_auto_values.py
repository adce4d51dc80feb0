import pytest

from neurofold.data.validation.auto_values import resolve_auto
from neurofold.data.validation.facts import ChannelFacts, Facts
from neurofold.data.validation.rules import broken
from neurofold.readers.recording import Stretch
from neurofold.study.load import changed, load_study
from neurofold.targets.class_order import class_order


def facts(names, rate_hz=256):
    quality = {"unit": "uV", "std": 20, "flat_share": 0, "clipped_share": 0, "missing_share": 0}
    channels = [ChannelFacts(name=name, rate_hz=rate_hz, **quality) for name in names.split()]
    return Facts(modality="eeg", signal_hash="", channels=channels, stretches=[Stretch(0, 60)])


def settled(*cohort):
    return resolve_auto(load_study("eeg"), [], cohort)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["T7 FP1 ECG", "Fp1 T3 O1", "T3 Fp1"], ("Fp1", "T3")),
        (["EEG1", "EEG2 ECG"], "single"),
        (["ch1", "ch1"], "single"),
        (["Cz", "CZ"], ("Cz",)),
    ],
)
def test_auto_takes_the_usual_eeg_channels(files, expected):
    assert settled(*map(facts, files)).preprocessing.channels == expected


def test_a_doubled_label_is_a_fault_only_if_the_study_asks_for_it():
    study = settled(one := facts("F1 F2 F1"))
    assert study.preprocessing.channels == ("F2",) and broken(one, study) == []
    ((_, message),) = broken(one, changed(study, {"preprocessing.channels": ["F1", "F2"]}))
    assert message == "has more than one channel named F1"


@pytest.mark.parametrize(
    ("rates", "expected"), [((500, 512), 200), ((128, 256, 256), 128), ((1, 160, 160), 160)]
)
def test_auto_takes_the_lowest_usual_rate(rates, expected):
    assert settled(*(facts("Cz", rate) for rate in rates)).preprocessing.rate_hz == expected


def test_the_finding_is_the_last_class():
    assert class_order(["abnormal", "normal"]) == ("normal", "abnormal")
    assert class_order(["focal", "non-focal"]) == ("non-focal", "focal")


@pytest.mark.parametrize(
    ("lengths_s", "window_s", "stride_s"),
    [([60] * 3, 4, 2), ([2.56] * 3, 2.5, 1.25), ([1, 60, 60], 4, 2), ([30_000] * 3, 4, 4)],
)
def test_windows_fit_the_recordings_and_overlap_where_they_are_few(lengths_s, window_s, stride_s):
    cohort = [facts("O1").model_copy(update={"stretches": [Stretch(0, length)]}) for length in lengths_s]
    spec = settled(*cohort).preprocessing
    assert (spec.window_s, spec.stride_s) == (window_s, stride_s)


@pytest.mark.parametrize("length_s", [600, 3600])
def test_a_growing_cohort_keeps_its_stride_and_so_its_stored_segments(length_s):
    one = facts("O1").model_copy(update={"stretches": [Stretch(0, length_s)]})
    assert settled(*[one] * 3).preprocessing == settled(*[one] * 300).preprocessing
