from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from neurofold.data.labelling.windows import read_event_times
from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.events.rule import Rule
from neurofold.prediction.diagnose import Diagnosis
from neurofold.readers.recording import Stretch
from neurofold.report.intervals.subject_events import OVERLAPPING, UNDATED, subjects_of
from neurofold.report.outputs.intervals import szcore_table
from neurofold.storage.tables import write_table
from neurofold.study.load import load_study
from neurofold.targets.base import target_of

START = datetime(2024, 3, 4, 23, 30)
RULE = {"merge_s": 5, "shortest_s": 10}


@pytest.fixture(scope="module")
def hour():
    """The answer for an hour that starts so long after START, with high scores in these spans."""
    target = target_of(load_study("seizures"))
    calibration = Calibration(level="event", parameters=RULE, subjects=1)

    def make(at_s, *spans, subject="rat", **columns):
        onsets = np.arange(3600.0)
        scores = sum((0.9 * ((onsets >= a) & (onsets < b)) for a, b in spans), np.full(3600, 1e-6))
        steps = pd.DataFrame({"onset_s": onsets, "stop_s": onsets + 1, "predicted_score": scores})
        fields = target.answer(steps, calibration)
        for event in fields["values"]["events"]:
            event["channels"] = [f"C{at_s}"]
        start = None if at_s is None else START + timedelta(seconds=at_s)
        facts = Facts(modality="eeg", signal_hash="", stretches=(Stretch(0, 3600),), start=start)
        return Diagnosis(Entry(f"{at_s}.edf", f"{at_s}.edf", subject, columns=columns), facts=facts, **fields)

    return make


def spans(*diagnoses):
    (subject,) = subjects_of(diagnoses, Rule(**RULE))
    return [(event.onset_s, event.stop_s) for event in subject.events], subject


@pytest.mark.parametrize(
    ("first", "at_s", "second", "expected"),
    [
        ((3570, 3600), 3600, (0, 20), [(3570, 3620)]),
        ((3594, 3600), 3600, (0, 6), [(3594, 3606)]),  # Neither part is an event by itself.
        ((3594, 3600), 3601, (0, 6), [(3594, 3607)]),  # Headers round their times.
        ((3570, 3598), 3600, (2, 20), [(3570, 3620)]),
        ((3570, 3590), 3600, (0, 20), [(3570, 3590), (3600, 3620)]),
        ((3570, 3600), 7200, (0, 20), [(3570, 3600), (7200, 7220)]),
        ((3594, 3600), 7200, (0, 6), []),
    ],
)
def test_events_are_joined_across_a_border_and_not_across_a_gap(hour, first, at_s, second, expected):
    assert spans(hour(at_s, second), hour(0, first))[0] == expected


def test_files_without_a_start_or_at_the_same_time_are_not_joined(hour):
    found, subject = spans(hour(None, (3570, 3600)), hour(None, (0, 20)))
    assert len(found) == 2 and subject.note == UNDATED
    found, subject = spans(hour(0, (100, 130)), hour(0, (100, 130)))
    assert len(found) == 2 and subject.note == OVERLAPPING


def test_the_rows_are_a_timeline_that_the_epileptogenesis_presets_read(hour, tmp_path):
    given = [
        hour(0, (60, 80), (3570, 3600), stimulation="2024-03-04 23:45"),
        hour(3600, (0, 20)),
        hour(86_400, (0, 30)),
        hour(0, subject="spared", stimulation="25/02/2024 10:00"),
        hour(0, subject="control"),
    ]
    table = pd.DataFrame([one.row(None) for one in subjects_of(given, Rule(**RULE))])
    write_table(table, path := tmp_path / "timeline.csv")
    assert read_event_times(str(path))[0] == {
        "rat": {
            "stimulation": datetime(2024, 3, 4, 23, 45),
            "first_seizure": datetime(2024, 3, 5, 0, 29, 30),
        },
        "spared": {"stimulation": datetime(2024, 2, 25, 10)},
        "control": {},
    }
    figures = table.set_index("subject")[["events", "events_per_day", "median_duration_s", "sum_duration_s"]]
    assert list(figures.loc["rat"]) == [3, 24, 30, 100] and figures.loc["control", "events_per_day"] == 0


def test_an_undated_seizure_is_not_read_as_none(hour, tmp_path):
    row = spans(hour(None, (60, 80), stimulation="2024-03-04 23:45"))[1].row(None)
    write_table(pd.DataFrame([row]), path := tmp_path / "timeline.csv")
    with pytest.raises(InputError, match="first_seizure"):
        read_event_times(str(path))


def test_the_table_is_szcores(hour, tmp_path):
    head = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"
    for diagnosis, row in (
        (hour(0, (60, 80)), "60.0\t20.0\tsz\t0.9\tC0\t2024-03-04 23:30:00\t3600\n"),
        (hour(None), "0.0\t3600\tbckg\tn/a\tn/a\tn/a\t3600\n"),
    ):
        write_table(szcore_table(diagnosis, "sz"), path := tmp_path / "events.tsv")
        assert path.read_text().replace("3600.0", "3600") == head + row
