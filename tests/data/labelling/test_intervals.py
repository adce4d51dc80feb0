"""Two recordings of ten minutes, from 23:55 on. In every form, `a` has an event from 290 to 320 s."""

from dataclasses import replace
from datetime import datetime

import mne
import numpy as np
import openpyxl
import pytest

from neurofold.data.labelling.intervals import IntervalLabels, label
from neurofold.data.labelling.markers import MarkerLabels
from neurofold.data.labelling.marks import MarkReader
from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.layouts.marked import subjects_of
from neurofold.data.manifests.read import read_manifest
from neurofold.data.validation.facts import measure
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.recording import Hints
from neurofold.simulate.signals import write_edf
from neurofold.study.schema import Study

START = datetime(2021, 3, 4, 23, 55)
SEIZURES = ("sz*", "seiz*", "*seizure*", "*sz")
MARKED = [("background", 0, 290), ("event", 290, 320), ("background", 320, 600)]
FREE = [("background", 0, 600)]
TUH = "# version = csv_v1.0.0\n# bname = a\n#\nchannel,start_time,stop_time,label,confidence\n"
CHB = """Data Sampling Rate: 256 Hz
Channel 1: FP1-F7

File Name: a.edf
File Start Time: 23:55:00
File End Time: 24:05:00
Number of Seizures in File: 1
Seizure 1 Start Time: 290 seconds
Seizure 1 End Time:  320 seconds

File Name: b.edf
Number of Seizures in File: 0
"""
SIENA = """Seizure n 1
File name: a.edf
Registration start time: 23.55.00
Registration end time: 00.05.00
Seizure start time: 23.59.50
Seizure end time: 00.00.20
"""


def cohort(folder, files=(), notes=(), start=START):
    for name, own in (("a", notes), ("b", ())):
        noise = np.random.default_rng(0).normal(size=(1, 6000))
        write_edf(folder / f"{name}.edf", noise, ["F3"], 10, annotations=own, start=start)
    for name, text in dict(files).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    manifest = read_manifest(str(folder), with_marks=True)
    return manifest, {entry.name: measure(read(folder / entry.name)) for entry in manifest.entries}


def labelled(folder, files=(), notes=(), start=START, kind=IntervalLabels, **options):
    spec = kind(**options)
    return spec.resolve()(spec, Study(), *cohort(folder, files, notes, start))


def spans(labels):
    assert labels.problem is None
    return [(span.label, round(span.start_s, 6), round(span.stop_s, 6)) for span in labels.spans]


def notices(labels):
    return {notice.code: notice.message for notice in labels["a.edf"].notices}


@pytest.mark.parametrize("markers", [(), SEIZURES])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a_events.tsv", "onset\tduration\teventType\tdateTime\n290\t30\tsz_foc_a\t2021-03-04 23:55:00\n"),
        ("a.csv_bi", TUH + "TERM,0,290,bckg,1\nTERM,290,320,seiz,1\n"),
        ("a.csv", TUH + "FP1-F7,290,310,fnsz,1\nF7-T3,295,320,fnsz,1\nF7-T3,0,295,bckg,1\n"),
        ("a-annot.csv", "onset,duration,description\n2021-03-04 23:59:50,30.0,seizure\n"),
        ("a-annot.csv", "onset,duration,description\n1970-01-01 00:04:50,30.0,seizure\n"),
        ("a.txt", "Onset,Duration,Annotation\n+290,,Seizure start\n+320,,Seizure end\n"),
        ("Seizures-list.txt", SIENA),
        ("log.csv", "File;Start (s);End (s);Type\nA;290,0;320,0;Seizure\n"),
        ("log.csv", "File name,Seizure start,Duration (min),Type\nC:\\eeg\\a.edf,11:59:50 PM,0.5,focal\n"),
        ("log.csv", "Animal ID,Start,End\na,2021-03-04 23:59:50,2021-03-05 00:00:20\n"),
        ("log.csv", "Patient,Date,Start time,End time,Notes\na,2021-03-04,23:59:50,0:00:20,seen by nurse\n"),
        ("log.csv", "Animal,Start,End,Type\na,44259.9998842593,44260.0002314815,\n"),
        ("a_events.tsv", "onset\tduration\tfile\n290\t30\told-name.edf\n"),
        ("marks/a.csv", "start,duration,type,text\n23:59:50,0:30,Note,seizure\n"),
    ],
)
def test_every_form_gives_the_same_event(tmp_path, name, text, markers):
    labels = labelled(tmp_path, {name: text}, markers=markers)
    assert spans(labels["a.edf"]) == MARKED and spans(labels["b.edf"]) == []
    assert set(notices(labels)) <= {"not-reviewed", "untyped-events"}
    assert [entry.name for entry in entries_of(str(tmp_path), Hints())] == ["a.edf", "b.edf"]


