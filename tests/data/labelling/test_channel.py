import pytest

from neurofold.data.labelling.channel import label
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.validation.facts import ChannelFacts, Facts
from neurofold.errors import InputError
from neurofold.readers.recording import Stretch
from neurofold.study.load import changed, load_study

HEADER = "subject,channel,label,start_s,stop_s\n"


@pytest.fixture
def labelled(tmp_path):
    def make(table, changes=None, own=None, names=("LA1", "LA2", "EEG FP1-REF", "ECG")):
        if table:
            (tmp_path / "channels.csv").write_text(table)
        study = changed(load_study("focus"), {"preprocessing.rate_hz": 512, **(changes or {})})
        shares = {"flat_share": 0, "clipped_share": 0, "missing_share": 0}
        channels = [ChannelFacts(name=name, rate_hz=512, unit="uV", std=1, **shares) for name in names]
        facts = Facts(modality="eeg", signal_hash="", channels=channels, stretches=[Stretch(0, 800)])
        manifest = Manifest("manifest.csv", str(tmp_path), (Entry("a/b.edf", "", "007", own),))
        return label(study.labels, study, manifest, {"a/b.edf": facts})["a/b.edf"]

    return make


def spans(labels):
    return [(span.channel, span.label, span.start_s, span.stop_s) for span in labels.spans]


def test_rows_are_matched_by_subject_and_under_any_spelling(labelled):
    found = labelled(HEADER + "007,la1,focal,,\n007,FP1,non-focal,10,60\n7,LA2,focal,,\n007,ECG,focal,,\n")
    assert spans(found) == [("LA1", "focal", 0, None), ("EEG FP1-REF", "non-focal", 10, 60)]
    assert {n.code for n in found.notices} == {"labels-unused", "channels-unused", "channels-unlabelled"}


def test_channels_without_a_row_have_the_label_of_the_recording(labelled):
    assert spans(labelled(None, own="focal")) == [(None, "focal", 0, None)]
    found = labelled("path,channel,label\n.\\a\\b.edf,LA1,focal\na/b.edf,LA2,\n", own="non-focal")
    assert spans(found) == [("LA1", "focal", 0, None), ("EEG FP1-REF", "non-focal", 0, None)]


def test_depth_contacts_are_not_taken_for_scalp_electrodes_of_another_name(labelled):
    table = HEADER + "007,T7,focal,,\n"
    assert spans(labelled(table, names=("T3", "T7"))) == [("T7", "focal", 0, None)]
    assert "no channel 'T7'" in labelled(table, names=("T3", "T4")).problem


def test_case_does_not_matter_and_an_unknown_label_is_reported(labelled):
    found = labelled(HEADER + "007,LA1,FOCAL,,\n007,LA2,focl,,\n")
    assert spans(found)[0] == ("LA1", "focal", 0, None)
    assert "line 3 ('focl')" in found.notices[-1].message


def test_a_montage_is_labelled_by_its_own_channels(labelled):
    montage = {"preprocessing.signal": [{"name": "bipolar", "pairs": ["LA1-LA2"]}]}
    assert spans(labelled(HEADER + "007,LA1-LA2,focal,,\n", montage)) == [("LA1-LA2", "focal", 0, None)]


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("007,LA11,focal,,\n", "no channel 'LA11' (line 2 of its labels). Did you mean 'LA1'?"),
        ("007,LA1,focal,0,30\n007,la1,non-focal,20,\n", "two labels for LA1, in lines 2 and 3"),
        ("008,LA1,focal,,\n", "no labelled channel"),
    ],
)
def test_a_recording_that_cannot_be_labelled_says_why(labelled, rows, problem):
    assert problem in labelled(HEADER + rows).problem


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (None, {}, "gives no labels"),
        ("channel,label\nLA1,focal\n", {}, "whose channels"),
        ("subject,channel,label,end\n007,LA1,focal,60\n", {}, "would be ignored"),
        (HEADER + "007,LA1,focal,60,30\n", {}, "line 2.*not after the start"),
        (HEADER + ",LA1,focal,,\n", {}, "line 2.*blank"),
        (HEADER + "007,LA1,focal,,\n", {"preprocessing.per_channel": False}, "per_channel=true"),
        (HEADER + "007,LA1,focal,,700\n", {"folds": "time-split"}, "Lower folds.train_s"),
    ],
)
def test_a_bad_table_is_refused(labelled, table, changes, message):
    with pytest.raises(InputError, match=message):
        labelled(table, changes)
