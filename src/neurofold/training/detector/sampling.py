"""The bounded sample that the trees are fitted on, however many weeks there are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.models.detector.context import EPOCH, Block, Frames, known_quantile
from neurofold.targets.intervals import INSIDE, ONSET
from neurofold.training.detector.scores import Detector

Recordings = Sequence[tuple[np.ndarray, Frames]]
"""Each one's positions in the index, and its frames."""
STEPS_PER_MARK, CHANNELS_PER_MARK = 60, 4
"""The most that are taken, so that one long and wide event does not outweigh many others."""
NEARLY = 0.7
"""A channel is taken to show a mark if its rise is at least this share of the highest."""
FALSE_ALARM = 0.2
"""Background with a higher score than this is worth learning from."""


@dataclass(frozen=True)
class Drawn:
    """Steps of single channels: their positions in the index, and their (steps, features)."""

    positions: np.ndarray
    features: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Drawn"]) -> "Drawn":
        """Several as one."""
        return cls(np.concatenate([p.positions for p in parts]), np.concatenate([p.features for p in parts]))


def typical_background(recordings: Recordings, index: pd.DataFrame) -> np.ndarray:
    """(values,): the median over recordings, of the epochs that lie mostly outside the marks."""
    inside, medians = index[INSIDE].to_numpy(), []
    for rows, frames in recordings:
        epoch = np.arange(len(rows)) // EPOCH
        quiet = np.bincount(epoch, inside[rows]) <= np.bincount(epoch) / 2
        epochs = np.where(quiet, frames.epochs, np.nan).swapaxes(0, 1)
        medians.append(known_quantile(epochs.reshape(len(epochs), -1)))
    return np.nan_to_num(known_quantile(np.column_stack(medians)))


def events_and_background(
    recordings: Recordings, index: pd.DataFrame, typical: np.ndarray, most: int, rng: np.random.Generator
) -> Drawn:
    """Up to `most` from the marks, on the channels that show each best, and as many from the background."""
    inside, marks = index[INSIDE].to_numpy(bool), index[ONSET].to_numpy()
    outside = np.isnan(marks)
    events, background = _Reservoir(most, rng), _Reservoir(most, rng)
    for rows, frames in recordings:
        for block in frames.blocks(typical):
            own = rows[block.steps]
            events.offer(block, own, _marked(block, np.where(inside[own], marks[own], np.nan), rng))
            background.offer(block, own, block.present & outside[own])
    return Drawn.joined([events.drawn(), background.drawn()])


def false_alarms(
    recordings: Recordings, index: pd.DataFrame, detector: Detector, most: int, rng: np.random.Generator
) -> Drawn:
    """Up to `most` from all the background that this detector takes for events."""
    outside, found = index[ONSET].isna().to_numpy(), _Reservoir(most, rng)
    for rows, frames in recordings:
        for block in frames.blocks(detector.typical):
            own = rows[block.steps]
            found.offer(block, own, (detector.channel_scores(block) > FALSE_ALARM) & outside[own])
    return found.drawn()


def _marked(block: Block, marks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(channels, steps). A mark names no channel, and on most of them a focal event is only background."""
    chosen = np.zeros_like(block.present)
    for onset in np.unique(marks[~np.isnan(marks)]):
        steps = np.flatnonzero(marks == onset)
        rise = np.abs(block.band_rise[..., steps].mean(axis=-1)).max(axis=-1)
        best = np.argsort(-rise)[:CHANNELS_PER_MARK]
        chosen[np.ix_(best[rise[best] >= NEARLY * rise.max()], rng.permutation(steps)[:STEPS_PER_MARK])] = (
            True
        )
    return chosen & block.present


class _Reservoir:
    """An even sample of all that is offered: those that drew the lowest random numbers."""

    def __init__(self, most: int, rng: np.random.Generator) -> None:
        self.most, self.rng, self.limit = most, rng, 1.0
        self.numbers: list[np.ndarray] = []
        self.parts: list[Drawn] = []

    def offer(self, block: Block, positions: np.ndarray, offered: np.ndarray) -> None:
        numbers = np.where(offered, self.rng.random(offered.shape), 1)
        for channel, steps in self._taken(numbers):
            self.numbers.append(numbers[channel, steps])
            self.parts.append(Drawn(positions[steps], block.features(channel)[:, steps].T))
        if sum(map(len, self.numbers)) > 2 * self.most:
            self.drawn()

    def _taken(self, numbers: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        for channel, own in enumerate(numbers):
            steps = np.flatnonzero(own < self.limit)
            # The first is kept even if it is empty, as it gives an empty sample its width.
            if len(steps) or not self.parts:
                yield channel, steps

    def drawn(self) -> Drawn:
        numbers, whole = np.concatenate(self.numbers), Drawn.joined(self.parts)
        kept = np.argsort(numbers)[: self.most]
        if len(kept) == self.most:
            self.limit = numbers[kept[-1]]
        self.numbers, self.parts = [numbers[kept]], [Drawn(whole.positions[kept], whole.features[kept])]
        return self.parts[0]
