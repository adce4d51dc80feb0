import datetime
import tracemalloc

import edfio
import numpy as np
import pytest

from neurofold.errors import InputError
from neurofold.readers.formats import parse, read
from neurofold.readers.recording import Annotation, Hints, Stretch
from tests.readers.files import edf_bytes, patched, samples_of, signal, write

# Offsets of the first signal's fields in a file of two signals.
UNIT, PHYSICAL_MIN, PHYSICAL_MAX = 448, 464, 480
STEP_UV = 400 / 65535


@pytest.fixture
def load(tmp_path):
    return lambda raw, **hints: read(write(tmp_path / "pätient 1.EDF", raw), Hints(**hints))


@pytest.mark.parametrize("bdf", [False, True])
def test_any_range_of_samples(load, bdf):
    channel = load(edf_bytes(bdf=bdf)).channels[1]
    for start, stop in [(0, 400), (99, 101), (150, 160), (399, 400), (7, 7), (390, 999)]:
        assert channel.read(start, stop).dtype == np.float32
        np.testing.assert_allclose(channel.read(start, stop), signal()[1, start:stop], atol=STEP_UV)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        (b"UV", 1),
        (b"\xb5V", 1),
        ("µV".encode(), 1),
        ("\u03bcV".encode(), 1),
        (b"mV", 1e3),
        (b"V", 1e6),
        (b"nV", 1e-3),
    ],
)
def test_voltages_become_microvolts_whatever_the_hint(load, unit, factor):
    channel = load(patched(edf_bytes(), UNIT, unit), unit="mV").channels[0]
    assert channel.unit == "uV"
    np.testing.assert_allclose(channel.read(0, 400) / factor, signal()[0], atol=STEP_UV)


@pytest.mark.parametrize("unit", ["", "a.u."])
def test_a_blank_or_unknown_unit_is_never_taken_for_volts(load, unit):
    raw = patched(edf_bytes(), UNIT, unit.encode())
    assert load(raw).channels[0].unit == unit
    np.testing.assert_allclose(samples_of(load(raw)), signal(), atol=STEP_UV)
    np.testing.assert_allclose(samples_of(load(raw, unit="mV"))[0] / 1000, signal()[0], atol=STEP_UV)


def test_channels_keep_their_own_rates(load):
    signals = [edfio.EdfSignal(np.arange(2.0 * rate), rate, label="twice") for rate in (100, 500)]
    channels = load(edfio.Edf(signals).to_bytes()).channels
    assert [(c.name, c.rate_hz, c.samples) for c in channels] == [("twice", 100, 200), ("twice", 500, 1000)]
    np.testing.assert_allclose(channels[1].read(495, 505), np.arange(495, 505), atol=0.02)


def gapped(third=b"+7", fourth=b"+8"):
    raw = edf_bytes(annotations=[edfio.EdfAnnotation(2.5, 0.25, "Anfall X")]).replace(b"EDF+C", b"EDF+D")
    raw = raw.replace(b"+2\x14\x14", third + b"\x14\x14").replace(b"+3\x14\x14", fourth + b"\x14\x14")
    return raw.replace(b"+2.5\x15", b"+7.5\x15").replace(b"Anfall X", b"Anfall \xfc")


def test_gaps_keep_true_time(load):
    recording = load(gapped())
    assert recording.stretches == (Stretch(0, 2), Stretch(7, 2))
    assert recording.annotations == (Annotation(7.5, 0.25, "Anfall ü"),)


def test_records_that_go_back_in_time_are_refused(load):
    with pytest.raises(InputError, match="overlap"):
        load(gapped(fourth=b"+5"))


def test_a_start_within_a_second(load):
    raw = edf_bytes(
        annotations=[edfio.EdfAnnotation(1, None, "spike")],
        starttime=datetime.time(14, 30, 0, 250000),
        recording=edfio.Recording(startdate=datetime.date(2021, 4, 3)),
    )
    assert load(raw).start == datetime.datetime(2021, 4, 3, 14, 30, 0, 250000)
    assert load(raw).annotations == (Annotation(1, 0, "spike"),)


@pytest.mark.parametrize("date", [b"01.01.85", b"00.00.00", b"31.02.21", b"yy.yy.yy", b""])
def test_an_invalid_or_anonymised_date_is_unknown(load, date):
    assert load(patched(edf_bytes(), 168, date)).start is None


def test_an_accented_name_in_the_header(load):
    assert len(load(patched(edf_bytes(), 8, "X M X Müller".encode("latin-1"), 80)).channels) == 2


@pytest.mark.parametrize(
    ("raw", "samples"), [(patched(edf_bytes(), 236, b"-1"), 400), (edf_bytes()[:-10], 300)], ids="ab"
)
def test_whole_records_are_read_with_a_warning(load, raw, samples):
    recording = load(raw)
    assert [notice.code for notice in recording.notices] == ["record-count"]
    np.testing.assert_allclose(samples_of(recording), signal()[:, :samples], atol=STEP_UV)


def test_a_minimum_above_the_maximum_inverts_the_signal(load):
    raw = patched(patched(edf_bytes(), PHYSICAL_MIN, b"200"), PHYSICAL_MAX, b"-200")
    np.testing.assert_allclose(samples_of(load(raw))[0], -signal()[0], atol=STEP_UV)


def test_annotations_without_a_signal(tmp_path):
    path = write(tmp_path / "a.edf", edfio.Edf([], annotations=[edfio.EdfAnnotation(1, 2, "W")]).to_bytes())
    assert parse(path).annotations == (Annotation(1, 2, "W"),)
    with pytest.raises(InputError, match="only annotations"):
        read(path)


def test_a_header_that_claims_terabytes(load):
    with pytest.raises(InputError, match="TiB"):
        load(patched(edf_bytes(signal(2, 40000), data_record_duration=100), 236, b"99999999"))


def test_a_day_long_file_is_not_loaded(tmp_path):
    path = write(tmp_path / "day.edf", patched(edf_bytes(), 236, b"86400"))
    with path.open("r+b") as file:
        file.truncate(768 + 86400 * 400)
    tracemalloc.start()
    channel = read(path).channels[0]
    last = channel.read(channel.samples - 1000, channel.samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (channel.samples, len(last)) == (8_640_000, 1000)
    assert peak < 2**20
