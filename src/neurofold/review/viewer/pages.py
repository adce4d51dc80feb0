"""One page of a recording: its traces, filtered as the whole recording would be, and thinned for a screen."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import numpy as np

from neurofold.readers.recording import Recording
from neurofold.review.viewer.montages import Trace
from neurofold.signal.continuous import Signal
from neurofold.signal.filters import Bandpass, Notch, bandpass, notch

BLOCK_VALUES = 1 << 19
"""Traces are filtered about so many samples at a time, so that memory does not grow with their number."""
HALF_POWER = np.sqrt(2) - 1
"""Two passes of a Butterworth filter lose 3 dB where (f / edge) ** (2 * order) is this."""


@dataclass(frozen=True)
class Filters:
    """In hertz, and 0 for none. As on an EEG machine, each cut is where 71% of the amplitude is left."""

    low_hz: float = 0
    high_hz: float = 0
    notch_hz: float = 0

    def applied(self, signal: Signal) -> Signal:
        """The cuts are of low order, since steep ones ring after a spike. One past the rate is skipped."""
        rate_hz = signal.rate_hz

        def edge_hz(cut_hz: float, power: float) -> float:
            return float(np.arctan(np.tan(np.pi * cut_hz / rate_hz) * HALF_POWER**power) * rate_hz / np.pi)

        if 0 < self.low_hz < rate_hz / 2:
            signal = bandpass(Bandpass(low_hz=edge_hz(self.low_hz, 1 / 2), order=1), signal)
        if 0 < self.high_hz < rate_hz / 2:
            signal = bandpass(Bandpass(low_hz=None, high_hz=edge_hz(self.high_hz, -1 / 4), order=2), signal)
        return notch(Notch(frequency_hz=self.notch_hz), signal) if self.notch_hz else signal


@dataclass(frozen=True)
class Line:
    """A trace's values at equal steps. They are NaN where nothing was recorded."""

    first_s: float
    step_s: float
    values: np.ndarray

    def thinned(self, points: int) -> "Line":
        """To about so many points. Each run of samples keeps its lowest and highest, so no spike is lost."""
        run = 2 * len(self.values) // points
        if run <= 2:
            return self
        runs = np.pad(self.values, (0, -len(self.values) % run), "edge").reshape(-1, run)
        missing = np.isnan(runs)
        ends = np.where(missing, np.inf, runs).argmin(axis=1), np.where(missing, -np.inf, runs).argmax(axis=1)
        values = np.take_along_axis(runs, np.sort(np.column_stack(ends)), axis=1).ravel()
        return Line(self.first_s + self.step_s * (run / 4 - 0.5), self.step_s * run / 2, values)


def is_wave(recording: Recording, trace: Trace) -> bool:
    """Whether it is filtered. The level of a saturation, a temperature or a trigger is what it has to say."""
    return trace.is_eeg or recording.channels[trace.terms[0][0]].unit == "uV"


def lines(
    recording: Recording, traces: Sequence[Trace], start_s: float, length_s: float, filters: Filters
) -> Iterator[Line]:
    """Each trace at its own rate. No filter reaches across a gap or a join."""
    onsets_s, durations_s = np.array([(one.onset_s, one.duration_s) for one in recording.stretches]).T
    elapsed_s = np.cumsum(durations_s) - durations_s
    on_page = np.flatnonzero((onsets_s <= start_s + length_s) & (onsets_s + durations_s > start_s))

    @cache
    def mean(rows: tuple[int, ...], start: int, stop: int) -> np.ndarray:
        total, count = np.zeros((2, stop - start))
        for row in rows:
            values = recording.channels[row].read(start, stop)
            known = np.isfinite(values)
            np.add(total, values, out=total, where=known)
            count += known
        return total / np.maximum(count, 1)

    def form(trace: Trace) -> tuple[float, bool]:
        return recording.channels[trace.terms[0][0]].rate_hz, is_wave(recording, trace)

    for (rate_hz, is_filtered), group in groupby(traces, form):
        first, last = int(np.floor(start_s * rate_hz)), int(np.ceil((start_s + length_s) * rate_hz)) + 1
        alike, at_once = list(group), max(BLOCK_VALUES // (last - first), 1)
        for some in (alike[at : at + at_once] for at in range(0, len(alike), at_once)):
            page = np.full((len(some), last - first), np.nan, np.float32)
            for stretch in on_page:
                signal = _derived(recording, some, elapsed_s[stretch], durations_s[stretch], mean)
                onset = round(onsets_s[stretch] * rate_hz)
                start, stop = max(first - onset, 0), min(last - onset, signal.samples)
                if start < stop:
                    signal = filters.applied(signal) if is_filtered else signal
                    page[:, onset + start - first : onset + stop - first] = signal.read(start, stop)
            yield from (Line(first / rate_hz, 1 / rate_hz, values) for values in page)


def _derived(
    recording: Recording,
    traces: Sequence[Trace],
    elapsed_s: float,
    duration_s: float,
    mean: Callable[[tuple[int, ...], int, int], np.ndarray],
) -> Signal:
    """The traces over the stretch that begins after `elapsed_s` of samples."""
    channels = {row: recording.channels[row] for trace in traces for row, _ in trace.terms}
    rate_hz = channels[traces[0].terms[0][0]].rate_hz
    offset = round(elapsed_s * rate_hz)
    samples = min(round(duration_s * rate_hz), *(channel.samples - offset for channel in channels.values()))

    def read(start: int, stop: int) -> np.ndarray:
        span = offset + start, offset + stop
        stored = {row: channel.read(*span) for row, channel in channels.items()}
        block = np.zeros((len(traces), stop - start), np.float32)
        for values, trace in zip(block, traces, strict=True):
            for row, sign in trace.terms:
                values += sign * stored[row]
            if trace.average:
                values -= mean(trace.average, *span)
        return block

    return Signal(tuple(map(str, range(len(traces)))), rate_hz, samples, read)
