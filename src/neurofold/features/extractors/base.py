"""What all feature extractors share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from neurofold.electrodes.reduction import Reduction, by_order
from neurofold.errors import InputError

TINY = 1e-12
FRAME_S = 2


@dataclass(frozen=True)
class Extractor:
    """`function(examples, rate_hz)` gives an array for each of its first axis. It learns nothing."""

    name: str
    function: Callable[[np.ndarray, float | None], np.ndarray]
    spanning: bool = False
    """Whether it takes (spans, segments, channels, samples). If not it takes (segments, channels, samples),
    and a span's features are the mean of its segments'."""
    reduce: Callable[[Reduction, np.ndarray], np.ndarray] | None = None
    """For one whose cost grows fast with the channels: the method of a `Reduction` that its input passes."""

    def __call__(
        self, spans: np.ndarray, rate_hz: float | None, reduction: Reduction | None = None
    ) -> np.ndarray:
        """For (spans, segments, *example): (spans, ...) if it is spanning, or else (spans, segments, ...)."""
        if spans.ndim != 4:
            cause = f"the {self.name} need (channels, samples), and the examples are {spans.shape[2:]}"
            raise InputError("model", cause, "Choose another model, or other segment transforms.")
        if self.reduce:
            spans = self.reduce(reduction or by_order(spans.shape[2]), spans)
        if self.spanning:
            return self.function(spans, rate_hz).astype(np.float32)
        values = self.function(spans.reshape(-1, *spans.shape[2:]), rate_hz)
        return values.reshape(*spans.shape[:2], *values.shape[1:]).astype(np.float32)


def less_average(x: np.ndarray, axis: int = -2) -> np.ndarray:
    """The average reference. Of two channels it would leave one, so they stay as they are."""
    return x - x.mean(axis=axis, keepdims=True) if x.shape[axis] > 2 else x


def frame_spectra(x: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the transforms (frames, ..., frequencies) of tapered, half-overlapping frames."""
    length = min(round(FRAME_S * rate_hz), x.shape[-1])
    starts = np.linspace(0, x.shape[-1] - length, round(2 * x.shape[-1] / length) - 1).round().astype(int)
    frames = np.stack([x[..., start : start + length] for start in starts])
    frames -= frames.mean(axis=-1, keepdims=True)
    frames *= (np.hanning(length + 1)[:-1] / length).astype(np.float32)
    return np.fft.rfftfreq(length, 1 / rate_hz), scipy.fft.rfft(frames)