@pytest.mark.parametrize("name", ["a-annot.csv", "a-annot.txt"])
def test_what_mne_saves_serves_both_labellings(tmp_path, name):
    mne.Annotations([290, 5], [30, 0], ["spike", "blink"], f"{START}.000000").save(tmp_path / name)
    assert spans(labelled(tmp_path)["a.edf"]) == MARKED
    assert [marker.onset_s for marker in labelled(tmp_path, kind=MarkerLabels)["a.edf"].markers] == [290]


def test_a_workbook_has_times_of_its_own(tmp_path):
    book, began, ended = openpyxl.Workbook(), datetime(2021, 3, 4, 23, 59, 50), datetime(2021, 3, 5, 0, 0, 20)
    for row in (["Seizure log"], ["Rat", "Day", "Start", "End"], ["a", 1, began, ended.time()]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert spans(labelled(tmp_path)["a.edf"]) == MARKED


@pytest.mark.parametrize(
    ("start", "end", "options"),
    [
        ("Seizure start", "Seizure end", {}),
        ("SZ ON", "sz off", {"markers": SEIZURES}),
        ("Start of seizure 1", "end", {"markers": SEIZURES}),
        ("seizure", "SeizureEnd", {"markers": SEIZURES}),
        ("Anfall Beginn", "Anfall Ende", {}),
        ("first change", "back to normal", {"starts": ["first change"], "ends": ["back to*"]}),
        ("onset", "offset", {"markers": SEIZURES, "starts": ["onset"]}),
    ],
)
def test_a_start_and_an_end_are_one_event(tmp_path, start, end, options):
    notes = [(9, None, "no seizure"), (290, None, start), (300, None, "Ann Smith cries"), (320, None, end)]
    labels = labelled(tmp_path, notes=notes, **options)
    assert spans(labels["a.edf"]) == MARKED and list(notices(labels)) == ["not-reviewed"]


def test_the_time_around_a_start_without_an_end_is_unknown(tmp_path):
    notes = [(100, None, "sz start"), (290, 30, "sz"), (400, 50, "Ann Smith eats")]
    labels = labelled(tmp_path, notes=notes, markers=SEIZURES)
    assert spans(labels["a.edf"]) == [("background", 0, 70), ("background", 130, 290), *MARKED[1:]]
    assert "a.edf at 100 s" in notices(labels)["marks-without-end"]
    kept = IntervalLabels(markers=SEIZURES).from_annotations(read(tmp_path / "a.edf"))
    assert "smith" not in f"{kept} {labels}".lower()


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ({"b_events.tsv": ""}, {}),
        ({"b.csv": "\r\n"}, {}),
        ({"b.csv": "start,end\n"}, {}),
        ({"b_events.tsv": "onset\tduration\teventType\n0\t600\tbckg\n"}, {}),
        ({"chb-summary.txt": CHB}, {}),
        ({"log.csv": "file,start,end\nb.edf,,\n"}, {}),
        ({"manifest.csv": "path,reviewed\na.edf,\nb.edf,Yes\n"}, {}),
        ({}, {"unmarked": "background"}),
    ],
)
def test_a_recording_is_free_of_events_if_something_says_so(tmp_path, files, options):
    labels = labelled(tmp_path, files, [(290, 30, "seizure")], **options)
    assert (spans(labels["a.edf"]), spans(labels["b.edf"]), notices(labels)) == (MARKED, FREE, {})


