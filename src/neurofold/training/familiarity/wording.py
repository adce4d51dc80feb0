"""In what way a recording is unlike the training data, in a technician's words."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from neurofold.signal.outline import EDGES_HZ, Outline

NOTABLE, MOST_WAYS, MOST_NAMES = 2.5, 3, 4
"""How many standard deviations are worth a mention, and how much is listed."""
FLOOR = 0.03
"""Added to each standard deviation, so that what never varied in training is not always named first."""
BANDS = (
    f"below {EDGES_HZ[0]} Hz",
    *(f"at {low} to {high} Hz" for low, high in pairwise(EDGES_HZ)),
    f"above {EDGES_HZ[-1]} Hz",
)
PHRASES = {
    "bands": ("less of its power {}", "more of its power {}"),
    "levels": (
        "a weaker signal at {} beside the other channels",
        "a stronger signal at {} beside the other channels",
    ),
    "speeds": (
        "slower activity at {} beside the other channels",
        "faster activity at {} beside the other channels",
    ),
    "relations": ("channels that agree less ({})", "channels that agree more ({})"),
    "common": (
        "less signal common to all channels, as under another reference",
        "more signal common to all channels, as with a poor reference",
    ),
    "ranges": ("less signal at {} ppm", "more signal at {} ppm"),
    "roughness": ("a smoother spectrum, as with broad lines", "a rougher spectrum, as with more noise"),
}
"""For each part of an outline: what a recording has if that is lower than usual, and if higher."""


def differences(
    outline: Outline, usual: Mapping[str, np.ndarray], channels: Sequence[str], ppm: np.ndarray | None
) -> list[str]:
    """What it has that the training recordings have not, the most marked first. There is at least one."""
    ways = []
    for part in outline.keys() & usual.keys():
        shifts = np.array(outline[part]) - usual[part][0]
        scores = shifts / np.hypot(usual[part][1], FLOOR)
        for side, signed in enumerate((-scores, scores)):
            places = [place for place in np.argsort(-signed) if signed[place] >= min(NOTABLE, signed.max())]
            if part == "amplitude":
                text = f"{10 ** abs(shifts[0]):.3g} times {('less', 'more')[side]} amplitude than is usual"
            else:
                names = _names(part, len(scores), channels, ppm)
                text = PHRASES[part][side].format(_listed([names[place] for place in places]))
            ways.append((signed.max(), text))
    ways.sort(reverse=True)
    notable = [text for score, text in ways[:MOST_WAYS] if score >= NOTABLE]
    return notable or [f"an unusual pattern as a whole, and most of all {ways[0][1]}"]


def _names(part: str, count: int, channels: Sequence[str], ppm: np.ndarray | None) -> Sequence[str]:
    if part == "bands":
        return BANDS
    if part == "relations":
        return [f"{one} with {other}" for one, other in pairwise(channels)]
    if ppm is not None:
        return [f"{piece.min():.1f} to {piece.max():.1f}" for piece in np.array_split(ppm, count)]
    return channels


def _listed(names: Sequence[str]) -> str:
    rest = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + rest
