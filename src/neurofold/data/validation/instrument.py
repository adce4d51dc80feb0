"""Sampling a raw recording for the marks of its instrument. The cost does not grow with its length."""

import numpy as np

from neurofold.data.preprocessing.channels import eeg_channels
from neurofold.readers.recording import Channel, Recording, Spectra
from neurofold.signal.instrument import FRAME_S, MIN_FRAME, marks

MAX_CHANNELS, PIECES, FRAMES = 8, 3, 8


def instrument(source: Recording | Spectra) -> dict[str, float]:
    """See `marks`. They come from the start, middle and end of some EEG channels; spectra have none."""
    channels = [] if isinstance(source, Spectra) else eeg_channels(source.channels)
    if not channels:
        return {}
    rates = sorted(channel.rate_hz for channel in channels)
    rate_hz = rates[len(rates) // 2]
    channels = sorted((one for one in channels if one.rate_hz == rate_hz), key=lambda one: one.name.lower())
    samples = min(channel.samples for channel in channels)
    if (length := min(round(FRAME_S * rate_hz), samples)) < MIN_FRAME:
        return {}
    chosen = channels[:: -(-len(channels) // MAX_CHANNELS)]
    frames = np.stack([_frames(channel, samples, length) for channel in chosen])
    usable = np.isfinite(frames).all(axis=-1) & (frames != frames[..., :1]).any(axis=-1)
    alive = usable.sum(axis=1) > usable.sum(axis=1).max() / 2
    frames = frames[alive][:, usable[alive].all(axis=0)]
    return marks(frames, rate_hz) if frames.size else {}


def _frames(channel: Channel, samples: int, length: int) -> np.ndarray:
    if samples <= PIECES * FRAMES * length:
        return channel.read(0, samples // length * length).reshape(-1, length)
    starts = np.linspace(0, samples - FRAMES * length, PIECES).astype(int).tolist()
    return np.reshape([channel.read(start, start + FRAMES * length) for start in starts], (-1, length))
