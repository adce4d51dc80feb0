"""Tables of events beside recordings of 2 s, a pause of 10 s, and 2 s more. A spike lies at sample 300."""

import edfio
import numpy as np
import pytest

from neurofold.data.labelling.markers import MarkerLabels
from neurofold.data.manifests.read import read_manifest
from neurofold.data.validation.facts import Facts, measure
from neurofold.readers.formats import read
from neurofold.study.schema import Study
from tests.readers import files, vendors
from tests.readers.files import signal, write

RESUMED = "New Segment,,201,1,0,20210403143012000000"


def edf(path, marks=()):
    raw = files.edf_bytes(annotations=[edfio.EdfAnnotation(*mark) for mark in [(0.1, 0, "x" * 40), *marks]])
    raw = files.patched(raw, 192, b"EDF+D")
    for second in (2, 3):
        start = raw.index(b"+%d\x14\x14" % second)
        end = raw.index(b"\0\0", start)
        raw = raw[:start] + b"+1" + raw[start + 1 : end] + raw[end + 1 :]
    return write(path, raw)


WRITERS = {
    "vhdr": lambda path: files.write_brainvision(path, signal(), markers=[RESUMED]),
    "set": lambda path: files.write_eeglab(path, signal(), events=[("boundary", 200.5, 1000.0)]),
    "numbered.set": lambda path: files.write_eeglab(path, signal(), events=[(-99, 200.5, 1000.0)]),
    "eeg": lambda path: vendors.nihon(path, [(200, "210413143000"), (200, "210413143012")]),
    "edf": edf,
    "nwb": lambda path: vendors.nwb(path, [{"timestamps": np.r_[0:200, 1200:1400] / 100}]),
    "mff": lambda path: vendors.mff(path, pause_s=10),
    "marked.vhdr": lambda path: files.write_brainvision(
        path, signal(), markers=[RESUMED, "Note,spike,301,1"]
    ),
    "marked.edf": lambda path: edf(path, [(13, 0, "spike")]),
    "invalid.nwb": lambda path: vendors.nwb(path, add=lambda file: file.add_invalid_time_interval(1.0, 2.0)),
}


def labelled(folder, suffix, table, **options):
    path = WRITERS[suffix](folder / f"a.{suffix}")
    write(folder / "marks.csv", table.replace(" ", "\n"))
    write(folder / "manifest.csv", f"path,events\n{path.name},marks.csv\n")
    facts = Facts.model_validate_json(measure(read(path)).model_dump_json())
    spec = MarkerLabels(**options)
    labels = spec.resolve()(spec, Study(), read_manifest(str(folder)), {path.name: facts})[path.name]
    notices = {notice.code: notice.message for notice in labels.notices if notice.code != "untyped-events"}
    return pytest.approx([marker.onset_s for marker in labels.markers], abs=1e-6), notices


@pytest.mark.parametrize(
    ("suffix", "table", "expected", "warnings"),
    [
        *((suffix, "onset 1 3", [1, 13], "table-time") for suffix in ("vhdr", "set", "numbered.set", "eeg")),
        *((suffix, "onset 1 13", [1, 13], "table-time") for suffix in ("vhdr", "edf", "nwb")),
        *((suffix, "onset,sample 1,100 3,300", [1, 13], "") for suffix in ("vhdr", "set")),
        *((suffix, "onset,sample 1,100 13,300", [1, 13], "") for suffix in ("vhdr", "edf", "nwb")),
        ("set", "onset,sample 1.99,200 1.9999,201", [1.99, 12], ""),
        ("edf", "onset,sample 3,300", [13], "table-time"),
        ("edf", "onset,sample 13,1300", [13], "table-time"),
        ("edf", "onset 1 3", [1], "markers-outside table-time"),
        ("mff", "onset,sample 1,100 13,1300", [1, 13], ""),
        ("vhdr", "onset 1", [1], ""),
        ("vhdr", "onset,sample -1,n/a n/a,n/a 3,300 3.5,n/a", [13, 13.5], "markers-outside"),
        *((suffix, f"onset {at}", [13], "") for suffix in ("marked.vhdr", "marked.edf") for at in (3, 13)),
        ("invalid.nwb", "onset,sample 0.5,50 1.5,150 3,300", [0.5, 3], "markers-outside"),
    ],
)
def test_a_mark_lands_on_its_sample(tmp_path, suffix, table, expected, warnings):
    onsets_s, notices = labelled(tmp_path, suffix, table)
    assert onsets_s == expected and list(notices) == warnings.split()


def test_the_study_settles_what_a_table_counts(tmp_path):
    assert labelled(tmp_path, "edf", "onset 1 3", table_time="samples") == ([1, 13], {})
    onsets_s, notices = labelled(tmp_path, "vhdr", "onset 1 3", table_time="clock")
    assert onsets_s == [1] and list(notices) == ["markers-outside"]


def test_an_event_lasts_through_a_pause(tmp_path):
    _, notices = labelled(tmp_path, "vhdr", "onset,duration,sample 1,2,100")
    assert "up to 12 s" in notices["durations-dropped"]
    marks = [RESUMED, "Note,across,101,200", "Note,before,101,100", "Note,after,201,0"]
    notes = read(files.write_brainvision(tmp_path / "b.vhdr", signal(), markers=marks)).annotations
    assert [(note.onset_s, note.duration_s) for note in notes] == [(1, 12), (1, 1), (12, 0)]
