"""What all describers share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from neurofold.errors import InputError

TINY = 1e-12
MAX_CHANNELS = 64


@dataclass(frozen=True)
class Describer:
    """`function(examples, rate_hz)` gives an array for each of its first axis. It learns nothing."""

    name: str
    function: Callable[[np.ndarray, float | None], np.ndarray]
    spanning: bool = False
    """Whether it takes (spans, segments, channels, samples). If not it takes (segments, channels, samples),
    and a span's description is the mean of its segments'."""

    def __call__(self, spans: np.ndarray, rate_hz: float | None) -> np.ndarray:
        """For (spans, segments, *example): (spans, ...) if it is spanning, or else (spans, segments, ...)."""
        if spans.ndim != 4:
            cause = f"the {self.name} need (channels, samples), and the examples are {spans.shape[2:]}"
            raise InputError("model", cause, "Choose another model, or other segment transforms.")
        if self.spanning:
            return self.function(spans, rate_hz).astype(np.float32)
        values = self.function(spans.reshape(-1, *spans.shape[2:]), rate_hz)
        return values.reshape(*spans.shape[:2], *values.shape[1:]).astype(np.float32)


def merged(x: np.ndarray) -> np.ndarray:
    """(..., channels, samples) with at most MAX_CHANNELS: beyond that, successive channels are averaged."""
    if (channels := x.shape[-2]) <= MAX_CHANNELS:
        return x
    members = np.arange(channels) * MAX_CHANNELS // channels == np.arange(MAX_CHANNELS)[:, None]
    return (members / members.sum(axis=1, keepdims=True)).astype(x.dtype) @ x


def less_average(x: np.ndarray, axis: int = -2) -> np.ndarray:
    """The average reference. Of two channels it would leave one, so they stay as they are."""
    return x - x.mean(axis=axis, keepdims=True) if x.shape[axis] > 2 else x


def hann(samples: int) -> np.ndarray:
    """The periodic Hann taper."""
    return np.hanning(samples + 1)[:-1].astype(np.float32)
