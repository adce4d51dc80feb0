"""Spectra, shifted so that their peaks fall on the same points."""

import numpy as np
import torch
from torch import Tensor

from neurofold.models.base import Shape, channels_and_length
from neurofold.models.blend.classic.options import AlignedModel
from neurofold.models.blend.classic.readout import Readout
from neurofold.signal.mrs.alignment import aligned, detail, template_of


class Aligned(Readout):
    """Each spectrum takes the shift at which its peaks correlate best with the training data's."""

    template: Tensor

    def __init__(self, spec: AlignedModel, shape: Shape) -> None:
        super().__init__(spec, shape, shape.size)
        self.spec = spec
        self.register_buffer("template", torch.zeros(channels_and_length(spec.name, shape)))

    def prepare(self, x: np.ndarray) -> None:
        self.template.copy_(torch.from_numpy(template_of(x, self.spec.max_shift)))

    def align(self, x: np.ndarray) -> np.ndarray:
        """The spectra (spectra, channels, points), each at its best shift."""
        return aligned(x, self.template.cpu().numpy(), self.spec.max_shift)

    def describe(self, x: np.ndarray) -> np.ndarray:
        return detail(self.align(x), self.spec.smoothing, self.spec.baseline).reshape(len(x), -1)
