import re
import struct
from datetime import datetime

import numpy as np
import pytest

from neurofold.errors import InputError
from neurofold.readers import formats
from neurofold.readers.rigs import ndf


def wave(times_s):
    return np.rint(40000 + 900 * np.sin(2 * np.pi * 3 * times_s))


def messages(rates, seconds=40, lost=0.0, bad=0, drift=0.0):
    """Rows of (tick, number, value), as a receiver would store them."""
    rng = np.random.default_rng(0)
    clocks = np.arange(seconds * 128)
    rows = [np.column_stack([clocks * 256, 0 * clocks, (clocks + 65000) % 65536])]
    for number, rate in rates.items():
        ticks = np.arange(seconds * rate) * 32768 / rate * (1 + drift)
        sent = np.column_stack(
            [
                ticks + rng.integers(3, 3 + min(16, 16384 // rate), len(ticks)),
                0 * ticks + number,
                wave(ticks / 32768),
            ]
        )
        rows.append(sent[rng.random(len(sent)) >= lost].astype(int))
    numbers = rng.choice([*rates, 5, 77], bad)
    rows.append(
        np.column_stack([rng.integers(seconds * 32768, size=bad), numbers, rng.integers(30000, size=bad)])
    )
    rows = np.concatenate(rows)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def write(path, rows, payload=0):
    stored = np.zeros(len(rows), [*ndf.MESSAGE.descr, ("payload", "u1", (payload,))])
    stored["number"], stored["value"] = rows[:, 1], rows[:, 2]
    stored["tick"] = np.where(rows[:, 1], rows[:, 0] % 256, 5)
    text = f"<c>Rats</c>\n<payload>{payload}</payload>".encode()
    path.write_bytes(
        (b" ndf" + struct.pack(">3I", 16, 200, len(text)) + text).ljust(200, b"\0") + stored.tobytes()
    )
    return path


def error_counts(channel):
    return channel.read(0, channel.samples) / 0.4 - wave(np.arange(channel.samples) / channel.rate_hz)


@pytest.mark.parametrize("payload", [0, 16])
def test_each_transmitter_has_its_own_rate_and_its_exact_samples(tmp_path, payload):
    rates = {3: 512, 8: 128, 20: 2048, 40: 16}
    recording = formats.read(write(tmp_path / "M1361626536.ndf", messages(rates), payload))
    assert {one.name: one.rate_hz for one in recording.channels} == {f"No{n}": r for n, r in rates.items()}
    assert recording.start == datetime(2013, 2, 23, 13, 35, 36)
    assert recording.stretches[0].duration_s == 40
    assert all(np.abs(error_counts(channel)).max() < 0.01 for channel in recording.channels)


def test_lost_bad_and_doubled_messages_and_a_drifting_clock_leave_the_signal(tmp_path, monkeypatch):
    monkeypatch.setattr(ndf, "BLOCK_MESSAGES", 5000)
    rows = messages({3: 512, 8: 256}, lost=0.3, bad=200, drift=1e-4)
    rows = np.repeat(rows, np.where(rows[:, 1] == 8, 2, 1), axis=0)
    recording = formats.read(write(tmp_path / "a.ndf", rows))
    assert [(one.name, one.rate_hz) for one in recording.channels] == [("No3", 512), ("No8", 256)]
    assert re.search("No3 (29|30|31)%", recording.notices[1].message)
    for channel in recording.channels:
        assert np.abs(error_counts(channel)).max() < 200
        pieces = [channel.read(at, at + 1777) for at in range(0, channel.samples, 1777)]
        np.testing.assert_array_equal(np.concatenate(pieces), channel.read(0, channel.samples))


@pytest.mark.parametrize("with_clocks", [False, True])
def test_a_long_loss_is_missing_and_what_follows_keeps_its_time(tmp_path, with_clocks):
    rows = messages({3: 512})
    is_lost = (rows[:, 0] // 32768 // 5 == 2) & (with_clocks | (rows[:, 1] > 0))
    errors = error_counts(formats.read(write(tmp_path / "a.ndf", rows[~is_lost])).channels[0])
    assert np.flatnonzero(np.isnan(errors)).tolist() == list(range(10 * 512, 15 * 512))
    assert np.nanmax(np.abs(errors)) < 0.01


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:150], "ends before its first message"),
        (lambda data: data[:400], "no transmitter"),
        (lambda data: b"x" + data[1:], "not an NDF"),
        (lambda data: data[:9000] + data[9001:], "out of order"),
        (lambda data: data[:80_000] + data[80_002:], "out of order"),
    ],
)
def test_damage_is_named(tmp_path, damage, cause):
    path = write(tmp_path / "a.ndf", messages({3: 512}))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        formats.read(path)
