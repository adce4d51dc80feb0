"""Examples as a person would look at them: EEG as traces and power spectra, MR spectra as they are."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.axes import ppm_of, rate_of
from neurofold.data.preprocessing.channels import as_trained
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.segments import needs_facts, stream
from neurofold.data.validation.facts import Facts, measure
from neurofold.readers.recording import Recording
from neurofold.study.schema import Preprocessing

STEP_HZ, EVEN_UP_TO_HZ, GROWTH = 0.5, 30, 1.03
"""Bins are of one width over the clinical rhythms, and widen above them."""
TOP_SHARE = 0.45
"""Of the rate. Beyond it a spectrum shows the resampling filter."""
FLOOR = 1e-12
MIN_CHANNELS, COMMON_SHARE = 6, 0.5
COMMON = "shared signal"


def evenly_spaced(count: int, most: int) -> np.ndarray:
    """At most so many of `count` positions, each amid an equal share of them."""
    taken = min(count, most)
    return ((np.arange(taken) + 0.5) * count / max(taken, 1)).astype(int)


def traces(
    examples: Examples, rows: np.ndarray, entry: Entry, spec: Preprocessing, facts: Facts | None = None
) -> np.ndarray:
    """(rows, channels, samples) of one recording in microvolts: filtered, but before any segment transform.

    A shard holds only what those transforms gave, so where there are any the file is read again.
    Its `facts` spare a pass over all of it.
    """
    if not spec.segment:
        return examples.load(rows)
    wanted, found = examples.index.iloc[rows], {}
    with open_entry(entry) as content:
        source = as_trained(content, spec)
        assert isinstance(source, Recording)
        if facts is None and needs_facts(source, spec):
            facts = measure(source)
        for onset_s in wanted["onset_s"].unique():
            only = {"skip_s": float(onset_s), "max_duration_s": spec.window_s * 1.01, "stride_s": None}
            one = spec.model_copy(update=only | {"max_loss": 1})
            for block in stream(source, one, entry.name, views=False, facts=facts):
                for channel, window in zip(block.index["channel"], block.windows, strict=True):
                    found[onset_s, channel] = window
    return np.stack([found[key] for key in zip(wanted["onset_s"], wanted["channel"], strict=True)])


def mostly_common(windows: np.ndarray) -> bool:
    """Whether the channels' mean holds most of the power of (segments, channels, samples).

    It is then the reference electrode's signal, and hides what differs from place to place.
    """
    shares = windows.mean(axis=1).var(axis=-1) / (windows.var(axis=-1).mean(axis=1) + FLOOR)
    return windows.shape[1] >= MIN_CHANNELS and bool(np.median(shares) > COMMON_SHARE)


def parted(windows: np.ndarray) -> np.ndarray:
    """(segments, channels + 1, samples): the channels less their mean, and last that mean."""
    common = windows.mean(axis=1, keepdims=True)
    return np.concatenate([windows - common, common], axis=1)


@dataclass(frozen=True)
class Bins:
    """The frequencies of a segment's spectrum. `weights` (rfft frequencies, bins) takes each bin's mean."""

    hz: np.ndarray
    weights: np.ndarray
    rate_hz: float

    @classmethod
    def of(cls, spec: Preprocessing) -> "Bins":
        """Those of a study of EEG."""
        rate_hz = rate_of(spec)
        assert rate_hz is not None
        return cls._of(round(spec.window_s * rate_hz), rate_hz)

    @classmethod
    @lru_cache(maxsize=4)
    def _of(cls, samples: int, rate_hz: float) -> "Bins":
        hz = np.fft.rfftfreq(samples, 1 / rate_hz)
        above = np.log(np.maximum(hz / EVEN_UP_TO_HZ, 1)) / np.log(GROWTH)
        numbers = np.floor(np.minimum(hz, EVEN_UP_TO_HZ) / STEP_HZ + above + 1e-9)
        used = (hz >= min(STEP_HZ, rate_hz / 8)) & (hz <= max(TOP_SHARE * rate_hz, hz[:2].max()))
        members = (numbers[:, None] == np.unique(numbers[used])) & used[:, None]
        weights = members / members.sum(axis=0)
        return cls(hz @ weights, weights.astype(np.float32), rate_hz)

    def decibels(self, windows: np.ndarray) -> np.ndarray:
        """(..., bins): the power of (..., samples) under a Hann taper, in dB of one uV^2/Hz."""
        taper = np.hanning(windows.shape[-1] + 1)[:-1].astype(np.float32)
        spectra = scipy.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)
        power = np.square(np.abs(spectra)) @ self.weights * (2 / (self.rate_hz * taper @ taper + FLOOR))
        return 10 * np.log10(power + FLOOR)


def axis_of(spec: Preprocessing, shape: tuple[int, ...]) -> np.ndarray | None:
    """The Hz or ppm of `spectra`; None if segment transforms have made something else of MR spectra."""
    if (ppm := ppm_of(spec)) is None:
        return Bins.of(spec).hz
    return ppm if shape == (1, len(ppm)) else None


def spectra(
    examples: Examples, rows: np.ndarray, entry: Entry, spec: Preprocessing, common: bool
) -> np.ndarray:
    """(rows, channels, points) of one recording: EEG's power in dB, or MR spectra as models get them.

    With `common`, the channels are `parted` first.
    """
    if ppm_of(spec) is not None:
        return examples.load(rows)
    windows = traces(examples, rows, entry, spec)
    return Bins.of(spec).decibels(parted(windows) if common else windows)
