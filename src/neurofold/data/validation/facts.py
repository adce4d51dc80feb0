"""The facts of a recording, from one pass over its samples. They do not depend on the study."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from neurofold.errors import Notice
from neurofold.readers.recording import Channel, Recording, Spectra, Stretch
from neurofold.transforms.quality import flat

BLOCK_SAMPLES = 1 << 20


class ChannelFacts(BaseModel, frozen=True):
    """One signal's rate, amplitude and quality. Clipped samples repeat its highest or lowest value."""

    name: str
    rate_hz: float
    unit: str
    std: float
    flat_share: float
    clipped_share: float
    missing_share: float


class Facts(BaseModel, frozen=True):
    """`signal_hash` covers the samples alone, so it finds a copy under another header."""

    modality: Literal["eeg", "mrs"]
    signal_hash: str
    channels: tuple[ChannelFacts, ...] = ()
    stretches: tuple[Stretch, ...] = ()
    start: datetime | None = None
    spectra: int = 0
    points: int = 0
    high_ppm: float = 0
    low_ppm: float = 0
    flat_share: float = 0
    missing_share: float = 0
    spectrum_hashes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    instrument: dict[str, float] = Field(default_factory=dict)
    """Mains hum, gain and the like, for the audit. The survey adds them."""

    @property
    def is_blank(self) -> bool:
        """Whether nothing in it varies."""
        return not self.spectrum_hashes and not any(channel.std for channel in self.channels)

    @property
    def duration_s(self) -> float:
        """The time from the start to the last sample, gaps included."""
        return max((stretch.onset_s + stretch.duration_s for stretch in self.stretches), default=0)


def measure(source: Recording | Spectra) -> Facts:
    """The facts of what a reader returned."""
    if isinstance(source, Spectra):
        finite = np.isfinite(source.values).all(axis=1)
        constant = (source.values == source.values[:, :1]).all(axis=1)
        hashes = tuple(_digest([row]) for row in source.values[finite & ~constant])
        return Facts(
            modality="mrs",
            signal_hash=_digest([source.values]),
            spectra=len(source.values),
            points=len(source.ppm),
            high_ppm=float(source.ppm[0]),
            low_ppm=float(source.ppm[-1]),
            flat_share=float(constant.mean()),
            missing_share=float(1 - finite.mean()),
            spectrum_hashes=hashes,
            notices=source.notices,
        )
    measured = [_measure_channel(channel) for channel in source.channels]
    return Facts(
        modality="eeg",
        signal_hash=hashlib.sha256("".join(sorted(digest for _, digest in measured)).encode()).hexdigest()[
            :24
        ],
        channels=tuple(facts for facts, _ in measured),
        stretches=source.stretches,
        start=source.start,
        notices=source.notices,
    )


def _digest(blocks: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(b"".join(block.tobytes() for block in blocks)).hexdigest()[:24]


def _measure_channel(channel: Channel) -> tuple[ChannelFacts, str]:
    digest = hashlib.sha256()
    flats, moments, extremes = 0, [], []
    for start in range(0, channel.samples, BLOCK_SAMPLES):
        block = channel.read(start, min(start + BLOCK_SAMPLES, channel.samples))
        digest.update(block.tobytes())
        flats += int(flat(block, channel.rate_hz).sum())
        known = block[np.isfinite(block)]
        if len(known):
            moments.append((len(known), known.mean(dtype=np.float64), known.var(dtype=np.float64)))
            repeated = known[1:][known[1:] == known[:-1]]
            extremes += [(value, int((repeated == value).sum())) for value in {known.min(), known.max()}]
    std, clipped, total = 0.0, 0, max(channel.samples, 1)
    if moments:
        counts, means, variances = np.array(moments).T
        between = np.square(means - np.average(means, weights=counts))
        std = float(np.sqrt(np.average(variances + between, weights=counts)))
        limits = {min(extremes)[0], max(extremes)[0]}
        clipped = sum(count for value, count in extremes if value in limits) if std else 0
    facts = ChannelFacts(
        name=channel.name,
        rate_hz=channel.rate_hz,
        unit=channel.unit,
        std=std,
        flat_share=flats / total,
        clipped_share=clipped / total,
        missing_share=1 - sum(count for count, _, _ in moments) / total,
    )
    return facts, digest.hexdigest()
