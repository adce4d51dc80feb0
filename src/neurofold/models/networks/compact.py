"""A small convolutional network for raw EEG."""

import torch
from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise, channels_and_length
from neurofold.models.options.general import CompactModel


class Compact(Network):
    """Strided convolutions, each an octave below the last. The head reads every filter's log power.

    Most diagnostic signs in EEG are changes of power in some band and place, which a small cohort can
    teach a linear head on log power; the later stages see rectified input, and so waveforms and bursts.
    """

    def __init__(self, spec: CompactModel, shape: Shape) -> None:
        super().__init__()
        channels, _ = channels_and_length(spec.name, shape)
        self.standardise = Standardise((channels, 1))
        self.stages = nn.ModuleList(
            nn.Sequential(
                nn.Conv1d(inputs, spec.width, spec.kernel, stride=2, padding=spec.kernel // 2, bias=False),
                nn.BatchNorm1d(spec.width),
            )
            for inputs in [channels] + [spec.width] * (spec.stages - 1)
        )
        features = spec.width * spec.stages
        self.norm = nn.Sequential(nn.BatchNorm1d(features), nn.Dropout(spec.dropout))
        self.head = nn.Linear(features, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        x = self.standardise(x)
        powers = []
        for stage in self.stages:
            x = stage(x)
            powers.append(x.float().square().mean(dim=-1))
            x = nn.functional.elu(x)
        return self.norm(torch.log(torch.cat(powers, dim=1) + 1e-5))
