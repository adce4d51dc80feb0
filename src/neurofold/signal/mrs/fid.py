"""From a scanner's free induction decay to a real, referenced spectrum.

Frequencies are in ppm and times in 1/ppm, so nothing here depends on the field strength.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy

from neurofold.signal.mrs.baseline import baseline_of

Reference = Literal["naa", "creatine", "none"]
SINGLETS_PPM = {"naa": 2.01, "creatine": 3.03, "choline": 3.21}
WATER_PPM, WATER_HALF_WIDTH_PPM = 4.65, 0.45
MAX_WATER_LINE_PPM = 0.45
MAX_SHIFT_PPM = 0.25
COMPONENTS = 32
# Unsuppressed water stands thousands of times above NAA; poorly suppressed water, a hundred times or so.
WATER_REFERENCE_RATIO = 800
VISIBLE_SNR = 6
PIVOT_PPM = 2.6
"""Where the first-order phase is 0: between NAA and creatine."""


class OnlyWaterError(ValueError):
    """A scan has a water peak and no metabolites."""


@dataclass(frozen=True)
class Processed:
    """Real spectra (spectra, points), and for each the corrections that were applied, or NaN for none."""

    ppm: np.ndarray
    values: np.ndarray
    phase_deg: np.ndarray
    phase_deg_per_ppm: np.ndarray
    shift_ppm: np.ndarray
    water: np.ndarray
    """The height of the residual water, before it was removed."""


def to_absorption(
    ppm: np.ndarray, values: np.ndarray, reference: Reference, remove_water: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The axis and the values that `process` gives."""
    result = process(ppm, values, reference, remove_water)
    return result.ppm, result.values


