"""Open Source Instruments' telemetry archives: the radio messages of all transmitters, as they arrived.

A message is a channel's number, a 16-bit sample, and the ticks of 1/32768 s since the receiver's last clock
message, which has the number 0 and counts up 128 times a second. Some get lost, and noise makes up others.
"""

import re
import struct
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from neurofold.errors import Notice
from neurofold.readers.channels import make_channel, read_columns
from neurofold.readers.limits import MAX_HEADER_BYTES, damaged
from neurofold.readers.recording import Hints, Recording, Stretch

MESSAGE = np.dtype([("number", "u1"), ("value", ">u2"), ("tick", "u1")])
TICKS_HZ, CLOCK_TICKS = 32768, 256
PERIODS = 2 ** np.arange(3, 12)
"""In ticks: 4096 down to 16 samples a second."""
SCATTER_TICKS = 16
"""A transmitter delays each message by up to this, so that no two collide for long."""
UV_PER_COUNT = 0.4
MAX_PER_CLOCK = 4096
BLOCK_MESSAGES, PIECE_S, MARGIN_S = 2**16, 256, 2
BRIDGED_S, GLITCH_COUNTS, GLITCH_RATIO, REGULAR_SHARE, NOTED_LOSS = 0.1, 500, 5, 0.2, 0.05


