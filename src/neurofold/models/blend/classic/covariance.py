"""Covariance between channels, in the tangent space (Barachant et al. 2012)."""

import numpy as np
import torch
from scipy import fft
from scipy.signal.windows import tukey
from torch import Tensor

from neurofold.errors import InputError
from neurofold.models.base import Shape, channels_and_length
from neurofold.models.blend.classic.options import CovarianceModel
from neurofold.models.blend.classic.readout import Readout
from neurofold.signal.bands import reachable, require_rate

TINY = 1e-12


class Covariance(Readout):
    """Each band's covariance is whitened by the mean's, and its matrix logarithm is laid out flat."""

    each_alike = False
    filters: Tensor

    def __init__(self, spec: CovarianceModel, shape: Shape) -> None:
        channels, length = channels_and_length(spec.name, shape)
        rate_hz, size = require_rate(spec.name, shape.rate_hz), min(channels, spec.components)
        edges = np.searchsorted(fft.rfftfreq(length, 1 / rate_hz), reachable(spec.edges_hz, 0.45 * rate_hz))
        bins = [slice(low, high) for low, high in edges if high > low]
        if not bins:
            cause = f"{spec.name} has no band that {length} samples at {rate_hz:g} Hz can hold"
            raise InputError("model", cause, "Change its edges_hz, or lengthen preprocessing.window_s.")
        super().__init__(spec, shape, len(bins) * size * (size + 1) // 2)
        self.bins, self.shrinkage = bins, spec.shrinkage
        self.register_buffer("filters", torch.eye(size, channels).repeat(len(bins), 1, 1))

    def prepare(self, x: np.ndarray) -> None:
        for band, parts in enumerate(self._bands(x)):
            # Shape and power are averaged apart, so that a few loud examples set neither.
            power = np.square(parts).sum(axis=(1, 2)) + TINY
            unit = parts / np.sqrt(power)[:, None, None]
            values, vectors = np.linalg.eigh((unit @ unit.mT).mean(axis=0) * np.exp(np.log(power).mean()))
            # An average reference leaves one direction empty, whose rounding noise must not be amplified.
            filters = (vectors / np.sqrt(values.clip(0) + 1e-3 * values.mean() + TINY)).T
            self.filters[band] = torch.from_numpy(filters[-self.filters.shape[1] :])

    def describe(self, x: np.ndarray) -> np.ndarray:
        size, columns = self.filters.shape[1], []
        rows, others = np.triu_indices(size)
        for filters, parts in zip(self.filters.cpu().numpy(), self._bands(x), strict=True):
            white = filters @ parts
            values, vectors = np.linalg.eigh(white @ white.mT)
            values += self.shrinkage * (values.mean(axis=1, keepdims=True) - values)
            logarithm = vectors * np.log(values.clip(TINY))[:, None] @ vectors.mT
            columns.append(logarithm[:, rows, others] * np.where(rows == others, 1, np.sqrt(2)))
        return np.concatenate(columns, axis=1)

    def _bands(self, x: np.ndarray) -> list[np.ndarray]:
        """For each band (examples, channels, values): the real and imaginary parts of its frequencies."""
        spectra = fft.rfft((x - x.mean(axis=-1, keepdims=True)) * tukey(x.shape[-1], 0.5)) / x.shape[-1]
        return [np.ascontiguousarray(spectra[..., band]).view(np.float64) for band in self.bins]
