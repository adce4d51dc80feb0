"""A continuous signal that is computed on demand, so that a day-long recording never sits in memory."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from neurofold.electrodes.montage import Montage
from neurofold.errors import InputError


@dataclass(frozen=True)
class Signal:
    """A stretch of EEG without a gap. `read(start, stop)` gives float32 (channels, stop - start), in uV.

    A transform wraps it in another Signal, and reads as much context as it needs to give the same samples
    whichever blocks they are asked for in. Missing samples are NaN.
    """

    channels: tuple[str, ...]
    rate_hz: float
    samples: int
    read: Callable[[int, int], np.ndarray] = field(repr=False)
    contacts: frozenset[str] = frozenset()
    """The channels that are no 10-20 electrodes, whatever their names. It follows from the montage."""
    montage: Montage = field(default_factory=Montage, repr=False)
    """It is kept in step with `channels`, so a transform may drop, reorder or rename those alone."""
    causal: bool = False
    """Whether a transform's output must follow from earlier samples alone."""

    def __post_init__(self) -> None:
        montage = self.montage.take(self.channels, self.contacts)
        contacts = frozenset(one.name for one in montage.electrodes if one.kind != "scalp")
        object.__setattr__(self, "montage", montage)
        object.__setattr__(self, "contacts", contacts)

    def under(self, montage: Montage) -> "Signal":
        """The same samples, with these electrodes for its rows."""
        return replace(self, channels=montage.names, contacts=frozenset(), montage=montage)

    @classmethod
    def of(cls, values: np.ndarray, rate_hz: float, channels: tuple[str, ...] | None = None) -> "Signal":
        """The signal of an array (channels, samples)."""
        names = channels or tuple(f"ch{i + 1}" for i in range(len(values)))
        return cls(names, rate_hz, values.shape[1], lambda start, stop: values[:, start:stop].astype("f4"))

    def require_future(self, transform: str) -> None:
        """Refuse a transform that reads later samples, if the signal is causal."""
        if self.causal:
            cause = f"{transform} reads later samples, and preprocessing.causal allows only the past"
            raise InputError("preprocessing.signal", cause, "Take that transform out.")

    def map(
        self, function: Callable[[np.ndarray], np.ndarray], margin_s: float = 0, *, causal: bool = False
    ) -> "Signal":
        """Apply a function whose output at any time depends on no more than `margin_s` either side.

        One that is `causal` depends on the earlier side alone.
        """
        if margin_s and not causal:
            self.require_future("a transform")
        margin = int(np.ceil(margin_s * self.rate_hz))

        def read(start: int, stop: int) -> np.ndarray:
            first = max(start - margin, 0)
            block = function(self.read(first, min(stop + margin, self.samples)))
            return block[:, start - first : stop - first].astype(np.float32, copy=False)

        return replace(self, read=read)


def bridge(values: np.ndarray) -> np.ndarray:
    """A copy of (channels, samples) with straight lines across NaN, or the array itself if it has none."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return values
    values = values.copy()
    for row, holes in zip(values, missing, strict=True):
        known = np.flatnonzero(~holes)
        row[holes] = np.interp(np.flatnonzero(holes), known, row[known]) if len(known) else 0
    return values
