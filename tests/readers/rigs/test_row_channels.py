import numpy as np
import pytest
from scipy.io import savemat

from neurofold.data.labelling.intervals import IntervalLabels
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.data.validation.survey import survey
from neurofold.errors import InputError
from neurofold.simulate.signals import write_edf
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from tests.readers.rigs.test_neo_files import neuralynx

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


def labelled(folder, tables, notes=()):
    write_edf(folder / "cage.edf", VALUES[:3], NAMES[:3], 200, annotations=notes)
    for name, text in (
        tables | {"manifest.csv": "path,subject,channels\ncage.edf,rat1,1\ncage.edf,rat2,CH2"}
    ).items():
        (folder / name).write_text(text)
    manifest, spec = read_manifest(str(folder)), IntervalLabels(markers=("sz",))
    facts = survey(manifest.entries, Workspace(str(folder / ".workspace"))).facts
    return list(spec.resolve()(spec, Study(), manifest, facts).values())


@pytest.mark.parametrize(
    "tables",
    [
        {"cage.csv": "onset,duration,type,subject\n1,2,sz,rat1\n5,2,sz,rat2"},
        {"cage.csv": "onset,duration,type,channel\n1,2,sz,CH1\n5,2,sz,2\n8,1,sz,CH3"},
        {"cage_rat1.csv": "onset,duration,type\n1,2,sz", "cage_rat2.csv": "onset,duration,type\n5,2,sz"},
    ],
)
def test_each_animal_gets_only_its_own_marks(tmp_path, tables):
    onsets_s = [
        [one.start_s for one in own.spans if one.label == "event"] for own in labelled(tmp_path, tables)
    ]
    assert onsets_s == [[1], [5]]


def test_marks_that_do_not_say_whose_they_are(tmp_path):
    assert "marks-of-whole-file" in [one.code for one in labelled(tmp_path, {}, [(1, 2, "sz")])[0].notices]
    assert "`subject`" in labelled(tmp_path, {"cage.csv": "onset,duration,type\n1,2,sz"})[0].problem


@pytest.mark.parametrize("data", ["", "rat1/session"])
def test_a_rigs_folder_holds_its_own_marks(tmp_path, data):
    for number in (1, 2):
        (tmp_path / f"rat{number}").mkdir()
        (neuralynx(tmp_path / f"rat{number}") / "seizures.csv").write_text(f"onset,duration\n0.{number},1")
    manifest, spec = read_manifest(str(tmp_path / data), with_marks=True), IntervalLabels()
    facts = survey(manifest.entries, Workspace(str(tmp_path / ".workspace"))).facts
    labels = spec.resolve()(spec, Study(), manifest, facts)
    onsets_s = {
        name: [one.start_s for one in own.spans if one.label == "event"] for name, own in labels.items()
    }
    assert onsets_s == ({"session": [0.1]} if data else {"rat1/session": [0.1], "rat2/session": [0.2]})
