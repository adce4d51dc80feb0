import numpy as np
import pytest
from scipy.io import savemat

from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.data.validation.survey import survey
from neurofold.errors import InputError
from neurofold.storage.workspace import Workspace

NAMES = ["CH1", "CH2", "CH3", "CH4", "EMG 3", "Cz"]
VALUES = np.random.default_rng(0).normal(0, 30, (6, 2000)).cumsum(axis=1).astype(np.float32)


def entries(folder, *cells):
    savemat(folder / "cage.mat", {"data": VALUES, "fs": 200, "channels": np.array(NAMES, object)})
    rows = [f'cage.mat,rat{number},uV,"{cell}"' for number, cell in enumerate(cells)]
    (folder / "manifest.csv").write_text("\n".join(["path,subject,unit,channels", *rows]))
    return read_manifest(str(folder)).entries


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("ch4; CH2", {"EEG1": 3, "EEG2": 1}),
        ("1-2", {"EEG1": 0, "EEG2": 1}),
        ("4 1", {"EEG1": 3, "EEG2": 0}),
        ("EMG*, CH3, Cz", {"EMG 3": 4, "EEG1": 2, "Cz": 5}),
        ("#3; EEG1=CH1; Left=CH2", {"EEG2": 2, "EEG1": 0, "Left": 1}),
    ],
)
def test_a_row_takes_its_channels_under_names_that_line_up(tmp_path, cell, expected):
    [entry] = entries(tmp_path, cell)
    with open_entry(entry) as recording:
        assert [channel.name for channel in recording.channels] == list(expected)
        found = [channel.read(0, 2000) for channel in recording.channels]
    np.testing.assert_array_equal(found, VALUES[list(expected.values())])


def test_a_count_of_channels_takes_none(tmp_path):
    [entry] = entries(tmp_path, "6")
    assert (entry.name, entry.hints.channels, entry.columns) == ("cage.mat", None, {"channels": "6"})


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("CH1", "CH2;ch1"), "channel ch1 of cage.mat is listed 2 times"),
        (("CH1", ""), "listed 2 times"),
        (("CH9",), "lacks the channel CH9"),
        (("3", "4"), "more than one channel 3"),
        (("A=CH*",), "has A twice"),
    ],
)
def test_a_wrong_choice_is_named(tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause), open_entry(entries(tmp_path, *cells)[0]):
        pass


def test_rows_of_one_file_are_told_apart_and_only_the_same_channels_are_copies(tmp_path):
    rows = entries(tmp_path, "CH1", "CH2", "#2")
    for _ in ("read", "remembered"):
        found = survey(rows, Workspace(str(tmp_path / "workspace")))
        assert (len(found.facts), set(found.copies(rows))) == (3, {"cage.mat#CH2", "cage.mat##2"})
