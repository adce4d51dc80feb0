"""Stored features under names that a person can read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.electrodes.reduction import Reduction, by_order
from neurofold.features.descriptors import Descriptors, descriptor_names
from neurofold.features.extractors.base import TINY, frame_spectra
from neurofold.features.extractors.channels import POINTS, POWER_SHARES, WAVEFORM, share_bins
from neurofold.features.extractors.cross_spectra import CROSS_SPECTRA, band_matrices, bands_in
from neurofold.features.extractors.kernels import KERNELS, REFERENCED_KERNELS
from neurofold.signal.bands import require_rate

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Layout:
    """What the examples' rows and samples are. `names` may be empty, as for spectra."""

    names: Sequence[str]
    reduction: Reduction | None
    shape: tuple[int, ...]
    rate_hz: float | None
    ppm: np.ndarray | None

    @property
    def channels(self) -> list[str]:
        """A lone row without a name needs none."""
        count = self.shape[0]
        if len(self.names) == count:
            return list(self.names)
        return [f"channel {number + 1}" for number in range(count)] if count > 1 else [""]

    @property
    def reduced(self) -> Reduction:
        """As the extractors apply it."""
        return self.reduction or by_order(self.shape[0])

    @property
    def regions(self) -> list[str]:
        """The channels, or for a dense cap those that are averaged."""
        return ["+".join(self.channels[row] for row in rows) for rows in self.reduced.regions]

    def frequencies(self) -> tuple[np.ndarray, float]:
        """Those of the extractors' spectra, and the rate."""
        rate_hz = require_rate("model", self.rate_hz)
        return frame_spectra(np.zeros(self.shape[-1], np.float32), rate_hz)[0], rate_hz


def named_features(extractor: str, values: np.ndarray, layout: Layout) -> pd.DataFrame:
    """A row for each span of what the extractor of this name stored. A plug-in's columns are numbered."""
    if extractor in NAMERS:
        return pd.DataFrame(NAMERS[extractor](values, layout), range(len(values)))
    return pd.DataFrame(values.reshape(len(values), -1)).add_prefix(f"{extractor} ")


def _by_row(values: np.ndarray, rows: Sequence[str], measures: Sequence[str]) -> Columns:
    names = [f"{row} {measure}".strip() for row in rows for measure in measures]
    return dict(zip(names, values.reshape(len(values), -1).T, strict=True))


def _power_shares(values: np.ndarray, layout: Layout) -> Columns:
    hz, rate_hz = layout.frequencies()
    used, starts = share_bins(hz, rate_hz)
    return _by_row(values, layout.regions, [f"power share {int(low + 0.01)} Hz" for low in hz[used][starts]])


def _descriptors(values: np.ndarray, layout: Layout) -> Columns:
    names = descriptor_names(Descriptors(), layout.shape[-1], require_rate("model", layout.rate_hz))
    return _by_row(values, layout.channels, names)


def _points(values: np.ndarray, layout: Layout) -> Columns:
    count, ppm = values.shape[-1], layout.ppm
    if ppm is None or len(ppm) != count:  # A transform has changed the axis.
        return _by_row(values, layout.channels, [f"point {number + 1}" for number in range(count)])
    return _by_row(values, layout.channels, [f"{one:.4f} ppm" for one in ppm])


def _cross_spectra(values: np.ndarray, layout: Layout) -> Columns:
    """Each band's matrix as its diagonal, and as the magnitude-squared coherence of each pair."""
    matrices, regions, columns = band_matrices(values), layout.regions, {}
    power = np.diagonal(matrices, axis1=-2, axis2=-1).real + TINY
    coherence = np.square(np.abs(matrices)) / (power[..., None] * power[..., None, :])
    for band, (low, high) in enumerate(bands_in(*layout.frequencies())):
        hertz = f"{low:g}-{high:g} Hz"
        for group, rows in enumerate(layout.reduced.matrices):
            for i, row in enumerate(rows):
                columns[f"{regions[row]} log power {hertz}"] = np.log(power[:, group, band, i])
                for j, other in enumerate(rows[:i]):
                    name = f"{regions[other]}/{regions[row]} coherence {hertz}"
                    columns[name] = coherence[:, group, band, i, j]
    return columns


def _left_out(values: np.ndarray, layout: Layout) -> Columns:
    """A response to a random kernel, of a random sum of channels, has no reading."""
    return {}


NAMERS: dict[str, Callable[[np.ndarray, Layout], Columns]] = {
    POWER_SHARES.name: _power_shares,
    WAVEFORM.name: _descriptors,
    POINTS.name: _points,
    CROSS_SPECTRA.name: _cross_spectra,
    KERNELS.name: _left_out,
    REFERENCED_KERNELS.name: _left_out,
}
