"""The default network for rare, brief events."""

import torch
from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.options.detectors import TransientModel

STRIDE = 2
SHARED_FLOOR = 0.25
"""The part of a channel's background level that comes from all channels, so a quiet one is not blown up."""


class Transient(Network):
    """Shared temporal filters, contrast against the background, local patterns, and the best match anywhere.

    Every position shares the same few weights, so a handful of events can teach it. The second layer spans
    three neighbouring channels, where a bipolar montage shows a focus as a phase reversal. A few patients
    show only a few fields, so the network is blind to polarity, and the head also sees single channels.
    """

    def __init__(self, spec: TransientModel, shape: Shape) -> None:
        super().__init__()
        channels_and_length(spec.name, shape)
        width = 2 * spec.filters
        self.filters = nn.Linear(spec.kernel, spec.filters, bias=False)
        self.fields = nn.Conv2d(spec.filters, width, 3, padding=1, bias=False)
        self.patterns = nn.Sequential(
            nn.MaxPool2d((1, 2), ceil_mode=True),
            nn.BatchNorm2d(width),
            nn.ReLU(inplace=True),
            nn.Conv2d(width, width, (1, 5), padding=(0, 2), bias=False),
        )
        self.norm = nn.Sequential(
            nn.Flatten(), nn.BatchNorm1d(spec.filters + width), nn.Dropout(spec.dropout)
        )
        self.head = nn.Linear(spec.filters + width, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        # As a matrix product the filters come out last in memory, where the later layers are fastest.
        kernel = self.filters.in_features
        filtered = self.filters(nn.functional.pad(x, (kernel // 2, kernel // 2)).unfold(2, kernel, STRIDE))
        # The mean magnitude, since the event itself would raise a root mean square far more.
        level = filtered.float().abs().mean(dim=2, keepdim=True)
        level = level.lerp(level.mean(dim=1, keepdim=True), SHARED_FLOOR)
        contrast = (filtered * (level + 1e-6).reciprocal()).permute(0, 3, 1, 2)
        maps = contrast.abs(), self.patterns(self.fields(contrast).abs())
        return self.norm(torch.cat([nn.functional.adaptive_max_pool2d(one, 1) for one in maps], dim=1))
