"""NWB's invalid times, marks and locks."""

import fcntl
import warnings

import numpy as np
import pynwb
import pytest
from pynwb.event import EventsTable
from pynwb.misc import AnnotationSeries

from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.recording import Annotation
from tests.readers.files import samples_of
from tests.readers.vendors import COUNTS, nwb

PAUSED = {"timestamps": np.r_[0:200, 1200:1400] / 100}


def invalid(*spans):
    return lambda content: [content.add_invalid_time_interval(float(a), float(b)) for a, b in spans]


@pytest.mark.parametrize(
    ("timing", "spans", "stretches", "kept"),
    [
        ({"rate": 100.0}, [(1, 2.5)], [(0, 1), (2.5, 1.5)], np.r_[0:100, 250:400]),
        ({"rate": 100.0}, [(1.5, 2), (1, 3), (9, 10)], [(0, 1), (3, 1)], np.r_[0:100, 300:400]),
        ({"rate": 100.0, "starting_time": 10.0}, [(0, 11), (13, np.nan)], [(1, 2)], np.r_[100:300]),
        (
            PAUSED,
            [(1.5, 12.5), (13, 13.1)],
            [(0, 1.5), (12.5, 0.5), (13.1, 0.9)],
            np.r_[:150, 250:300, 310:400],
        ),
    ],
)
def test_invalid_times_are_gaps(tmp_path, timing, spans, stretches, kept):
    recording = read(nwb(tmp_path / "a.nwb", [timing], add=invalid(*spans)))
    np.testing.assert_allclose([(s.onset_s, s.duration_s) for s in recording.stretches], stretches)
    np.testing.assert_allclose(samples_of(recording), COUNTS[:, kept], atol=0.01)
    np.testing.assert_allclose(recording.channels[1].read(90, 999), COUNTS[1, kept[90:]], atol=0.01)
    assert recording.annotations == (Annotation(13 - timing.get("starting_time", 0), 0.5, "seizure"),)
    assert [notice.code for notice in recording.notices] == ["invalid-times"]


def test_invalid_times_of_another_series_cost_no_eeg(tmp_path):
    def add(content):
        wheel = pynwb.TimeSeries(name="wheel", data=np.arange(40), unit="m", rate=10.0)
        content.add_acquisition(wheel)
        content.add_invalid_time_interval(0.0, 2.0, timeseries=[wheel])
        content.add_invalid_time_interval(3.0, 4.0, timeseries=[content.acquisition["s0"]])

    np.testing.assert_allclose(samples_of(read(nwb(tmp_path / "a.nwb", add=add))), COUNTS[:, :300], atol=0.01)


def test_a_file_that_is_invalid_throughout_says_so(tmp_path):
    with pytest.raises(InputError, match="all of its signal as invalid"):
        read(nwb(tmp_path / "a.nwb", add=invalid((0, 4))))


def test_marks_in_event_tables_and_series_are_read(tmp_path):
    def add(content):
        noted, named = (EventsTable(name=name, description="") for name in ("review", "ripple"))
        noted.add_event(timestamp=12.0, duration=0.1, annotation="spike")
        noted.add_event(timestamp=10.5, duration=np.nan, annotation="blink")
        named.add_event(timestamp=11.0)
        content.add_events_table(noted)
        content.create_processing_module("detector", "").add(named)
        with warnings.catch_warnings():  # Deprecated, but in many files.
            warnings.simplefilter("ignore")
            content.add_acquisition(AnnotationSeries(name="notes", data=["spike"], timestamps=[12.5]))

    recording = read(nwb(tmp_path / "a.nwb", [{"rate": 100.0, "starting_time": 10.0}], add=add))
    marks = [(note.onset_s, round(note.duration_s, 6), note.text) for note in recording.annotations]
    assert marks == [
        (0.5, 0, "blink"),
        (1, 0, "ripple"),
        (2, 0.1, "spike"),
        (2.5, 0, "spike"),
        (3, 0.5, "seizure"),
    ]


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_pynwb_has_open_is_read_and_stays_open(tmp_path, mode):
    with pynwb.NWBHDF5IO(nwb(tmp_path / "a.nwb"), mode) as io:
        series = io.read().acquisition["s0"]
        np.testing.assert_allclose(samples_of(read(tmp_path / "a.nwb")), COUNTS, atol=0.01)
        assert series.data[0, 0] == COUNTS[0, 0] + 7


def test_a_writers_lock_is_not_called_damage(tmp_path):
    with nwb(tmp_path / "a.nwb").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="open for writing"):
            read(tmp_path / "a.nwb")
