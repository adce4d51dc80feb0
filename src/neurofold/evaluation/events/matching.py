"""Which marks were found and which detections are false, exactly as SzCORE's `timescoring` has it.

That package makes a mask of every recording and loops over its events. Fitting a rule scores weeks of
recordings hundreds of times, so here all recordings are scored at once, from their events alone.
"""

import math
from dataclasses import dataclass

import numpy as np

TICKS_HZ = 10
"""Overlap is measured in whole ticks."""


@dataclass(frozen=True)
class Matching:
    """How detections are compared with marks. The defaults are SzCORE's."""

    before_s: float = 30
    after_s: float = 60
    min_overlap: float = 0
    """The share of a mark, widened by both tolerances, that detections must exceed."""
    merge_s: float = 90
    """Events closer than this are one, in marks and detections alike."""
    split_s: float = 300
    """Longer events are cut into pieces of this length. It may be infinite."""


@dataclass(frozen=True)
class Intervals:
    """Stretches of numbered recordings, in the order of recording and time. None lies within another."""

    onset_s: np.ndarray
    stop_s: np.ndarray
    recording: np.ndarray

    @classmethod
    def of(cls, onset_s: object, stop_s: object) -> "Intervals":
        """Those of one recording."""
        onsets = np.asarray(onset_s, float)
        return cls(onsets, np.asarray(stop_s, float), np.zeros(len(onsets), int))

    def __len__(self) -> int:
        return len(self.onset_s)

    def __getitem__(self, rows: np.ndarray | slice) -> "Intervals":
        return Intervals(self.onset_s[rows], self.stop_s[rows], self.recording[rows])

    @property
    def duration_s(self) -> np.ndarray:
        """Each one's."""
        return self.stop_s - self.onset_s

    def leading(self, gap_s: float) -> np.ndarray:
        """The positions of those that begin a recording, or lie at least so far behind the one before."""
        apart = (self.onset_s[1:] - self.stop_s[:-1] >= gap_s) | (self.recording[1:] != self.recording[:-1])
        return np.flatnonzero(np.concatenate([[len(self) > 0], apart]))

    def merged(self, gap_s: float) -> "Intervals":
        """With those that lie closer than this as one."""
        first = self.leading(gap_s)
        return Intervals(self.onset_s[first], self.stop_s[np.roll(first, -1) - 1], self.recording[first])

    def split(self, longest_s: float) -> "Intervals":
        """With longer ones cut into pieces of this length, and a rest."""
        cuts = []
        for row in np.flatnonzero(self.duration_s > longest_s):
            cut_s, stop_s = float(self.onset_s[row]), float(self.stop_s[row])
            while stop_s - cut_s > longest_s:
                cut_s += longest_s  # Summed, not multiplied, so that it rounds as in `timescoring`.
                cuts.append((row, cut_s))
        if not cuts:
            return self
        rows, times = map(np.array, zip(*cuts, strict=True))
        return Intervals(
            np.insert(self.onset_s, rows + 1, times),
            np.insert(self.stop_s, rows, times),
            np.insert(self.recording, rows, self.recording[rows]),
        )

    def ticks(self, ends_s: np.ndarray, rate_hz: float = TICKS_HZ) -> np.ndarray:
        """(2, intervals): whole ticks, on one axis along which recordings that end at `ends_s` follow."""
        lengths = np.rint(ends_s * rate_hz)
        within = np.rint(np.array([self.onset_s, self.stop_s]) * rate_hz).clip(0, lengths[self.recording])
        return within + (np.cumsum(lengths) - lengths)[self.recording]


def covered(ticks: np.ndarray, by: np.ndarray) -> np.ndarray:
    """How many of each interval's ticks lie in any of some others, which may overlap."""
    if not by.size:
        return np.zeros(ticks.shape[1])
    starts, stops = np.maximum(by[0], np.append(0, by[1, :-1])), by[1]
    totals, last = np.cumsum(stops - starts), (np.searchsorted(starts, ticks, "right") - 1).clip(0)
    before = totals[last] - (stops[last] - ticks).clip(0, (stops - starts)[last])
    return before[1] - before[0]


@dataclass(frozen=True)
class Matched:
    """Marks and detections as they are counted: merged and split."""

    marks: Intervals
    detections: Intervals
    found: np.ndarray
    """For each mark."""
    false: np.ndarray
    """For each detection."""
    delay_s: np.ndarray
    """From a mark's onset to that of the first detection to reach it. NaN for a miss, or a later piece."""


def match(marks: Intervals, detections: Intervals, ends_s: np.ndarray, matching: Matching) -> Matched:
    """`ends_s` is each recording's length."""
    marks, detections = (one.merged(matching.merge_s).split(matching.split_s) for one in (marks, detections))
    limits_s = np.rint(ends_s * TICKS_HZ)[marks.recording] / TICKS_HZ
    widened = Intervals(
        np.maximum(marks.onset_s - matching.before_s, 0),
        np.minimum(marks.stop_s + matching.after_s, limits_s),
        marks.recording,
    )
    wanted, given = widened.ticks(ends_s), detections.ticks(ends_s)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = covered(wanted, given) / TICKS_HZ / widened.duration_s > matching.min_overlap + 1e-6
    delay_s, begun = np.full(len(marks), math.nan), np.intersect1d(marks.leading(1e-9), np.flatnonzero(found))
    delay_s[begun] = (
        detections.onset_s[np.searchsorted(given[1], wanted[0, begun], "right")] - marks.onset_s[begun]
    )
    return Matched(marks, detections, found, covered(given, wanted[:, found]) == 0, delay_s)
