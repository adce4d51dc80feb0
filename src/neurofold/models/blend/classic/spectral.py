"""Band power and waveform descriptors."""

import numpy as np

from neurofold.features.descriptors import Descriptors, describe
from neurofold.models.base import Shape, channels_and_length
from neurofold.models.blend.classic.options import SpectralModel
from neurofold.models.blend.classic.readout import Readout


class Spectral(Readout):
    """It reads what the `descriptors` transform gives."""

    def __init__(self, spec: SpectralModel, shape: Shape) -> None:
        blank = np.zeros((1, *channels_and_length(spec.name, shape)), np.float32)
        super().__init__(spec, shape, describe(Descriptors(), blank, shape.rate_hz).size)
        self.rate_hz = shape.rate_hz

    def describe(self, x: np.ndarray) -> np.ndarray:
        return describe(Descriptors(), x, self.rate_hz).reshape(len(x), -1)
