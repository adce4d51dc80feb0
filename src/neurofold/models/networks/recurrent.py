"""A recurrent network that reads an example stretch by stretch."""

from itertools import pairwise

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.options.general import RecurrentModel


class Recurrent(Network):
    """The head reads the last LSTM's output, averaged over the stretches."""

    def __init__(self, spec: RecurrentModel, shape: Shape) -> None:
        super().__init__()
        channels, length = channels_and_length(spec.name, shape)
        self.step, self.padding = spec.step, -length % spec.step
        widths = [channels * spec.step, *spec.dense]
        self.dense = nn.Sequential()
        for inputs, outputs in pairwise(widths):
            self.dense.extend([nn.Linear(inputs, outputs), nn.ReLU(), nn.Dropout(spec.dropout)])
        self.lstms = nn.ModuleList(
            nn.LSTM(inputs, outputs, batch_first=True)
            for inputs, outputs in pairwise([widths[-1], *spec.lstm])
        )
        self.dropout = nn.Dropout(spec.dropout)
        self.head = nn.Linear(spec.lstm[-1], shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        stretches = nn.functional.pad(x, (0, self.padding)).unflatten(-1, (-1, self.step))
        x = self.dense(stretches.transpose(1, 2).flatten(2))
        for lstm in self.lstms:
            x = self.dropout(lstm(x)[0])
        return x.mean(dim=1)
