"""Candidates that read how channels vary together, through the matrix logarithm (Barachant et al. 2012)."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np

from neurofold.features.extractors.base import TINY, less_average
from neurofold.features.extractors.cross_spectra import CROSS_SPECTRA, band_matrices, lagged_matrices
from neurofold.models.blend.feature_ridge import FeatureModel, ReferencedModel

SHRINKAGE = 0.003
"""Of the mean power, added to each channel's. A reference or a dead channel leaves a direction empty."""
FOR_THE_MEAN = 64
"""The most spans that set the point of tangency, which need only lie among the others."""


class TangentModel(ReferencedModel):
    """The cross-spectral matrices of seven bands up to 45 Hz, in the tangent space at the training mean."""

    name: Literal["tangent"] = "tangent"
    phrase: ClassVar[str] = "{kernel} ridge regression on band-wise cross-spectra in the tangent space"
    extractors: ClassVar[tuple[Any, ...]] = (CROSS_SPECTRA,)

    def matrices(self, stored: np.ndarray) -> np.ndarray:
        """(spans, groups, bands, size, size), each positive definite."""
        return _shrunk(band_matrices(self._referenced(stored)))

    def reference(self, *stored: np.ndarray) -> np.ndarray:
        # Drawn by lot: where the classes take turns, every second span would be of one class.
        some = stored[0][np.sort(np.random.RandomState(0).permutation(len(stored[0]))[:FOR_THE_MEAN])]
        logarithms = _function(self.matrices(some), _log)
        whitening = _function(logarithms.mean(axis=0), lambda values: np.exp(-values / 2))
        return np.stack([whitening.real, whitening.imag]) if np.iscomplexobj(whitening) else whitening[None]

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        whitening = reference[0] + 1j * reference[1] if len(reference) == 2 else reference[0]
        return [_coordinates(whitening @ self.matrices(stored[0]) @ whitening)]

    def _referenced(self, stored: np.ndarray) -> np.ndarray:
        return _less_average(stored.astype(np.float64)) if self.average_reference else stored


class LaggedModel(TangentModel):
    """The covariance of the channels' slopes and their delayed copies, in the tangent space."""

    name: Literal["lagged"] = "lagged"  # type: ignore[assignment]
    phrase: ClassVar[str] = "{kernel} ridge regression on time-lagged covariances in the tangent space"

    def matrices(self, stored: np.ndarray) -> np.ndarray:
        return _shrunk(lagged_matrices(self._referenced(stored)))


class LogCrossSpectraModel(FeatureModel):
    """The logarithms of the bands' cross-spectral matrices, under an average reference."""

    name: Literal["log-cross-spectra"] = "log-cross-spectra"
    phrase: ClassVar[str] = "{kernel} ridge regression on the logarithms of average-referenced cross-spectra"
    extractors: ClassVar[tuple[Any, ...]] = (CROSS_SPECTRA,)

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        return [_coordinates(_shrunk(_less_average(band_matrices(stored[0]))))]


def _less_average(matrices: np.ndarray) -> np.ndarray:
    return less_average(less_average(matrices, -1), -2)


def _shrunk(matrices: np.ndarray) -> np.ndarray:
    power = np.diagonal(matrices, axis1=-2, axis2=-1).real.mean(axis=-1)[..., None, None]
    return matrices + (SHRINKAGE * power + TINY) * np.eye(matrices.shape[-1])


def _function(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """A function of Hermitian matrices, which is that of their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors * function(values)[..., None, :] @ vectors.conj().mT


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(values.clip(TINY**2))


def _coordinates(matrices: np.ndarray) -> np.ndarray:
    """The logarithm's free values: the upper triangle's real part, and the lower one's imaginary part."""
    logarithms, upper = _function(matrices, _log), np.triu(np.ones(matrices.shape[-2:], bool))
    if np.iscomplexobj(logarithms):
        return np.where(upper, logarithms.real, logarithms.imag)
    return logarithms[..., upper]
