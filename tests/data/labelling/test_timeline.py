from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from neurofold.data.labelling.timeline import label
from neurofold.data.labelling.windows import read_event_times
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.read import read_manifest
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError
from neurofold.readers.recording import Stretch
from neurofold.study.load import load_study
from neurofold.targets.labels import classify

ZERO = datetime(2021, 3, 10, 10, 30)
HEADER = "subject,stimulation,first_seizure\n"
CLASSES = ("baseline", "early", "late", "epileptogenesis")


def day(number):
    return "" if number is None else ZERO + timedelta(days=number)


def file(animal, start_day, *stretches_h):
    """A recording; its stretches are (onset, length) in hours."""
    stretches = tuple(Stretch(3600 * onset, 3600 * length) for onset, length in stretches_h)
    return animal, Facts(modality="eeg", signal_hash="", stretches=stretches, start=day(start_day) or None)


def weeks(animal, first_day=-5):
    return file(animal, first_day, (0, 24 * 30))


@pytest.fixture
def labelled(tmp_path):
    def run(timeline, files, *overrides, preset="epileptogenesis-staging", start=None):
        rows = [f"{name},{day(first)},{day(second)}\n" for name, (first, second) in timeline.items()]
        (tmp_path / "timeline.csv").write_text(HEADER + "".join(rows))
        entries = tuple(Entry(f"{i}.edf", "", animal, start=start) for i, (animal, _) in enumerate(files))
        facts = {entry.name: found for entry, (_, found) in zip(entries, files, strict=True)}
        study = load_study(preset, overrides=overrides)
        labels = label(study.labels, study, Manifest("manifest.csv", str(tmp_path), entries), facts)
        return [labels[entry.name] for entry in entries]

    return run


def hours_of(labels, hours=24 * 30):
    """For each class, the first and last day and the number of the recording's hours that have it."""
    onsets = np.arange(hours) * 3600.0
    found = classify(
        labels, pd.DataFrame({"onset_s": onsets, "stop_s": onsets + 3600, "channel": ""}), CLASSES
    )
    own = {CLASSES[i]: np.flatnonzero(found == i) for i in set(found) - {-1}}
    return {name: (at[0] / 24, (at[-1] + 1) / 24, len(at)) for name, at in own.items()}


def messages(labels):
    return {notice.code: notice.message for notice in labels.notices}


def test_the_presets_windows(labelled):
    [staged] = labelled({"a": (0, 20)}, [weeks("a")])
    assert hours_of(staged) == {"baseline": (2, 5, 72), "early": (5, 8, 72), "late": (22, 25, 72)}
    assert not staged.notices and not staged.control
    [detected] = labelled({"a": (0, 20)}, [weeks("a")], preset="epileptogenesis")
    assert hours_of(detected) == {"baseline": (2, 5, 72), "epileptogenesis": (11, 14, 72)}


def test_hourly_and_day_long_files_give_the_same_labels_on_the_same_clock(labelled):
    def on_the_clock(hours_per_file):
        files = [file("a", -4.01 + h / 24, (0, hours_per_file)) for h in range(0, 240, hours_per_file)]
        onsets = np.arange(0, 3600 * hours_per_file, 600.0)
        segments = pd.DataFrame({"onset_s": onsets, "stop_s": onsets + 600, "channel": ""})
        each = labelled({"a": (0, 5)}, files)
        return np.hstack([[one.clock_s + onsets, classify(one, segments, CLASSES)] for one in each])

    hourly = on_the_clock(1)
    np.testing.assert_allclose(hourly, on_the_clock(24), rtol=0, atol=1e-3)
    assert set(hourly[1]) == {-1, 0, 1, 2}


def test_a_window_that_falls_in_a_gap_is_missing(labelled):
    [labels] = labelled({"a": (0, 20)}, [file("a", -1, (0, 24), (24 * 19, 24))])
    assert labels.names == {"baseline", "late"}
    assert messages(labels)["missing-window"].startswith("a has no 'early' window: no recording")


def test_overlapping_windows_are_named_and_their_overlap_has_no_label(labelled):
    short, usual = labelled({"rat-4": (0, 5.5), "b": (0, 20)}, [weeks("rat-4"), weeks("b")])
    assert hours_of(short) == {"baseline": (2, 5, 72), "early": (5, 7.5, 60), "late": (8, 10.5, 60)}
    assert "rat-4 has overlapping windows: 'early' and 'late' share 12 hours" in short.notices[0].message
    assert not usual.notices


def test_windows_that_become_one_class_do_not_conflict(labelled):
    [labels] = labelled({"a": (0, 5.5)}, [weeks("a")], "labels.rename={late: early}")
    assert hours_of(labels.mapped({"early": "early", "late": "early"})) == {"early": (5, 10.5, 132)}
    assert not labels.notices


def test_epileptogenesis_ends_with_the_first_seizure(labelled):
    cut, gone = labelled({"a": (0, 7), "b": (0, 5)}, [weeks("a"), weeks("b")], preset="epileptogenesis")
    assert hours_of(cut)["epileptogenesis"] == (11, 12, 24)
    assert "a has, as its 'epileptogenesis' window, only 24 hours" in messages(cut)["short-window"]
    assert gone.names == {"baseline"}
    assert "b has no 'epileptogenesis' window" in messages(gone)["missing-window"]


