"""The parts of a spectrum that have names: EEG's bands and electrodes, and the regions of MR spectra."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, np.inf)}
REGIONS_PPM = {
    4.05: "",
    3.8: "Cr2",
    3.67: "",
    3.45: "mI",
    3.32: "",
    3.115: "Cho",
    2.9: "Cr",
    2.7: "",
    2.5: "",
    2.13: "Glx",
    1.88: "NAA",
    1.65: "",
    1.45: "",
    1.15: "Lac",
    0.7: "Lip",
    -np.inf: "",
}
"""Each region's lower edge, and its main metabolite. It reaches up to the edge before."""
BAND, CHANNEL, REGION = "band", "channel", "region"


@dataclass(frozen=True)
class Part:
    """`mask` is (channels, points)."""

    kind: str
    name: str
    mask: np.ndarray


def bands(hz: np.ndarray) -> dict[str, np.ndarray]:
    """The clinical bands that these frequencies reach, by names such as `theta (4-8 Hz)`, as masks."""
    top = float(np.ceil(hz.max()))
    masks = {
        f"{name} ({low:g}-{min(high, top):g} Hz)": (low <= hz) & (hz < high)
        for name, (low, high) in BANDS_HZ.items()
    }
    return {name: mask for name, mask in masks.items() if mask.any()}


def eeg_parts(hz: np.ndarray, channels: Sequence[str]) -> list[Part]:
    """Each band on all channels, and then, if there are several, each channel in all bands."""
    every = np.ones((len(channels), len(hz)), bool)
    parts = [Part(BAND, name, every & mask) for name, mask in bands(hz).items()]
    rows = np.arange(len(channels))[:, None]
    return parts + [
        Part(CHANNEL, name, every & (rows == i)) for i, name in enumerate(channels) if len(rows) > 1
    ]


def mrs_parts(ppm: np.ndarray) -> list[Part]:
    """Regions that cover the axis, with names such as `NAA (1.88-2.13 ppm)`."""
    parts = []
    for high, low in pairwise([np.inf, *REGIONS_PPM]):
        if (mask := (low <= ppm) & (ppm < high)).any():
            span = f"{max(low, ppm.min()):.2f}-{min(high, ppm.max()):.2f} ppm"
            name = REGIONS_PPM[low]
            parts.append(Part(REGION, f"{name} ({span})" if name else span, mask[None]))
    return parts
