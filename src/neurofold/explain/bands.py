"""What differs between classes, and what a network responds to, by channel and frequency band."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.signal import periodogram
from torch import nn

from neurofold.data.preprocessing.examples import Examples

Band = tuple[float, float]


def band_masks(bands: Sequence[Band], samples: int, rate_hz: float) -> dict[Band, np.ndarray]:
    """Each band's bins among a segment's rfft frequencies. 0 Hz is in none, and an empty band is left out."""
    frequencies = np.fft.rfftfreq(samples, 1 / rate_hz)
    masks = {band: (frequencies > 0) & (band[0] <= frequencies) & (frequencies < band[1]) for band in bands}
    return {band: mask for band, mask in masks.items() if mask.any()}


def median_power(examples: Examples) -> np.ndarray:
    """(channels, bins): the median over segments of the power under a Blackman-Harris window."""
    powers = [periodogram(x, window="blackmanharris")[1].astype(np.float32) for x in examples.batches()]
    return np.median(np.concatenate(powers), axis=0, overwrite_input=True)


def log_ratio(power: np.ndarray, reference: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """(channels, bands): the mean of each band's natural log ratios. `masks` is (bands, bins)."""
    tiny = np.finfo(np.float32).tiny
    return (np.log(power + tiny) - np.log(reference + tiny)) @ masks.T / masks.sum(axis=1)


def perturb(
    network: nn.Module, examples: Examples, masks: np.ndarray, spread: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Scale each band of each channel by a random gain, keeping the phases.

    Returns the log gains (examples, channels, bands), and how each later class's log-odds against the first
    class changed (examples, classes - 1).
    """
    gains, changes = [], []
    for x in examples.batches():
        gains.append(rng.normal(0, spread, (*x.shape[:2], len(masks))))
        perturbed = np.fft.irfft(np.fft.rfft(x) * np.exp(gains[-1] @ masks), x.shape[-1])
        with torch.inference_mode():
            change = network(torch.tensor(perturbed, dtype=torch.float32)) - network(torch.tensor(x))
        changes.append((change[:, 1:] - change[:, :1]).numpy())
    return np.concatenate(gains), np.concatenate(changes)


def correlation(gains: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Pearson's r of what `perturb` returned, as (classes - 1, channels, bands); 0 where nothing changed."""

    def unit(values: np.ndarray) -> np.ndarray:
        centred = values - values.mean(axis=0)
        return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)

    return np.einsum("ncb,nk->kcb", unit(gains), unit(changes))