def test_an_animal_that_never_seized_lacks_only_the_late_window(labelled):
    [labels] = labelled({"a": (0, None)}, [weeks("a")])
    assert labels.names == {"baseline", "early"} and not labels.control
    assert messages(labels) == {
        "missing-window": "a has no 'late' window: the timeline gives it no first seizure."
    }


def test_a_controls_windows_lie_as_long_after_its_first_recording_as_the_others(labelled):
    timeline = {"a": (0, 10), "b": (0, 14), "c": (None, None)}
    files = [weeks("a", -4), weeks("b", -6), weeks("c", 100)]
    control = labelled(timeline, files)[2]
    assert control.control
    assert hours_of(control) == {"baseline": (2, 5, 72), "early": (5, 8, 72), "late": (14, 17, 72)}
    control = labelled(timeline, files, "labels.control_days={first_seizure: 30}")[2]
    assert hours_of(control)["late"] == (27, 30, 72)


def test_animals_without_a_row_or_any_window_are_named_once(labelled):
    timeline = {"a": (0, 20), "wrong-year": (365, 385)}
    files = [weeks("a"), weeks("wrong-year"), weeks("unlisted"), weeks("unlisted", 40)]
    with pytest.raises(
        InputError, match=r"2 problems\n.*unlisted has no row.*\n.*wrong-year has no recording in"
    ):
        labelled(timeline, files)
    labels = labelled(timeline, files, "validation.on_failure=exclude")
    assert [bool(one.problem) for one in labels] == [False, True, True, True]


def test_a_recording_needs_a_start_and_the_manifests_comes_first(labelled):
    assert "no place on the timeline of a" in labelled({"a": (0, 20)}, [file("a", None, (0, 1))])[0].problem
    assert labelled({"a": (0, 20)}, [file("a", -1, (0, 1))], start=day(1))[0].names == {"early"}


def test_recordings_that_cover_the_same_time_are_named(labelled):
    labels = labelled({"a": (0, 20)}, [weeks("a"), weeks("a", -4)])
    assert "0.edf and 1.edf" in messages(labels[0])["overlapping-recordings"]


def test_the_manifest_must_name_animals_and_some_must_be_stimulated(labelled):
    with pytest.raises(InputError, match="names no animals"):
        labelled({"a": (0, 20)}, [weeks(None)])
    with pytest.raises(InputError, match="no recorded animal a stimulation"):
        labelled({"a": (None, None)}, [weeks("a")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "a,2021-03-10,\na,,", "line 3: 'a' in column 'subject' is listed twice"),
        (HEADER + ",2021-03-10,", "line 2: '' in column 'subject' is blank"),
        (HEADER + "a,2021-03-10,2021-03-09", "line 2: the first seizure of a follows no stimulation"),
        (HEADER + "a,,2021-03-09", "the first seizure of a follows no stimulation"),
        (
            HEADER + "a,2021-03-10,\nb,2021-03-10,soon",
            "line 3: 'soon' in column 'first_seizure' is not a date",
        ),
        (HEADER + "a,03/04/2021,", "may have the day or the month first"),
        ("subject,stimulation,first_siezure\na,,", "Rename 'first_siezure' to 'first_seizure'"),
    ],
)
def test_a_faulty_timeline_is_refused(tmp_path, text, message):
    (path := tmp_path / "timeline.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_event_times(str(path))


def test_both_columns_settle_the_order_of_day_and_month(tmp_path):
    (path := tmp_path / "timeline.csv").write_text(
        "Animal;Stimulation;First seizure\n007;03.04.2021;23.04.2021"
    )
    events = read_event_times(str(path))[0]["007"]
    assert events["first_seizure"] - events["stimulation"] == timedelta(days=20)


@pytest.mark.parametrize(
    ("start", "stimulation", "warned"),
    [
        ("10:00", "11:00", False),
        ("10:00+02:00", "11:00+02:00", False),
        ("10:00+02:00", "09:00Z", False),
        ("10:00+02:00", "11:00", True),
        ("10:00", "11:00+02:00", True),
    ],
)
@pytest.mark.parametrize("stated_by", ["manifest", "file"])
def test_offsets_move_no_window(tmp_path, start, stimulation, warned, stated_by):
    (tmp_path / "timeline.csv").write_text(f"{HEADER}a,2021-04-03 {stimulation},#N/A\n")
    (tmp_path / "manifest.csv").write_text(f"path,subject,start\na.nwb,a,2021-04-03 {start}\n")
    manifest, facts = read_manifest(str(tmp_path)), weeks("a")[1]
    if stated_by == "file":
        (entry,) = manifest.entries
        facts = facts.model_copy(update={"start": entry.start, "utc_offset_s": entry.utc_offset_s})
        manifest = Manifest("manifest.csv", str(tmp_path), (Entry("a.nwb", "", "a"),))
    study = load_study("epileptogenesis")
    labels = label(study.labels, study, manifest, {"a.nwb": facts})["a.nwb"]
    assert (labels.spans[0].label, labels.spans[0].stop_s) == ("baseline", 3600)
    assert ("utc-offset" in messages(labels)) == warned
    assert "#N/A on line 2 in 'first_seizure'" in messages(labels)["error-values"]
