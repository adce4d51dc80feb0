from pathlib import Path

import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.facts import Facts
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.outputs.file_names import OWNERS, joint_files, own_files


def diagnosis(path, signal="a"):
    return Diagnosis(Entry(Path(path).name, path), facts=Facts(modality="eeg", signal_hash=signal))


def page(folder, *arguments):
    return own_files(folder, diagnosis(*arguments), ".answer.html")[0].name.removesuffix(".answer.html")


@pytest.mark.parametrize(
    ("other", "stem"),
    [
        (("B/eeg.edf",), "eeg-2"),
        (("A/EEG.edf",), "EEG-2"),
        (("A/eeg.bdf",), "eeg-2"),
        (("A/eeg.edf", "other samples"), "eeg-2"),
        (("A/../A/eeg.edf",), "eeg"),
    ],
)
def test_only_the_same_recording_gets_the_same_name(tmp_path, other, stem):
    assert [page(tmp_path, *one) for one in [("A/eeg.edf",), other] * 2] == ["eeg", stem] * 2


def test_a_stem_stands_for_one_recording_whatever_the_ending(tmp_path):
    own_files(tmp_path, diagnosis("A/eeg.edf"), ".events.html")
    assert [page(tmp_path, f"{one}.edf") for one in ("B/eeg", "A/eeg", "eeg-2")] == [
        "eeg-2",
        "eeg",
        "eeg-2-2",
    ]


def test_a_removed_file_frees_its_name_and_an_unknown_one_stays(tmp_path):
    page(tmp_path, "A/eeg.edf")
    (tmp_path / "eeg.answer.html").unlink()
    assert page(tmp_path, "B/eeg.edf") == "eeg"
    (tmp_path / OWNERS).write_text("damaged")
    assert page(tmp_path, "B/eeg.edf") == "eeg-2"


def test_a_joint_table_is_replaced_only_by_one_with_all_its_recordings(tmp_path):
    calls = ["a", "b", "ac", "a"]
    names = [joint_files(tmp_path, list(map(diagnosis, call)), "events.tsv")[0].name for call in calls]
    assert names == ["events.tsv", "events-2.tsv", "events.tsv", "events-3.tsv"]
