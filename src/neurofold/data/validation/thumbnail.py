"""A small likeness of a recording that survives a change of gain, rate, header or format."""

import numpy as np
from scipy import fft

from neurofold.data.preprocessing.channels import eeg_channels
from neurofold.electrodes.names import canonical
from neurofold.readers.recording import Recording, Spectra
from neurofold.signal.continuous import bridge

DURATION_S, RATE_HZ, BAND_HZ = 120, 32, (2, 14)
PPM = np.linspace(0.5, 4.2, 257)
MAX_SPECTRA = 256
PEAK = 3
"""A trace is limited to this, or one large artefact in each of two recordings would make them alike."""


def thumbnail(source: Recording | Spectra) -> np.ndarray:
    """float16 (rows, values), of unit variance: the start of one channel, or the spectra's slopes."""
    rows = _slopes(source) if isinstance(source, Spectra) else _trace(source)
    return _unit(rows).astype(np.float16)


def _unit(rows: np.ndarray) -> np.ndarray:
    if not rows.size:
        return rows
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / (rows.std(axis=1, keepdims=True) + 1e-300)


def _slopes(source: Spectra) -> np.ndarray:
    """Slopes, because all brain spectra have much the same peaks, and only a copy has the same noise."""
    values = source.values[np.isfinite(source.values).all(axis=1)][:MAX_SPECTRA].real
    return np.diff(
        np.reshape([np.interp(PPM, source.ppm[::-1], row[::-1]) for row in values], (-1, len(PPM)))
    )


def _trace(source: Recording) -> np.ndarray:
    for channel in sorted(eeg_channels(source.channels), key=lambda one: canonical(one.name)):
        values = bridge(channel.read(0, round(DURATION_S * channel.rate_hz))[None])[0].astype(np.float64)
        samples = round(len(values) * RATE_HZ / channel.rate_hz)
        if samples > 1 and np.ptp(values):
            frequencies = fft.rfftfreq(len(values), 1 / channel.rate_hz)
            # Weighted by frequency, so that slow waves, which any two recordings share, do not dominate.
            gain = frequencies * ((frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1]))
            trace = fft.irfft(
                fft.rfft(values - np.linspace(values[0], values[-1], len(values))) * gain, samples
            )
            return _unit(trace[None]).clip(-PEAK, PEAK)
    return np.empty((1, 0))
