"""The measures of each real, phased spectrum, and whether it is usable."""

from dataclasses import dataclass

import numpy as np
import scipy

from neurofold.quality.mrs.lines import band, fit_singlets, noise_of

METABOLITE_PPM, LIPID_PPM, PEAK_PPM, WATER_PPM = (1.85, 3.5), (0.8, 1.7), (0.8, 3.7), (4.45, 4.9)
COARSEST_PPM, FINEST_PPM = 0.05, 0.001
VISIBLE_SNR = 5
"""The singlets that are fitted to pure noise reach about 4."""
VISIBLE_SWING = 4
"""The same for any other peak, such as a lipid's, once smoothed. White noise reaches 2."""
MERGED_PPM = 0.15
"""From this linewidth, creatine and choline, which lie 0.18 ppm apart, run together."""
SMEARED_PPM = 0.25
LEAST_DETAIL = 0.17
"""Of the swings as narrow as a line to those four times as broad. A brain has about 0.6."""
LIPID_RICH = 2


@dataclass(frozen=True)
class Measured:
    """Each array has a value per spectrum. A measure is NaN where it cannot be taken."""

    measures: dict[str, np.ndarray]
    is_noise: np.ndarray
    is_broad: np.ndarray
    tallest: np.ndarray
    """The height of the tallest singlet, if one is visible."""

    @property
    def usable(self) -> np.ndarray:
        """Which spectra pass both checks."""
        return ~(self.is_noise | self.is_broad)


def measure_spectra(ppm: np.ndarray, values: np.ndarray) -> Measured | None:
    """Of finite spectra (spectra, points). None if the axis is too short or coarse to show the singlets."""
    steps = np.abs(np.diff(ppm))
    if not len(values) or ppm.min() > 1.8 or ppm.max() < 3.4 or np.median(steps) > COARSEST_PPM:
        return None
    ppm, values = _evenly(ppm, values, max(float(np.median(steps)), FINEST_PPM))
    noise = np.maximum(noise_of(ppm, values), 1e-7 * np.abs(values).max(axis=1) + 1e-100)
    near = _within(ppm, (-0.5, 5.5))
    ppm, values = ppm[near], values[:, near]
    singlets, peaks = fit_singlets(ppm, values), band(ppm, values, 0.02, 0.3)
    tallest = singlets.heights.max(axis=1)
    visible = tallest > VISIBLE_SNR * noise
    swing, lipid_swing, metabolite_swing = (
        np.abs(peaks[:, _within(ppm, part)]).max(axis=1, initial=0)
        for part in (PEAK_PPM, LIPID_PPM, METABOLITE_PPM)
    )
    is_noise = ~visible & (swing < VISIBLE_SWING * noise)

    # Necrosis has broad lipids and little else, however good the shim. Some lie where the singlets do.
    may_be_lipid = (lipid_swing > LIPID_RICH * metabolite_swing) & (singlets.width_ppm > MERGED_PPM)
    width_ppm = np.where(visible & ~may_be_lipid, singlets.width_ppm, np.nan)
    fine, coarse = (
        band(ppm, values, width, 2 * width)[:, _within(ppm, METABOLITE_PPM)].std(axis=1)
        for width in (0.015, 0.06)
    )
    naa, creatine, choline = singlets.heights.T
    # A single broad hump may be the baseline. Two of them, in the right places, are the singlets.
    is_smeared = (width_ppm > SMEARED_PPM) & (np.minimum(naa, creatine + choline) > 0.3 * tallest)
    is_broad = is_smeared | ((width_ppm > MERGED_PPM) & (fine < LEAST_DETAIL * coarse))

    def over(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        return top / np.where(visible & (bottom > 3 * noise), bottom, np.nan)

    measures = {"snr": tallest / noise, "linewidth_ppm": width_ppm}
    if ppm[0] < LIPID_PPM[0]:
        # The floor is what the spectrum stays above for most of the axis.
        floor = np.quantile(values[:, _within(ppm, (0.2, 4.2))], 0.25, axis=1)
        smooth = scipy.ndimage.gaussian_filter1d(values, 0.01 / (ppm[1] - ppm[0]), mode="nearest")
        measures["lipid_ratio"] = over(smooth[:, _within(ppm, LIPID_PPM)].max(axis=1) - floor, tallest)
    if ppm[-1] > WATER_PPM[1]:
        measures["water_ratio"] = over(np.abs(values[:, _within(ppm, WATER_PPM)]).max(axis=1), tallest)
    measures |= {
        "naa_to_creatine": over(naa, creatine),
        "choline_to_creatine": over(choline, creatine),
        "choline_to_naa": over(choline, naa),
    }
    return Measured(measures, is_noise, is_broad, np.where(visible, tallest, np.nan))


def _evenly(ppm: np.ndarray, values: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """On a rising, even axis. The nearest point is taken, since interpolation would lower the noise."""
    order = np.argsort(ppm)
    low, high = max(ppm.min(), -15), min(ppm.max(), 25)
    even = np.linspace(low, high, round((high - low) / step) + 1)
    nearest = np.rint(np.interp(even, ppm[order], np.arange(len(ppm)))).astype(int)
    return even, values[:, order[nearest]].astype(np.float64)


def _within(ppm: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (ppm > limits[0]) & (ppm < limits[1])