def test_a_shared_table_says_nothing_of_a_recording_that_it_does_not_list(tmp_path):
    files = {
        "manifest.csv": "path,events\na.edf,x.csv\nb.edf,x.csv\n",
        "x.csv": "path,onset,duration\na.edf,1,2\n",
    }
    labels = labelled(tmp_path, files)
    assert spans(labels["b.edf"]) == [] and "b.edf. If they are free" in notices(labels)["not-reviewed"]


def test_marks_outside_and_overlapping_are_named(tmp_path):
    table = "file,onset,duration\na,290,20\na,300,20\na,590,30\na,700,5\nb,900,5\nc,1,1\n"
    labels = labelled(tmp_path, {"log.csv": table})
    assert spans(labels["a.edf"]) == [*MARKED[:2], ("background", 320, 590), ("event", 590, 600)]
    assert spans(labels["b.edf"]) == []
    said = notices(labels)
    assert "a.edf at 300 s (line 3 of log.csv)" in said["marks-overlap"] and "line 4" in said["marks-clipped"]
    assert said["marks-outside"].startswith("2 marks") and "lines 7" in said["events-unclaimed"]


def test_an_event_is_shared_by_the_files_that_it_crosses(tmp_path):
    files = {
        "manifest.csv": "path,subject,start\na.edf,07,2021-03-04 23:55\nb.edf,07,2021-03-05 00:05\n",
        "log.csv": "rat,start,end,type\n7,2021-03-05 00:04:50,2021-03-05 00:05:20,sz\n",
    }
    labels = labelled(tmp_path, files)
    assert spans(labels["a.edf"])[-1] == ("event", 590, 600) and spans(labels["b.edf"])[0] == ("event", 0, 20)
    assert notices(labels) == {}


def test_clock_times_need_a_start_or_count_from_it(tmp_path):
    assert spans(labelled(tmp_path, {"list.txt": SIENA}, start=None)["a.edf"]) == MARKED
    labels = labelled(tmp_path, {"a.csv": "start,end\n00:05:20,00:05:30\n04:50,05:20\n"}, start=None)
    assert spans(labels["a.edf"])[1] == ("event", 290, 330) and "clock-times" in notices(labels)


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ({"a.csv": "start,end\n320,290\n"}, "(line 2 of a.csv) ends before it starts"),
        ({"a.csv": "start,end\n23:59:50,23:59:20\n"}, "ends before it starts"),
        ({"a.csv": "start,end\n290000,320000\n400000,410000\n"}, "is no time within"),
        ({"a.csv": "start,duration\n290,long\n"}, "'long' in column 'duration' is not a number"),
        ({"a_x.csv": "start,end\n1,2\n", "a_y.csv": "start,end\n1,3\n"}, "both a_x.csv and a_y.csv"),
        ({"s.txt": CHB.replace("File: 1", "File: 2")}, "line 7 counts 2 seizures in a.edf, but 1 are"),
    ],
)
def test_a_faulty_table_fails_its_recording(tmp_path, files, problem):
    assert problem in labelled(tmp_path, files)["a.edf"].problem


def test_marks_of_several_kinds_need_a_choice(tmp_path):
    files = dict.fromkeys(
        ["a_marks.csv", "b_marks.csv"], "onset,duration,type\n290,30,spindle\n5,9,arousal\n"
    )
    with pytest.raises(InputError, match="2 kinds, such as 'arousal', 'spindle'"):
        labelled(tmp_path, files)
    with pytest.raises(InputError, match=r"no recording has a marked interval called 'sz'.*'arousal'"):
        labelled(tmp_path, files, markers=["sz"])
    assert spans(labelled(tmp_path, files, markers=["spindle"])["a.edf"]) == MARKED


