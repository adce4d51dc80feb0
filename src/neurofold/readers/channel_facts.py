"""The facts of one channel, from one pass over its samples."""

import hashlib

import numpy as np
from pydantic import BaseModel

from neurofold.readers.recording import Channel
from neurofold.signal.quality import flat

BLOCK_SAMPLES = 1 << 20
CACHED_SAMPLES = 1 << 13
"""So many stay in the processor's cache, and are too few for BLAS to start threads."""
FEW_LEVELS, PROBE_SAMPLES = 5, 64


class ChannelFacts(BaseModel, frozen=True):
    """One signal's rate, amplitude and quality. Clipped samples repeat its highest or lowest value."""

    name: str
    rate_hz: float
    unit: str
    std: float
    flat_share: float
    clipped_share: float
    missing_share: float
    kind: str = ""
    bad: bool = False
    position: tuple[float, float, float] | None = None
    is_reference: bool = False
    is_stored: bool = True
    mean: float = 0
    levels: int | None = None
    """How many different values it takes, if they are few."""
    rising_share: float = 0
    """The share of its samples that lie above the one before."""
    roughness: float = 0
    """The root mean square of the steps between its samples, over `std`."""
    digest: str = ""
    """Of its samples."""


def measure_channel(channel: Channel, block_samples: int = BLOCK_SAMPLES) -> ChannelFacts:
    """Its facts, with no more than a block in memory."""
    digest = hashlib.sha256()
    flats, rises, moments, extremes = 0, 0, [], []
    levels: set[float] = set()
    steps = 0.0
    for start in range(0, channel.samples, block_samples):
        block = channel.read(start, min(start + block_samples, channel.samples))
        digest.update(np.ascontiguousarray(block).data)
        flats += int(np.count_nonzero(flat(block, channel.rate_hz)))
        finite = np.isfinite(block)
        known = block if finite.all() else block[finite]
        if len(known):
            centre, squares, squared_steps = _sums(known)
            moments.append((len(known), centre, squares / len(known)))
            steps += squared_steps
            repeated = known[np.flatnonzero(known[1:] == known[:-1])]
            extremes += [(value, int((repeated == value).sum())) for value in {known.min(), known.max()}]
            rises += int(np.count_nonzero(known[1:] > known[:-1]))
            for part in (known[:PROBE_SAMPLES], known):  # The first few samples spare most channels the sort.
                if len(levels) <= FEW_LEVELS:
                    levels.update(np.unique(part)[: FEW_LEVELS + 1].tolist())
    mean, std, clipped, total = 0.0, 0.0, 0, max(channel.samples, 1)
    if moments:
        counts, means, variances = np.array(moments).T
        mean = float(np.average(means, weights=counts))
        std = float(np.sqrt(np.average(variances + np.square(means - mean), weights=counts)))
        limits = {min(extremes)[0], max(extremes)[0]}
        clipped = sum(count for value, count in extremes if value in limits) if std else 0
    return ChannelFacts(
        name=channel.name,
        rate_hz=channel.rate_hz,
        unit=channel.unit,
        std=std,
        flat_share=0 if channel.is_reference else flats / total,
        clipped_share=clipped / total,
        missing_share=1 - sum(count for count, _, _ in moments) / total,
        kind=channel.kind,
        bad=channel.bad,
        position=channel.position,
        is_reference=channel.is_reference,
        is_stored=channel.is_stored,
        mean=mean,
        levels=len(levels) if len(levels) <= FEW_LEVELS and total >= PROBE_SAMPLES else None,
        rising_share=rises / total,
        roughness=(steps / total) ** 0.5 / std if std else 0,
        digest=digest.hexdigest(),
    )


def _sums(values: np.ndarray) -> tuple[float, float, float]:
    """The mean, and the sums of the squared deviations and of the squared steps, in double precision."""
    mean, squares, steps = float(values.mean(dtype=np.float64)), 0.0, 0.0
    for start in range(0, len(values), CACHED_SAMPLES):
        # It holds one more, for the step to the next piece.
        piece = np.subtract(values[start : start + CACHED_SAMPLES + 1], mean, dtype=np.float64)
        own, differences = piece[:CACHED_SAMPLES], piece[1:] - piece[:-1]
        squares, steps = squares + float(own @ own), steps + float(differences @ differences)
    return mean, squares, steps