def process(
    ppm: np.ndarray,
    values: np.ndarray,
    reference: Reference = "naa",
    remove_water: bool = True,
    *,
    first_order_phase: bool = False,
    remove_baseline: bool = False,
) -> Processed:
    """Complex spectra (spectra, points) on a falling axis, as real ones on an axis of twice the points."""
    points, step = len(ppm), (ppm[0] - ppm[-1]) / (len(ppm) - 1)
    centre = ppm[points // 2]
    time = np.arange(points) / (points * step)
    fine = centre - (np.arange(2 * points) - points) * step / 2
    if fine[0] < 3.4 or fine[-1] > 1.8:
        raise ValueError("the ppm range is too narrow: phasing needs 3.4 to 1.8 ppm")
    # Some scanners' filters wrap the start of the signal round to its end, which rings once it is padded.
    taper = np.sin(np.pi / 2 * np.clip(20 * (1 - np.arange(1, points + 1) / points), 0, 1)) ** 2
    result = np.full((len(values), len(fine)), np.nan)
    phases, slopes, shifts, waters = np.full((4, len(values)), np.nan)
    water = metabolites = best_snr = 0.0
    for index in np.flatnonzero(np.isfinite(values).all(axis=1)):
        fid = np.fft.ifft(np.fft.ifftshift(values[index].astype(np.complex128)))
        residue = _remembered_water(fid.tobytes(), time.tobytes(), centre)
        peaks = _peaks((fid - residue) * taper, time)
        height = np.abs(peaks[(fine > 1.8) & (fine < 3.4)]).max()
        # Most of the axis is empty, and the median magnitude of complex noise is 1.18 standard deviations.
        noise = np.median(np.abs(peaks)) / 1.18 + np.finfo(np.float32).tiny
        water = max(water, np.abs(_peaks(residue, time)).max())
        # Vibrating gradients give water sidebands, which differ from metabolites in lying on both sides.
        mirrored = np.abs(peaks[np.abs(2 * WATER_PPM - fine - 2.6) < 0.8]).max(initial=0)
        metabolites = max(metabolites, height)
        best_snr = max(best_snr, height / noise if height > 1.5 * mirrored else 0)

        # Next to towering lipids, what stands above the noise may be only their flank.
        floor = max(VISIBLE_SNR * noise, 0.05 * np.abs(peaks[(fine > 0.8) & (fine < 3.4)]).max())
        shift = _pattern_shift(fine, np.abs(peaks), floor)
        slope = _phase_slope(fine - shift, peaks) if first_order_phase else None
        peaks = peaks * np.exp(-1j * (slope or 0) * (fine - shift - PIVOT_PPM))
        phase = _phase(fine - shift, peaks, floor)
        turn = np.exp(-1j * phase)
        if reference == "none":
            shift = 0.0
        else:
            shift = _peak_shift(fine, (peaks * turn).real, SINGLETS_PPM[reference], shift, floor)
        kept = fid - residue if remove_water else fid
        spectrum = _transform(kept * taper * turn * np.exp(2j * np.pi * shift * time))
        result[index] = (spectrum * np.exp(-1j * (slope or 0) * (fine - PIVOT_PPM))).real
        if remove_baseline:
            result[index] -= baseline_of(fine, result[index])
        phases[index], slopes[index], shifts[index] = -phase, np.nan if slope is None else -slope, -shift
        waters[index] = np.abs(_transform(residue)).max()
    if water > metabolites * (WATER_REFERENCE_RATIO if best_snr > VISIBLE_SNR else 30):
        raise OnlyWaterError("this is a water reference: it has a water peak and no metabolites to speak of")
    return Processed(fine, result, np.degrees(phases), np.degrees(slopes), shifts, waters)


def line_window(time: np.ndarray) -> np.ndarray:
    """Weights for a decay that keep what is about as narrow as a metabolite's line."""
    return np.exp(-np.pi * 0.03 * time) - np.exp(-np.pi * 0.3 * time)


def _transform(fid: np.ndarray) -> np.ndarray:
    """Padded to twice the length. Counting the first point in full would lift the whole baseline."""
    return np.fft.fftshift(np.fft.fft(fid, 2 * len(fid))) - fid[0] / 2


def _peaks(fid: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The spectrum without its baseline and with less noise. A real window leaves each peak's phase alone."""
    return _transform(fid * line_window(time))


@lru_cache(maxsize=32)
def _remembered_water(fid: bytes, time: bytes, centre_ppm: float) -> np.ndarray:
    """It is most of the work, and a scan is processed twice in a row: to be measured, and to be scored."""
    return _water(np.frombuffer(fid, np.complex128), np.frombuffer(time), centre_ppm)


def _water(fid: np.ndarray, time: np.ndarray, centre_ppm: float) -> np.ndarray:
    """The damped sinusoids near water, by Hankel singular value decomposition (Barkhuijsen et al. 1987)."""
    head = fid[:2048]
    if not head.any():
        return np.zeros_like(fid)
    rows = min(len(head) // 2, 512)
    matrix = scipy.linalg.hankel(head[:rows], head[rows - 1 :]) / np.abs(head).max()
    # A random projection finds the leading subspace ten times faster than the full decomposition.
    basis = matrix @ np.random.default_rng(0).normal(size=(matrix.shape[1], min(COMPONENTS + 8, rows // 2)))
    basis = np.linalg.qr(matrix @ np.linalg.qr(matrix.conj().T @ np.linalg.qr(basis)[0])[0])[0]
    left, strengths, _ = np.linalg.svd(basis.conj().T @ matrix, full_matrices=False)
    # Directions at the level of float32 rounding would add spurious components.
    signal = basis @ left[:, : min(COMPONENTS, int((strengths > 1e-6 * strengths[0]).sum()))]
    poles = np.linalg.eigvals(np.linalg.lstsq(signal[:-1], signal[1:])[0])
    poles /= np.maximum(np.abs(poles), 1)
    decays = np.vander(poles, len(fid), increasing=True).T
    amplitudes = np.linalg.lstsq(decays, fid)[0]
    near = np.abs(centre_ppm - np.angle(poles) / (2 * np.pi * time[1]) - WATER_PPM) < WATER_HALF_WIDTH_PPM
    # Broad components are the baseline under everything, and cancel one another: they must all stay.
    near &= np.abs(poles) > np.exp(-np.pi * MAX_WATER_LINE_PPM * time[1])
    return decays[:, near] @ amplitudes[near]


def _pattern_shift(ppm: np.ndarray, magnitude: np.ndarray, floor: float) -> float:
    """How far NAA, creatine and choline together lie above their places; a tumour may lack any one."""
    shifts = np.linspace(-MAX_SHIFT_PPM, MAX_SHIFT_PPM, 501)
    heights = np.array([np.interp(at + shifts, ppm[::-1], magnitude[::-1]) for at in SINGLETS_PPM.values()])
    if heights.max() < floor:
        return 0.0
    # Of two shifts that fit equally well, as when choline could pass for creatine, take the smaller.
    return float(shifts[np.argmax(heights.sum(axis=0) * np.exp(-0.5 * (shifts / 0.25) ** 2))])


def _phase(ppm: np.ndarray, peaks: np.ndarray, floor: float) -> float:
    """The zero-order phase: summed across a peak, the dispersion cancels and the absorption is left."""
    windows = [peaks[np.abs(ppm - at) < 0.08] for at in SINGLETS_PPM.values()]
    visible = [window for window in windows if np.abs(window).max(initial=0) > floor]
    # Lipids are the last resort, because the lactate among them is inverted at some echo times.
    visible = visible or [peaks[(ppm > 0.8) & (ppm < 3.4)]]
    # Each peak votes by its height alone; NAA, skewed by its neighbour NAAG, must not outvote the rest.
    votes = [np.abs(w).max() * np.exp(1j * np.angle(np.sum(w * np.abs(w) ** 2))) for w in visible]
    return float(np.angle(sum(votes)))


def _phase_slope(ppm: np.ndarray, peaks: np.ndarray) -> float | None:
    """The first-order phase in radians per ppm, from NAA against creatine and choline, if they are clear."""
    near = [np.abs(ppm - at) < 0.08 for at in SINGLETS_PPM.values()]
    naa, creatine, choline = (np.abs(peaks[window]).max(initial=0) for window in near)
    noise = np.quantile(np.abs(peaks), 0.1) / 0.46  # A tenth of complex noise is smaller than that.
    # It is drawn out over the whole axis, so it needs more signal than the zero order does.
    if min(naa, max(creatine, choline)) < max(2 * VISIBLE_SNR * noise, 0.25 * max(naa, creatine, choline)):
        return None
    sides = (near[0], near[1] | near[2])
    weights = np.abs(peaks) ** 2
    low, high = (np.sum(peaks[side] * weights[side]) for side in sides)
    start, end = (np.average(ppm[side], weights=weights[side] ** 1.5) for side in sides)
    return float(np.angle(high * low.conj()) / (end - start))


def _peak_shift(
    ppm: np.ndarray, absorption: np.ndarray, target_ppm: float, guess: float, floor: float
) -> float:
    """The shift of the reference peak, between points; the guess stands if no such peak can be seen."""
    near = np.flatnonzero(np.abs(ppm[1:-1] - target_ppm - guess) < 0.04) + 1
    if not len(near):
        return guess
    top = near[absorption[near].argmax()]
    before, height, after = absorption[top - 1 : top + 2]
    if height < max(floor, 0.15 * absorption[(ppm > 1.8) & (ppm < 3.4)].max()) or height <= max(
        before, after
    ):
        return guess
    offset = (before - after) / (2 * (before - 2 * height + after))
    return float(ppm[top] + offset * (ppm[1] - ppm[0]) - target_ppm)