def test_a_table_that_nobody_named_leaves_a_study_of_markers_as_it_is(tmp_path):
    labels = labelled(
        tmp_path, {"a_epochs.csv": "onset,duration\n1,2\n"}, [(5, None, "spike")], kind=MarkerLabels
    )
    assert [marker.onset_s for marker in labels["a.edf"].markers] == [5]


def test_a_hypnogram_neither_hides_annotations_nor_says_that_a_recording_was_read(tmp_path):
    files = dict.fromkeys(["a_stages.csv", "b_stages.csv"], "onset,duration,label\n0,30,N2\n")
    labels = labelled(tmp_path, files, [(290, 30, "non-convulsive seizure")], markers=SEIZURES)
    assert spans(labels["a.edf"]) == MARKED and set(notices(labels)) == {"tables-unused", "not-reviewed"}


def test_onsets_alone_make_no_intervals(tmp_path):
    with pytest.raises(InputError, match=r"no recording has a marked interval.*1 marks have no duration"):
        labelled(tmp_path, {"a_events.tsv": "onset\ttrial_type\n5\tspike\n"})


def test_a_table_may_name_the_subjects_and_must_tell_them_apart(tmp_path):
    manifest, _ = cohort(tmp_path, {"log.csv": "file,animal,start,end\na,Tom,1,2\nb.edf,Tom,,\n"})
    assert [entry.subject for entry in manifest.entries] == ["Tom", "Tom"]
    labels = labelled(tmp_path, {"log.csv": "cage,start,end\n1,1,2\n"}, table="log.csv")
    assert "line 2 may be about a.edf or b.edf" in labels["a.edf"].problem


def test_a_file_of_two_animals_needs_a_column_for_them(tmp_path):
    files = {
        "manifest.csv": "path,subject\na.edf,Tom\nb.edf,Jerry\n",
        "a.csv": "rat,start,end\nTom,290,320\n",
    }
    manifest, facts = cohort(tmp_path, files)
    tom, jerry = manifest.entries
    manifest = replace(manifest, entries=(tom, replace(jerry, location=tom.location)))
    labels = label(IntervalLabels(), Study(), manifest, facts)
    assert (spans(labels["a.edf"]), spans(labels["b.edf"])) == (MARKED, [])
    (tmp_path / "a.csv").write_text("start,end\n290,320\n")
    assert "Add a `subject`" in label(IntervalLabels(), Study(), manifest, facts)["a.edf"].problem


def test_a_mark_keeps_its_row(tmp_path):
    manifest, facts = cohort(tmp_path, {"a_events.tsv": "onset;trial_type;value\n1;probe;0,25\n"})
    (mark,) = MarkReader(IntervalLabels(), manifest, facts).read(manifest.entries[0], list)
    assert (mark.text, mark.number("value"), mark.cells["value"]) == ("probe", 0.25, "0,25")


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        ("chb01/chb01_01.edf chb01/chb01_02.edf chb02/chb02_01.edf", "chb01 chb01 chb02"),
        ("PN00-1.edf PN00-2.edf PN01-1.edf", "PN00 PN00 PN01"),
        ("edf/dev/aaab/s001_2003/aaab_s001_t000.edf edf/train/aaac/s002/aaac_s002_t001.edf", "aaab aaac"),
        ("Tom/day1_x.edf Tom/day2_x.edf Jerry/day1_x.edf", "Tom Tom Jerry"),
        ("sham/rat1_a.edf sham/rat2_a.edf kainate/rat3_a.edf", "rat1 rat2 rat3"),
        ("pre_rat1.edf post_rat1.edf pre_rat2.edf", "rat1 rat1 rat2"),
        ("Tom_day1.edf Tom_day2.edf Jerry_1.edf", "Tom Tom Jerry"),
        ("one.edf two.edf", ""),
    ],
)
def test_subjects_show_in_names(names, subjects):
    assert list(subjects_of(names.split()).values()) == subjects.split()
