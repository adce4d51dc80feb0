"""The spectroscopy network of Hatami et al. (2018), without its last stage and its pooling."""

import torch
from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.options.spectra import HatamiModel


class Hatami(Network):
    """A concatenated ReLU keeps both signs of every filter, as dips can tell as much as peaks."""

    def __init__(self, spec: HatamiModel, shape: Shape) -> None:
        super().__init__()
        width, _ = channels_and_length(spec.name, shape)
        self.stages = nn.ModuleList()
        for filters, kernel in spec.layers:
            stage = nn.Conv1d(width, filters, kernel, stride=2, padding=kernel // 2)
            # Half of its inputs are zero, and no batch normalisation makes up for a signal that fades.
            nn.init.kaiming_normal_(stage.weight, nonlinearity="relu")
            self.stages.append(stage)
            width = 2 * filters
        self.dropout = nn.Dropout(spec.dropout)
        self.head = nn.Linear(width, shape.classes)

    def feature_maps(self, x: Tensor) -> Tensor:
        """(batch, filters, positions): the last activations, before they are averaged."""
        for stage in self.stages:
            x = stage(x)
            x = torch.cat([x, -x], dim=1).relu()
        return x

    def embed(self, x: Tensor) -> Tensor:
        return self.dropout(self.feature_maps(x).mean(dim=-1))
