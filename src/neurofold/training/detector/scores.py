"""A detector's scores: for each channel, for all together, and the channels that show a detection."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.detector.context import Block, Frames
from neurofold.training.trees import Boosted

SHOWING = 0.5
"""A channel shows a detection if its mean score is at least this share of the best channel's."""


class Detector(Boosted):
    """`typical` is the training data's background."""

    def channel_scores(self, block: Block) -> np.ndarray:
        """(channels, steps), from 0 to 1. It is 0 without signal."""
        logits = np.stack([self.trees(block.features(row)) for row in range(len(block.present))])
        return expit(logits) * block.present

    def scores(self, frames: Frames, start: int = 0, stop: int | None = None) -> np.ndarray:
        """(steps,), for these steps of a recording or for all."""
        return np.concatenate(
            [pooled(self.channel_scores(block)) for block in frames.blocks(self.typical, start, stop)]
        )


def pooled(scores: np.ndarray) -> np.ndarray:
    """The mean of the few highest of (channels, steps): 1 of up to 8 channels, 2 of 19, and 4 of 64.

    The highest alone would rise by chance with their number, and the mean of all would miss a focal event.
    """
    few = max(int(np.sqrt(len(scores)) / 2 + 0.5), 1)
    return np.sort(scores, axis=0)[-few:].mean(axis=0)


def recordings_in(examples: Examples) -> Iterator[tuple[np.ndarray, Frames]]:
    """Each recording's positions and frames. Only these examples give context, so none comes from a test."""
    for rows in examples.index.groupby("recording", observed=True, sort=False).indices.values():
        yield rows, _frames(examples, rows)


def _frames(examples: Examples, rows: np.ndarray) -> Frames:
    return Frames(lambda places: examples.load(rows[places]), len(rows))


def channels_of(
    detector: Detector, examples: Examples, names: Sequence[str], onsets_s: np.ndarray, stops_s: np.ndarray
) -> list[list[str]]:
    """For each of these times in one recording, the channels that show an event, the strongest first."""
    frames, index = Frames(examples.load, len(examples)), examples.index
    middles_s = ((index["onset_s"] + index["stop_s"]) / 2).to_numpy()
    starts = np.searchsorted(middles_s, onsets_s).clip(max=len(index) - 1)
    stops = np.maximum(np.searchsorted(middles_s, stops_s), starts + 1)
    found = []
    for start, stop in zip(starts, stops, strict=True):
        blocks = frames.blocks(detector.typical, start, stop)
        sums = np.sum([detector.channel_scores(block).sum(axis=1) for block in blocks], axis=0)
        found.append([names[row] for row in np.argsort(-sums) if sums[row] >= SHOWING * sums.max()])
    return found
