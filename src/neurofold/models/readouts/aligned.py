"""Spectra, shifted so that their peaks fall on the same points."""

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from neurofold.models.base import Shape, channels_and_length
from neurofold.models.readouts.aligned_options import AlignedModel
from neurofold.models.readouts.readout import Readout

PEAK_WIDTH = 0.03
"""What is broader than this share of the axis is baseline, and plays no part in finding the shift."""
STEPS = 4
"""Shifts are tried in this many steps per point."""


class Aligned(Readout):
    """Each spectrum takes the shift at which its peaks correlate best with the training data's."""

    template: Tensor

    def __init__(self, spec: AlignedModel, shape: Shape) -> None:
        super().__init__(spec, shape, shape.size)
        self.spec, points = spec, channels_and_length(spec.name, shape)[1]
        reach = round(spec.max_shift * points * STEPS)
        self.shifts = (
            np.array(sorted(range(-reach, reach + 1), key=abs)) / STEPS
        )  # Of equals, the least wins.
        self.register_buffer("template", torch.zeros(shape.example))

    def prepare(self, x: np.ndarray) -> None:
        for _ in range(3):  # The first template is blurred by the very shifts that it is to find.
            self.template.copy_(torch.from_numpy(_unit(_peaks(self.align(x))).mean(axis=0)))

    def align(self, x: np.ndarray) -> np.ndarray:
        """The spectra (spectra, channels, points), each at its best shift."""
        templates = np.repeat(self.template.cpu().numpy()[None], len(self.shifts), axis=0)
        fits = np.einsum("ncp,scp->ns", _peaks(x), _unit(_shifted(templates, self.shifts)))
        return _shifted(x, -self.shifts[fits.argmax(axis=1)])

    def describe(self, x: np.ndarray) -> np.ndarray:
        values = _smoothed(self.align(x), self.spec.smoothing)
        if self.spec.baseline:
            values = values - _smoothed(values, self.spec.baseline)
        return _unit(values).reshape(len(x), -1)


def _smoothed(x: np.ndarray, width: float) -> np.ndarray:
    return gaussian_filter1d(x, width * x.shape[-1], mode="nearest") if width else x


def _peaks(x: np.ndarray) -> np.ndarray:
    return x - _smoothed(x, PEAK_WIDTH)


def _unit(x: np.ndarray) -> np.ndarray:
    centred = x - x.mean(axis=-1, keepdims=True)
    return centred / (centred.std(axis=(1, 2), keepdims=True) + 1e-30)


def _shifted(x: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each row moved to later points by its own shift, with its end values repeated."""
    places = np.clip(np.arange(x.shape[-1]) - shifts[:, None, None], 0, x.shape[-1] - 1)
    below, above = (np.take_along_axis(x, f(places).astype(int), axis=-1) for f in (np.floor, np.ceil))
    return below + (above - below) * (places % 1)
