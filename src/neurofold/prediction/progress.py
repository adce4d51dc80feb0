"""How far a pass over one recording has come, as told by the samples that it has asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from neurofold.readers.recording import Recording, Spectra

Advance = Callable[[float], None]


def watched(source: Recording | Spectra, advance: Advance, first: float, last: float) -> Recording | Spectra:
    """The same recording. Reading all of it moves `advance` from `first` to `last`."""
    if isinstance(source, Spectra):
        return source
    channels = source.channels
    reached, total = np.zeros(len(channels)), max(sum(channel.samples for channel in channels), 1)

    def read(row: int, start: int, stop: int) -> np.ndarray:
        reached[row] = max(reached[row], min(stop, channels[row].samples))
        advance(first + (last - first) * reached.sum() / total)
        return channels[row].read(start, stop)

    return replace(
        source, channels=tuple(replace(one, read=partial(read, row)) for row, one in enumerate(channels))
    )
