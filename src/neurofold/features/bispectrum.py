"""The bispectrum, which is large where two frequencies and their sum keep a fixed phase relation."""

import numpy as np
from scipy import fft

from neurofold._internal.compiled import compiled
from neurofold.signal.stft import frames


def bispectral_power(x: np.ndarray, frame: int) -> np.ndarray:
    """|mean of X(f1) X(f2) conj X(f1 + f2)| ** 2 over Hann frames of (samples,) that overlap by half.

    The result is flat, over the region without repeats: 0 < f2 <= f1, and f1 + f2 up to half the rate.
    """
    spectra = fft.rfft(frames(x, frame, frame // 2))
    return _triple_products(np.ascontiguousarray(spectra.real), np.ascontiguousarray(spectra.imag))


@compiled
def _triple_products(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    count, top = real.shape[0], real.shape[1] - 1
    power = np.empty(top * top // 4)
    filled = 0
    for low in range(1, top // 2 + 1):
        size = top - 2 * low + 1
        sum_re, sum_im = np.zeros(size), np.zeros(size)
        for frame in range(count):
            re, im = real[frame], imaginary[frame]
            a, b, c, d, e, f = re[low], im[low], re[low:], im[low:], re[2 * low :], im[2 * low :]
            for i in range(size):
                pair_re, pair_im = a * c[i] - b * d[i], a * d[i] + b * c[i]
                sum_re[i] += pair_re * e[i] + pair_im * f[i]
                sum_im[i] += pair_im * e[i] - pair_re * f[i]
        for i in range(size):
            power[filled + i] = (sum_re[i] ** 2 + sum_im[i] ** 2) / count**2
        filled += size
    return power