@dataclass(frozen=True)
class Archive:
    """Its messages are `size` bytes each, from `offset` on."""

    path: Path
    offset: int
    size: int
    count: int

    def block(self, first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Messages from this one on, their ticks since the first clock message, and where the clocks are."""
        rows = range(first, min(first + BLOCK_MESSAGES, self.count))
        messages = read_columns(self.path, self.offset, self.size, rows, slice(0, 4)).view(MESSAGE)[:, 0]
        # In place of ticks, a clock message has the receiver's version. Damage leaves messages of zeros.
        is_clock = (messages["number"] == 0) & (messages["tick"] > 0)
        clocks = np.flatnonzero(is_clock)
        values = messages["value"][clocks]
        steps = np.diff(values).astype(int)
        regular = np.pad(steps == 1, 1, constant_values=True)
        # Once a byte is lost, no clock message follows from the one before any more.
        sound = np.append(clocks[1:][steps == 1], -1)
        between = np.diff(np.cumsum(messages["number"] > 0)[sound], prepend=0)
        if not len(clocks) or regular.mean() < 0.9 or between.max() > MAX_PER_CLOCK:
            where = self.offset + first * self.size
            raise damaged(self.path, f"the receiver's clock messages are out of order after byte {where:,}")
        # A jump forwards is lost time. A stray value, or a reset to 0, tells nothing.
        is_loss = regular[:-2] & regular[2:] & (steps > 0) & (steps < 2**15) & (values[1:] > 0)
        elapsed = np.cumsum([-1, 1, *np.where(is_loss, steps, 1)]) * CLOCK_TICKS
        return messages, elapsed[np.cumsum(is_clock)] + np.where(is_clock, 0, messages["tick"]), clocks


def read(path: Path, hints: Hints) -> Recording:
    """One pass finds the transmitters. Their samples are put together on demand."""
    archive = _archive(path)
    firsts, starts = [0], [0]
    intervals, received = np.zeros((256, len(PERIODS)), int), np.zeros(256, int)
    while True:
        messages, ticks, clocks = archive.block(firsts[-1])
        _count(messages["number"], ticks, intervals, received)
        starts.append(starts[-1] + int(ticks[clocks[-1]]))
        if firsts[-1] + len(messages) == archive.count or not clocks[-1]:
            break
        firsts.append(firsts[-1] + int(clocks[-1]))
    if firsts[-1] + len(messages) < archive.count:
        raise damaged(path, f"the receiver's clock messages end after {starts[-1] / TICKS_HZ:.0f} s")
    end = starts.pop() + CLOCK_TICKS
    periods = _periods(intervals, received)
    if not periods:
        raise damaged(path, "no transmitter was received for as much as a second")
    end -= end % max(periods.values())
    index = np.array([firsts, starts])
    channels = tuple(
        make_channel(
            f"No{number}",
            TICKS_HZ / period,
            end // period,
            "uV",
            partial(_fetch, archive, index, number, period),
            hints,
        )
        for number, period in periods.items()
    )
    message = f"NDF states no gain. A count was taken as {UV_PER_COUNT} uV, as in most transmitters."
    notices = [Notice("assumed-gain", message)]
    losses = {f"No{number}": 1 - received[number] * period / end for number, period in periods.items()}
    if lossy := [f"{name} {loss:.0%}" for name, loss in losses.items() if loss > NOTED_LOSS]:
        notices.append(Notice("lost-messages", f"Messages were lost: {', '.join(lossy)}."))
    # The recorder names each archive after the Unix time at which it begins.
    stamp = re.fullmatch(r"\D*(\d{10})", path.stem)
    start = datetime(1970, 1, 1) + timedelta(seconds=int(stamp[1])) if stamp else None
    stretches = (Stretch(0.0, end / TICKS_HZ),)
    return Recording(channels, stretches, start, notices=tuple(notices), utc_offset_s=0.0 if start else None)


def _archive(path: Path) -> Archive:
    with path.open("rb") as file:
        header = file.read(16)
        if len(header) < 16 or not header.startswith(b" ndf"):
            raise damaged(path, "this is not an NDF archive of Open Source Instruments")
        text_at, offset, text_bytes = struct.unpack(">3I", header[4:])
        file.seek(text_at)
        text = file.read(min(text_bytes or max(offset - text_at, 0), MAX_HEADER_BYTES))
    # Newer receivers add bytes to each message, such as the power at each antenna.
    payload = re.search(rb"<payload>\s*(\d{1,3})\s*</payload>", text)
    size = MESSAGE.itemsize + (int(payload[1]) if payload else 0)
    count = (path.stat().st_size - offset) // size
    if count <= 0:
        raise damaged(path, "the file ends before its first message")
    return Archive(path, offset, size, count)


def _count(numbers: np.ndarray, ticks: np.ndarray, intervals: np.ndarray, received: np.ndarray) -> None:
    """Add each number's messages, and those that follow the one before by each of the PERIODS."""
    order = np.argsort(numbers, kind="stable")
    numbers, gaps = numbers[order], np.diff(ticks[order])
    # Two antennas may receive one message.
    follows = (numbers[1:] == numbers[:-1]) & (gaps > 2)
    numbers, gaps = numbers[1:][follows].astype(int), gaps[follows]
    nearest = np.searchsorted(PERIODS[:-1] * 1.5, gaps)
    fits = np.abs(gaps - PERIODS[nearest]) <= SCATTER_TICKS
    cells = numbers[fits] * len(PERIODS) + nearest[fits]
    intervals += np.bincount(cells, minlength=intervals.size).reshape(intervals.shape)
    received += np.bincount(numbers, minlength=len(received))


def _periods(intervals: np.ndarray, received: np.ndarray) -> dict[int, int]:
    """Of the numbers whose messages are regular. Each set of 16 keeps its first and last for other uses."""
    is_regular = (intervals > REGULAR_SHARE * received[:, None]) & (intervals * PERIODS >= TICKS_HZ)
    return {
        int(number): int(PERIODS[(intervals[number] * is_regular[number]).argmax()])
        for number in np.flatnonzero(is_regular.any(axis=1))
        if number % 16 not in (0, 15)
    }


def _fetch(
    archive: Archive, index: np.ndarray, number: int, period: int, start: int, stop: int
) -> np.ndarray:
    """`index` has each block's first message and tick. Whole seconds are decoded, so that all reads agree."""
    rate, (firsts, starts) = TICKS_HZ // period, index
    pieces = []
    for at in range(start, stop, PIECE_S * rate):
        until = min(at + PIECE_S * rate, stop)
        low, high = (at // rate - MARGIN_S) * TICKS_HZ, (until // rate + 1 + MARGIN_S) * TICKS_HZ
        times, values = [], []
        for block in range(max(starts.searchsorted(low, "right") - 1, 0), starts.searchsorted(high)):
            messages, ticks, clocks = archive.block(int(firsts[block]))
            ticks += starts[block]
            own = (messages["number"] == number) & (ticks >= max(low, 0)) & (ticks < high)
            if block + 1 < len(firsts):
                own[clocks[-1] :] = False
            times.append(ticks[own] - low)
            values.append(messages["value"][own])
        samples = _samples(np.concatenate(times), np.concatenate(values), period, (high - low) // period)
        pieces.append(samples[at - low // period : until - low // period])
    return np.concatenate(pieces) * UV_PER_COUNT


def _samples(ticks: np.ndarray, values: np.ndarray, period: int, count: int) -> np.ndarray:
    """One transmitter's messages as evenly spaced samples, with short losses bridged and NaN in long ones."""
    # Its clock drifts against the receiver's, so the moment at which it sends is found for each second.
    seconds, angles = ticks // TICKS_HZ, np.arange(period) * 2 * np.pi / period
    sines, cosines = (np.bincount(seconds, wave(angles)[ticks % period]) for wave in (np.sin, np.cos))
    phases = (np.arctan2(sines, cosines) / (2 * np.pi) % 1 * period)[seconds]
    slots = np.rint((ticks - phases) / period).astype(int)
    on_time = np.abs(ticks - phases - slots * period) <= max(SCATTER_TICKS, period / 8)
    slots, values = slots[on_time], values[on_time].astype(float)
    # Of several for one sample, the nearest to the sample before is the true one.
    before = values[np.maximum(np.maximum.accumulate(slots).searchsorted(slots) - 1, 0)]
    order = np.lexsort((np.abs(values - before), slots))
    slots, chosen = np.unique(slots[order], return_index=True)
    values = values[order][chosen]
    if len(values) < 5:
        return np.full(count, np.nan)
    # A bad message in place of a lost one is a lone jump, far larger than the steps around it.
    steps = np.abs(np.diff(values))
    around = np.maximum.reduce([steps[:-3], steps[3:], np.abs(values[3:-1] - values[1:-3])])
    is_glitch = np.minimum(steps[1:-2], steps[2:-1]) > np.maximum(GLITCH_COUNTS, GLITCH_RATIO * around)
    slots, values = (one[~np.pad(is_glitch, 2)] for one in (slots, values))
    wanted = np.arange(count)
    earlier = slots[np.maximum(slots.searchsorted(wanted, "right") - 1, 0)]
    later = slots[np.minimum(slots.searchsorted(wanted), len(slots) - 1)]
    is_near = np.abs(later - wanted) + np.abs(wanted - earlier) <= max(BRIDGED_S * TICKS_HZ / period, 2)
    return np.where(is_near, np.interp(wanted, slots, values), np.nan)
