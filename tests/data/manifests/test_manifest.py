from datetime import datetime

import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError
from neurofold.readers.recording import Hints
from tests.readers.files import spectra_csv, write


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: read_manifest(
        str(write(tmp_path / "Manifest.csv", text).parent), **options
    )


def test_every_column(load, tmp_path):
    text = "Path;Subject;Label;Rate;Start;Split;Site;Simulated\n"
    text += ".\\rec\\é 1.txt;007;rest;173,61;03/04/2021;Eval;A;TRUE\nb.txt;7"
    manifest = load(text, hints=Hints(256, "mV"), date_order="dmy")
    location, start = str(tmp_path / "rec/é 1.txt"), datetime(2021, 4, 3)
    assert manifest.entries == (
        Entry("rec/é 1.txt", location, "007", "rest", Hints(173.61, "mV"), start, "test", {"site": "A"}),
        Entry("b.txt", str(tmp_path / "b.txt"), "7", None, Hints(256, "mV"), columns={"site": ""}),
    )
    assert manifest.simulated
    assert not load("path\na.edf\n").simulated


def test_a_rate_under_another_name_still_overrides_the_studys(load):
    assert load("path,Sampling rate\na.txt,100\n", hints=Hints(256)).entries[0].hints.rate_hz == 100


def test_labels_in_another_case_are_one_class(load):
    manifest = load("path,label\na,Low grade\nb, low  grade\nc,LOW GRADE\nd,Low grade\n")
    assert ({entry.label for entry in manifest.entries}, manifest.notices) == ({"Low grade"}, ())


@pytest.mark.parametrize(
    ("first", "second", "near"),
    [
        ("tumor", "tumour", True),
        ("non-focal", "non_focal", True),
        ("normal", "abnormal", False),
        ("tumor", "non-tumor", False),
        ("grade II", "grade III", False),
        ("class_a", "class_b", False),
    ],
)
def test_near_misses_are_pointed_out(load, first, second, near):
    assert [n.code for n in load(f"path,label\na,{first}\nb,{second}\n").notices] == ["similar-labels"] * near


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("path,subject\na.edf,1\nx/../a.edf,2\n", "a.edf is listed 2 times, under the subjects 1, 2"),
        ("path,subject\na.edf,1\nb.edf,\n", "line 3.*'subject' is blank"),
        ("path,Patient ID\na.edf,1\n", "'patient_id' but none called 'subject'"),
        ("path,label\n,x\n", "'path' is blank"),
        ("file,label\na.edf,x\n", "no column 'path'"),
        ("path,split\na.edf,holdout\n", "train or test"),
        ("path,rate\na.txt,0\n", "above 0"),
        ("path,unit\na.txt,kg\n", "not a voltage"),
        ("path,start\na.edf,03/04/2021\n", "day or the month first"),
        ("path,label\n", "no recordings"),
    ],
)
def test_faults(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_table_of_spectra_is_its_own_manifest(tmp_path):
    text = spectra_csv([("007", "x", 0), ("7", "x", 1), ("007", "X", 2), ("7", "y", 3)])
    entries = read_manifest(str(write(tmp_path / "s.csv", text))).entries
    assert [(e.name, e.rows) for e in entries] == [
        ("s.csv#007", (0, 2)),
        ("s.csv#7#x", (1,)),
        ("s.csv#7#y", (3,)),
    ]
    entries = read_manifest(str(write(tmp_path / "s.csv", text.replace("subject", "site")))).entries
    assert [(e.subject, e.rows) for e in entries] == [(None, (row,)) for row in range(4)]


def test_locations_that_are_no_manifest(tmp_path):
    write(tmp_path / "spectra.csv", "x")
    for location, cause in [(tmp_path / "absent", "no such file"), (tmp_path, "such as spectra.csv")]:
        with pytest.raises(InputError, match=cause):
            read_manifest(str(location))
