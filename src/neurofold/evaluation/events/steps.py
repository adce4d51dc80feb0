"""A table with a row for each step of time, as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.events.matching import Intervals

SLACK_S = 0.002
"""Times that differ by less are the same. No step is so short."""


@dataclass(frozen=True)
class Steps:
    """The steps that were read for marks. A recording that several folds test counts as one for each."""

    times: Intervals
    rows: np.ndarray
    """Each step's position in the table."""
    marks: Intervals
    recordings: pd.DataFrame
    """By number: `subject`, `recording`, `fold` if the table has it, and `end_s`."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Steps":
        """From `subject`, `recording`, `label`, `onset_s`, `stop_s`, `true_onset_s` and `true_stop_s`."""
        rows = np.flatnonzero(table["label"].to_numpy() >= 0)
        names = table.filter(["subject", "recording", "fold"]).iloc[rows]
        numbers = names.groupby(list(names), observed=True, sort=False).ngroup().to_numpy()
        order = np.lexsort([table["onset_s"].to_numpy()[rows], numbers])
        rows, numbers = rows[order], numbers[order]
        onset_s, stop_s, from_s, to_s = (
            table[name].to_numpy(float)[rows] for name in ("onset_s", "stop_s", "true_onset_s", "true_stop_s")
        )
        last = np.flatnonzero(np.diff(numbers, append=-1))
        recordings = names.iloc[order[last]].astype(str).assign(end_s=stop_s[last]).reset_index(drop=True)
        # The steps of one mark repeat it. Marks that merely touch stay two.
        marks = Intervals(from_s, to_s, numbers)[~np.isnan(from_s)].merged(0)
        return cls(Intervals(onset_s, stop_s, numbers), rows, marks, recordings)

    @property
    def ends_s(self) -> np.ndarray:
        """Each recording's."""
        return self.recordings["end_s"].to_numpy()

    @property
    def subjects(self) -> np.ndarray:
        """Each recording's, numbered from 0."""
        return pd.factorize(self.recordings["subject"])[0]

    @property
    def own_s(self) -> np.ndarray:
        """Each step's length, less what it shares with the next."""
        following = np.where(
            np.diff(self.times.recording, append=-1), np.inf, np.roll(self.times.onset_s, -1)
        )
        return np.minimum(self.times.stop_s, following) - self.times.onset_s

    def column(self, table: pd.DataFrame, name: str) -> np.ndarray:
        """The table's values, in the order of the steps."""
        return table[name].to_numpy()[self.rows]


def marks_in(table: pd.DataFrame) -> int:
    """How many its steps overlap, before any are merged or split."""
    return len(table[["recording", "true_onset_s"]].dropna().drop_duplicates())


def on_one_axis(times_s: np.ndarray, recording: np.ndarray) -> np.ndarray:
    """Times that rise from one recording to the next, and leave years between them."""
    return times_s + 1e8 * recording


def steps_of(events: Intervals, times: Intervals) -> np.ndarray:
    """(2, events): the first step of each, and the one after its last."""
    stops, onsets = (on_one_axis(edge, times.recording) for edge in (times.stop_s, times.onset_s))
    first = np.searchsorted(onsets, on_one_axis(events.onset_s + SLACK_S, events.recording), "right") - 1
    first = np.maximum(first, np.searchsorted(times.recording, events.recording))
    after = np.searchsorted(stops, on_one_axis(events.stop_s - SLACK_S, events.recording)) + 1
    return np.array([first, np.minimum(after, np.searchsorted(times.recording, events.recording, "right"))])
