"""Whether what a map marks coincides with known events more often than chance would have it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Coincidence:
    """The share of the events that are marked, that share by chance, and the one-sided p."""

    events: int
    marked: float
    chance: float
    p: float


def coincidence(
    marks: np.ndarray, owners: np.ndarray, places: np.ndarray, seed: int, shuffles: int = 999
) -> Coincidence:
    """`marks` is (segments, samples); event i lies in segment `owners[i]` at sample `places[i]`.

    Chance comes from dealing the maps out to other segments. That keeps any liking that the maps have for
    some part of a segment, such as its edges, which would otherwise pass for a finding.
    """
    rng = np.random.default_rng(seed)
    marked = marks[owners, places].mean()
    shuffled = np.array([marks[rng.permutation(len(marks))[owners], places].mean() for _ in range(shuffles)])
    p = (1 + (shuffled >= marked).sum()) / (1 + shuffles)
    return Coincidence(len(owners), float(marked), float(shuffled.mean()), float(p))
