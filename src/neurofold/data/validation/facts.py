"""The facts of a recording, from one pass over its samples. They do not depend on the study."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from neurofold._internal.hashing import hash_of
from neurofold.errors import Notice
from neurofold.quality.assessment import assess
from neurofold.quality.record import Quality
from neurofold.readers.channel_facts import BLOCK_SAMPLES, ChannelFacts, measure_channel
from neurofold.readers.mrs.acquisition import with_fit_checked
from neurofold.readers.recording import Recording, Spectra, Stretch

OPENING_S = 10


class Facts(BaseModel, frozen=True):
    """`signal_hash` covers the samples alone, so it finds a copy under another header."""

    modality: Literal["eeg", "mrs"]
    signal_hash: str
    opening_hash: str = ""
    """Of its start time and first seconds, which stay while a file grows. Empty if those are flat."""
    channels: tuple[ChannelFacts, ...] = ()
    stretches: tuple[Stretch, ...] = ()
    counts_samples: bool = False
    start: datetime | None = None
    utc_offset_s: float | None = None
    reference: str = ""
    spectra: int = 0
    points: int = 0
    high_ppm: float = 0
    low_ppm: float = 0
    flat_share: float = 0
    missing_share: float = 0
    spectrum_hashes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    quality: Quality = Quality()
    instrument: dict[str, float] = Field(default_factory=dict)
    """Mains hum, gain and the like, for the audit. The survey adds them."""
    similarity_hashes: tuple[str, ...] = ()
    """Of its thumbnail, added by whoever makes that."""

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
        if source.positions is None and not np.iscomplexobj(source.values):
            # A table was judged as a whole, which hides a few odd subjects.
            source = with_fit_checked(source)
        finite = np.isfinite(source.values).all(axis=1)
        constant = (source.values == source.values[:, :1]).all(axis=1)
        # A grid's mask leaves voxels blank on purpose.
        blank = constant | np.isnan(source.values).all(axis=1)
        counted = ~blank if source.positions is not None and not blank.all() else np.ones_like(blank)
        hashes = tuple(spectrum_hash(row) for row in source.values[finite & ~constant])
        return Facts(
            modality="mrs",
            signal_hash=_digest([source.values]),
            spectra=len(source.values),
            points=len(source.ppm),
            high_ppm=float(source.ppm[0]),
            low_ppm=float(source.ppm[-1]),
            flat_share=float(constant[counted].mean()),
            missing_share=float(1 - finite[counted].mean()),
            spectrum_hashes=hashes,
            quality=assess(source),
            notices=source.notices,
        )
    channels = tuple(measure_channel(channel, BLOCK_SAMPLES) for channel in source.channels)
    digests = "".join(sorted(channel.digest for channel in channels if channel.is_stored))
    return Facts(
        modality="eeg",
        signal_hash=hashlib.sha256(digests.encode()).hexdigest()[:24],
        opening_hash=_opening_hash(source),
        channels=channels,
        stretches=source.stretches,
        counts_samples=source.counts_samples,
        start=source.start,
        utc_offset_s=source.utc_offset_s,
        reference=source.reference,
        quality=assess(source),
        notices=source.notices,
    )


def _opening_hash(source: Recording) -> str:
    blocks = [channel.read(0, round(OPENING_S * channel.rate_hz)) for channel in source.channels]
    varies = any((np.abs(np.diff(block)) > 0).any() for block in blocks)
    return hash_of(source.start, _digest(blocks)) if varies else ""


def spectrum_hash(values: np.ndarray) -> str:
    """One of `spectrum_hashes`."""
    return _digest([values])


def _digest(blocks: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(b"".join(block.tobytes() for block in blocks)).hexdigest()[:24]
