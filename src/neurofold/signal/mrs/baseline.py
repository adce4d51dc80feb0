"""The slow bend under a real spectrum, as the tail of water or a late first sample leaves it."""

import numpy as np
import scipy

RANGE_PPM = (0.0, 4.4)
DEGREE = 4
"""Too stiff to follow a lipid's peak, which is a finding."""
ROUNDS = 20


def baseline_of(ppm: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A polynomial through the points of one spectrum that are in no peak, upright or inverted.

    Beyond the range of the metabolites it keeps its last value.
    """
    inside = (ppm > RANGE_PPM[0]) & (ppm < RANGE_PPM[1])
    held = np.clip(ppm, ppm[inside].min(), ppm[inside].max())
    terms = np.polynomial.legendre.legvander(2 * (held - held.min()) / np.ptp(held) - 1, DEGREE)
    smooth = scipy.ndimage.gaussian_filter1d(values, 0.02 / abs(ppm[1] - ppm[0]))[inside]
    weights = np.ones(len(smooth))
    for _ in range(ROUNDS):
        fit = np.linalg.lstsq(terms[inside] * weights[:, None], smooth * weights)[0]
        rest = smooth - terms[inside] @ fit
        usual = np.median(np.abs(rest)) + np.finfo(np.float32).tiny
        # Most peaks point up, and crowd half of the axis.
        weights = np.where(rest > 0, 0.3, 1) / np.hypot(1, rest / usual)
    return terms @ fit
