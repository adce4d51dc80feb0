import numpy as np
import pandas as pd
import pytest

from neurofold.data.labelling.latency import label
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.errors import InputError
from neurofold.evaluation.survival.curves import ELAPSED, EVENT, LANDMARK, TIME
from neurofold.study.load import load_study
from neurofold.targets.base import target_of
from tests.data.labelling.test_timeline import day, file

STUDY = load_study("epileptogenesis-forecast")


@pytest.fixture
def labelled(tmp_path):
    def run(timeline, files, study=STUDY):
        columns = ["subject", "stimulation", "first_seizure", "followed_until"]
        rows = [[name, *map(day, days)] for name, days in timeline.items()]
        pd.DataFrame(rows, columns=columns[: len(rows[0])]).to_csv(tmp_path / "timeline.csv", index=False)
        entries = tuple(Entry(f"{i}.edf", "", animal) for i, (animal, _) in enumerate(files))
        facts = {entry.name: found for entry, (_, found) in zip(entries, files, strict=True)}
        found = label(study.labels, study, Manifest("manifest.csv", str(tmp_path), entries), facts)
        labels = target_of(study).read(found).labels
        return [labels[entry.name] for entry in entries]

    return run


def truths(labels, hours=6):
    """The time left, the event, the time passed and the landmark, of each labelled hour."""
    onsets = np.arange(hours) * 3600.0
    segments = pd.DataFrame({"onset_s": onsets, "stop_s": onsets + 3600, "channel": ""})
    rows = pd.DataFrame(target_of(STUDY).encode(labels, segments)).query("label == 0")
    return rows.reindex(columns=[TIME, EVENT, ELAPSED, LANDMARK]).to_numpy().tolist()


def test_only_recordings_between_the_stimulation_and_the_seizure_have_a_time(labelled):
    files = [file("a", start, (0, 6)) for start in (-1, -0.125, 2.75, 9.875, 11)]
    before, across, latent, seizing, after = map(truths, labelled({"a": (0, 10)}, files))
    assert across == [[9.875, 1, 0.125, 1]] * 3
    assert latent == [[7, 1, 3, 3]] * 6
    assert before == seizing == after == []


@pytest.mark.parametrize(("until", "left", "warned"), [(None, 6, True), (30, 27.75, False)])
def test_an_animal_without_a_seizure_is_censored_and_a_control_is_not(labelled, until, left, warned):
    files = [file("a", 2, (0, 6)), file("a", 8, (0, 6)), file("c", 2, (0, 6))]
    first, _, control = labelled({"a": (0, None, until), "c": (None, None, until)}, files)
    assert truths(first)[0] == [left, 0, 2.25, 3]
    assert [notice.code for notice in first.notices] == (["follow-up"] if warned else [])
    assert control.control and not truths(control)


def test_a_long_file_is_cut_at_the_landmarks_so_its_length_tells_nothing(labelled):
    [labels] = labelled({"a": (0, 3.5)}, [file("a", -0.5, (0, 96))])
    assert truths(labels, 96) == [[3.5 - days, 1, days, days] for days in (1, 2, 3) for _ in range(24)]


@pytest.mark.parametrize(
    ("events", "cause"),
    [((0, 1), "a has no recording that ends between"), ((0, None, -1), "a was followed until")],
)
def test_an_animal_that_cannot_be_labelled_is_named(labelled, events, cause):
    with pytest.raises(InputError, match=cause):
        labelled({"a": events}, [file("a", 2, (0, 6))])


def test_another_kind_of_target_is_refused(labelled):
    with pytest.raises(InputError, match="target=survival"):
        labelled({"a": (0, 9)}, [file("a", 2, (0, 6))], load_study("eeg", overrides=["labels=latency"]))
