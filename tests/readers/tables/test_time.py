"""Time columns, the lines above a text file's samples, and dates."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from neurofold.data.manifests.read import read_manifest
from neurofold.data.validation.facts import measure
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.recording import Hints, Stretch
from neurofold.readers.tables.cells import BadCell
from neurofold.readers.tables.times import clock_seconds, parse_datetimes
from tests.readers import vendors
from tests.readers.files import samples_of, signal, write

VALUES = signal(2, 2048)
FRAME = pd.DataFrame(VALUES.T, columns=["AF7", "AF8"])
EVEN = np.arange(2048) / 256
PAUSED = EVEN + 30 * (EVEN >= 3)
DATES = pd.Timestamp("2021-04-03 23:59:58") + pd.to_timedelta(PAUSED, "s")
COLUMNS = {
    "timestamp": (1.6e9 + PAUSED).round(3),
    "TimeStamp": (1.6e12 + 1000 * PAUSED).round(),
    "lsl_clock": 81234.5 + PAUSED,
    "Time": 1000 * PAUSED,
    "Zeit [s]": PAUSED,
    "time_us": 1e6 * PAUSED,
    "Time:256Hz": PAUSED,
    "x": PAUSED.round(4),
    "recorded": 1.6e18 + 1e9 * PAUSED,
    "serial time": 44289.5 + PAUSED / 86400,
    "when": DATES,
    "lag": pd.to_timedelta(PAUSED, "s"),
    "minutes": PAUSED / 60,
    "ts": 1000 * PAUSED,
    "micros": (1e6 * PAUSED).round().astype(int),
    "millis": (1e3 * PAUSED).round().astype(int),
    "arrival": 500 + PAUSED[::8].repeat(8),
    "wall": DATES.strftime("%H:%M:%S.%f").str[:-3],
    "Datum": DATES.strftime("%d.%m.%Y %H:%M:%S,%f"),
}


def stretches(recording):
    return np.array([(one.onset_s, one.duration_s) for one in recording.stretches])


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize("name", COLUMNS)
def test_a_time_column_under_any_name_gives_the_rate_and_the_gaps(tmp_path, name, place):
    frame = FRAME.copy()
    frame.insert(place, name, COLUMNS[name])
    path = write(tmp_path / "a.csv", frame.to_csv(index=False))
    for hints in (Hints(), Hints(256)):
        recording = read(path, hints)
        assert [(c.name, c.rate_hz) for c in recording.channels] == [("AF7", 256), ("AF8", 256)]
        np.testing.assert_allclose(stretches(recording), [(0, 3), (33, 5)], atol=0.002)
    with pytest.raises(InputError, match="gives 256 Hz, but the rate is given as 250 Hz"):
        read(path, Hints(250))


def timed(path, times, name="timestamp", hints=Hints()):  # noqa: B008
    return read(write(path / "a.csv", FRAME.assign(**{name: times}).to_csv(index=False)), hints)


RANDOM = np.random.default_rng(0)
ROUGH = {
    "hundredths": lambda times: times.round(2),
    "one stamp to a packet": lambda times: times[::16].repeat(16),
    "late packets": lambda times: (times[15::16] + RANDOM.uniform(0, 0.03, 128)).repeat(16),
    "jitter": lambda times: times + RANDOM.normal(0, 0.0005, 2048),
    "a stall": lambda times: np.maximum.accumulate(times + 0.2 * (np.arange(2048) == 1500)),
    "one late sample": lambda times: times + 0.02 * (np.arange(2048) == 1500),
    "blank cells": lambda times: np.where(np.arange(2048) % 97 == 5, np.nan, times),
}


@pytest.mark.parametrize("form", ROUGH)
def test_rough_times_show_real_gaps_and_no_others(tmp_path, form):
    for times, expected in ((EVEN, [(0, 8)]), (PAUSED, [(0, 3), (33, 5)])):
        recording = timed(tmp_path, 1.6e9 + ROUGH[form](times))
        assert recording.channels[0].rate_hz == 256
        np.testing.assert_allclose(stretches(recording), expected, atol=0.04)


def test_one_lost_sample_many_gaps_and_restarts(tmp_path):
    assert timed(tmp_path, EVEN + (EVEN >= 3) / 256).stretches == (Stretch(0, 3), Stretch(3 + 1 / 256, 5))
    np.testing.assert_allclose(
        stretches(timed(tmp_path, EVEN + EVEN // 0.25)), [(1.25 * n, 0.25) for n in range(32)]
    )
    assert timed(tmp_path, EVEN % 2).stretches == tuple(Stretch(2 * n, 2) for n in range(4))


def test_a_count_of_samples_gives_no_rate_but_shows_gaps(tmp_path):
    with pytest.raises(InputError, match="does not state its sampling rate"):
        timed(tmp_path, PAUSED * 256, "time")
    assert timed(tmp_path, PAUSED * 256, "sample", Hints(256)).stretches == (Stretch(0, 3), Stretch(33, 5))


def test_an_assumed_unit_of_time_is_said(tmp_path):
    assert [notice.code for notice in timed(tmp_path, EVEN, "time").notices] == ["time-unit"]


@pytest.mark.parametrize(
    "head", ["time_s,Fp1,Cz\ns,uV,uV", "t,Fp1,Cz\n[sec],[µV],[µV]", "Time (s),Fp1,Cz\ns,uV,uV"]
)
def test_a_row_of_units_and_a_blank_time(tmp_path, head):
    recording = read(write(tmp_path / "a.csv", f"{head}\n0,1,2\n0.01,5,3\n,2,8\n0.03,4,1\n0.04,0,7\n"))
    assert [(c.name, c.rate_hz, c.unit) for c in recording.channels] == [
        ("Fp1", 100, "uV"),
        ("Cz", 100, "uV"),
    ]
    assert recording.stretches == (Stretch(0, 0.05),)


def test_time_beside_a_matlab_matrix(tmp_path):
    savemat(tmp_path / "a.mat", {"eeg": VALUES, "timestamps": PAUSED})
    assert read(tmp_path / "a.mat").stretches == (Stretch(0, 3), Stretch(33, 5))


@pytest.mark.parametrize(
    "line",
    ["%Sample Rate = 256 Hz", "# Sampling frequency (Hz): 256.0", "fs,256", "# srate=0.256 kHz", "Rate: 256"],
)
def test_a_rate_above_the_samples(tmp_path, line):
    path = write(tmp_path / "a.txt", f"% Heart rate: 60\n{line}\n{FRAME.to_csv(index=False)}")
    assert {channel.rate_hz for channel in read(path).channels} == {256}
    with pytest.raises(InputError, match="header gives 256 Hz"):
        read(path, Hints(500))


@pytest.mark.parametrize(
    "header", ["Sample Index, EXG Channel 0, EXG Channel 1, Other, Other, Timestamp\n", ""]
)
def test_openbci(tmp_path, header):
    frame = FRAME.assign(a=192, b=0, stamp=1.6e12 + EVEN[::8].repeat(8) * 1000).set_index(
        np.arange(2048) % 256
    )
    top = "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 256.0 Hz\n"
    recording = read(write(tmp_path / "a.txt", top + header + frame.to_csv(header=False).replace(",", ", ")))
    assert [(c.name, c.rate_hz, c.unit) for c in recording.channels[:2]] == [
        (f"EXG Channel {n}", 256, "uV") for n in (0, 1)
    ]
    assert (len(recording.channels), len(recording.stretches)) == (4, 1)
    np.testing.assert_allclose(samples_of(recording)[:2], VALUES, atol=1e-5)


@pytest.mark.parametrize("more", ["", ", recorded:04.03.21 09.30.00, subject:x, chan:4"])
def test_emotiv(tmp_path, more):
    top = f"title:x, sampling:128, labels:COUNTER AF3 T7 CQ_AF3{more}, units:emotiv\n"
    body = FRAME.assign(quality=4).set_index(np.arange(2048) % 129).to_csv(header=False)
    recording = read(write(tmp_path / "a.csv", top + body))
    assert [(c.name, c.rate_hz) for c in recording.channels] == [("AF3", 128), ("T7", 128), ("CQ_AF3", 128)]
    np.testing.assert_allclose(samples_of(recording)[:2], VALUES, atol=1e-5)


def test_serial_dates_of_spreadsheets(tmp_path):
    path = write(tmp_path / "m.csv", "path;start\na.edf;44289\nb.edf;44289,60417\nc.edf;2021-04-04\n")
    starts = [datetime(2021, 4, 3), datetime(2021, 4, 3, 14, 30), datetime(2021, 4, 4)]
    assert [entry.start for entry in read_manifest(str(path)).entries] == starts
    with pytest.raises(InputError, match="is not a date"):
        read_manifest(str(write(path, "path,start\na.edf,2021\n")))


def test_a_devices_own_ticks_show_gaps(tmp_path):
    ticks = (PAUSED * 32768).astype(int)
    assert timed(tmp_path, ticks, "tick", Hints(256)).stretches == (Stretch(0, 3), Stretch(33, 5))


def test_a_column_of_dates_beside_one_of_times(tmp_path):
    frame = FRAME.assign(Datum=DATES.strftime("%d.%m.%Y"), Uhr=DATES.strftime("%H:%M:%S.%f"))
    recording = read(write(tmp_path / "a.csv", frame.to_csv(index=False)))
    np.testing.assert_allclose(stretches(recording), [(0, 3), (33, 5)], atol=0.002)


@pytest.mark.parametrize("name", ["Left Temporal", "timeseries", "sample", "N"])
def test_a_signal_whose_name_sounds_like_time_is_not_dropped(tmp_path, name):
    frame = pd.DataFrame({"time_s": EVEN, name: VALUES[0].cumsum(), "count": np.arange(2048) % 4})
    assert [c.name for c in read(write(tmp_path / "a.csv", frame.to_csv(index=False))).channels] == [name]


def test_rows_in_reverse_order_are_refused(tmp_path):
    with pytest.raises(InputError, match="runs backwards"):
        timed(tmp_path, EVEN[::-1], hints=Hints(256))


@pytest.mark.parametrize("channels", [["AF7", "AF8"], [1, 2]])
def test_a_row_for_each_channel_and_time_is_refused(tmp_path, channels):
    frame = pd.DataFrame({"time": EVEN.repeat(2), "Channel": channels * 2048, "value": VALUES.T.ravel()})
    with pytest.raises(InputError, match="rows are of different channels"):
        read(write(tmp_path / "a.csv", frame.to_csv(index=False)))


@pytest.mark.parametrize("separator", ["\t", ",", " "])
def test_a_named_row_for_each_channel_as_eeglab_exports(tmp_path, separator):
    frame = FRAME.assign(Time=1000 * PAUSED)[["Time", "AF7", "AF8"]].T
    recording = read(write(tmp_path / "a.txt", frame.to_csv(sep=separator, header=False)))
    assert [(c.name, c.rate_hz) for c in recording.channels] == [("AF7", 256), ("AF8", 256)]
    assert recording.stretches == (Stretch(0, 3), Stretch(33, 5))
    np.testing.assert_allclose(samples_of(recording), VALUES, atol=1e-4)


def test_whole_seconds_give_the_true_rate(tmp_path):
    assert timed(tmp_path, (1.6e9 + 0.3 + PAUSED).astype(int)).channels[0].rate_hz == 256


def test_a_time_on_every_so_many_rows_is_checked(tmp_path):
    with pytest.raises(InputError, match="gives 256 Hz"):
        timed(tmp_path, np.where(EVEN % 0.5, np.nan, EVEN), hints=Hints(500))


def test_an_event_on_a_row_of_its_own_is_no_sample(tmp_path):
    lines = FRAME.assign(time_s=EVEN, Elements="").to_csv(index=False).splitlines()
    lines.insert(300, ",,1.167,/muse/elements/blink")
    np.testing.assert_allclose(
        samples_of(read(write(tmp_path / "a.csv", "\n".join(lines)))), VALUES, atol=1e-5
    )


def test_labcharts_titles_and_units(tmp_path):
    top = "Interval=\t0.00390625 s\nChannelTitle=\tEEG\tEMG\nRange=\t10 V\t10 V\nUnitName=\tmV\t*\n"
    body = FRAME.set_index(EVEN).to_csv(sep="\t", header=False)
    channels = read(write(tmp_path / "a.txt", top + body)).channels
    assert [(c.name, c.rate_hz, c.unit) for c in channels] == [("EEG", 256, "uV"), ("EMG", 256, "")]
    np.testing.assert_allclose(channels[0].read(0, 9), 1000 * VALUES[0, :9], rtol=1e-5)


@pytest.mark.parametrize(
    "cells",
    [
        ["2021-03-28T00:59:59Z", "2021-03-28T03:00:01+02:00"],
        ["27.03.2021 23:59:59,5", "28.03.2021 00:00:01,5"],
        ["3/27/2021 11:59:59 pm", "3/28/2021 12:00:01 am"],
        ["27-Mar-2021 20:29:59 -0330", "28 March 2021-00:00:01:000"],
    ],
)
def test_a_manifest_and_a_signal_read_a_time_alike(cells):
    first, second = parse_datetimes(cells)
    assert (second - first).total_seconds() == np.diff(clock_seconds(cells)) == 2


@pytest.mark.parametrize("cell", ["14:30", "2021-04-03 24:30", "2021-04-03 14:61", "2021/4/3 noon"])
def test_an_impossible_time_is_no_date(cell):
    with pytest.raises(BadCell, match="is not a date"):
        parse_datetimes([cell])


def test_a_row_of_totals_is_no_sample(tmp_path):
    text = FRAME.set_index(DATES).to_csv() + "Total,5.5,6.5\nMean,0.1,0.2\n"
    recording = read(write(tmp_path / "a.csv", text))
    np.testing.assert_allclose(samples_of(recording), VALUES, atol=1e-5)
    assert ["line 2050" in notice.message for notice in recording.notices] == [True]


def test_units_in_full_width_brackets(tmp_path):
    text = "time\uff08ms\uff09,Cz \uff08mV\uff09\n0,1\n10,5\n20,2\n30,4\n"
    (channel,) = read(write(tmp_path / "a.csv", text)).channels
    assert (channel.name, channel.rate_hz, channel.read(0, 1)[0]) == ("Cz", 100, 1000)


def two_parts(tmp_path, first, second, header="time"):
    """Two seconds at 100 Hz, twice. Each is a pattern with `{}` for the seconds, and the first second."""
    times = [
        pattern.format(f"{start + i / 100:06.3f}") for pattern, start in (first, second) for i in range(200)
    ]
    lines = [f"{time},{a:.2f},{b:.2f}\n" for time, (a, b) in zip(times, VALUES.T, strict=False)]
    return read(write(tmp_path / "a.csv", f"{header},Fz,Cz\n" + "".join(lines)))


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ("13/04/2021", "17/04/2021", 4),
        ("04/13/2021", "04/17/2021", 4),
        ("13.04.21", "17.04.21", 4),
        ("21-04-13", "21-04-17", 4),
        ("28/02/2020", "02/03/2020", 3),
        ("12/30/2021", "01/02/2022", 3),
        ("30-Apr-2021", "02-May-2021", 2),
        ("0 days", "3 days", 3),
    ],
)
@pytest.mark.parametrize(("header", "between"), [("time", " "), ("date,time", ",")])
def test_a_signals_dates_are_read_and_not_counted(tmp_path, first, second, days, header, between):
    parts = [(day + between + "10:00:{}", 0) for day in (first, second)]
    recording = two_parts(tmp_path, *parts, header)
    assert [stretch.onset_s for stretch in recording.stretches] == pytest.approx([0, days * 86400])
    assert (len(recording.channels), recording.notices) == (2, ())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2021-03-28T01:59:{}+01:00", "2021-03-28T03:00:{}+02:00"),
        ("31.10.2021 02:59:{} GMT+2", "31.10.2021 02:00:{} GMT+1"),
        ("03/04/2021 23:59:{}", "04/04/2021 00:00:{}"),
        ("04/03/2021 23:59:{}", "04/04/2021 00:00:{}"),
        ("31/12/21 23:59:{}", "01/01/22 00:00:{}"),
        ("3 avril 2021 23:59:{}", "4 avril 2021 00:00:{}"),
    ],
)
def test_a_change_of_offset_or_of_day_is_no_gap(tmp_path, first, second):
    recording = two_parts(tmp_path, (first, 58), (second, 0))
    assert (recording.stretches, recording.notices) == ((Stretch(0, 4),), ())


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [("03/04/2021", "07/04/2021", "day or the month"), ("3 avril 2021", "7 avril 2021", "cannot be read")],
)
def test_a_gap_of_unknown_length_is_refused(tmp_path, first, second, cause):
    with pytest.raises(InputError, match=f"line 202: .*{cause}"):
        two_parts(tmp_path, (first + " 10:00:{}", 0), (second + " 10:00:{}", 0))


@pytest.mark.parametrize("second", ["13/04/2021 10:00:{}", "17/04/2021 09:00:{}"])
def test_a_step_back_is_a_new_stretch_and_a_warning(tmp_path, second):
    recording = two_parts(tmp_path, ("17/04/2021 10:00:{}", 0), (second, 0))
    assert [stretch.duration_s for stretch in recording.stretches] == [2, 2]
    assert ["steps back at sample 201" in notice.message for notice in recording.notices] == [True]


def test_a_files_start_and_a_tables_time_follow_one_rule(tmp_path):
    pytest.importorskip("pynwb")
    vendors.nwb(tmp_path / "a.nwb", zone=timezone(timedelta(hours=2)))
    facts = measure(read(tmp_path / "a.nwb"))
    assert (
        [facts.start] == parse_datetimes([f"{vendors.START}+02:00"]) == [vendors.START - timedelta(hours=2)]
    )
    assert facts.utc_offset_s == 7200
