import copy

import numpy as np
import pytest
import torch
from torch import nn

from neurofold.models.base import Shape
from neurofold.models.fast import dense
from neurofold.models.networks.dense import Dense
from neurofold.models.options.general import DenseModel
from neurofold.study.code import FAST_PATHS

SHAPE = Shape((2, 9), 3)


class Masked(nn.Dropout):
    """Dropout that draws as the fast path does."""

    def forward(self, x):
        return x * torch.from_numpy(self.rng.random(x.shape, np.float32) < 1 - self.p) / (1 - self.p)


@pytest.mark.parametrize(("widths", "dropout", "l2"), [((), 0, 0), ((64, 7), 0, 0.01), ((20, 32), 0.3, 0)])
def test_it_takes_the_steps_of_autograd_and_adamw(widths, dropout, l2):
    torch.manual_seed(0)
    ours = Dense(DenseModel(widths=widths, dropout=dropout, l2=l2), SHAPE)
    batches = [
        (5 + 3 * torch.randn(11, 2, 9), torch.randint(3, (11,)), 2 * torch.rand(11)) for _ in range(20)
    ]
    ours.layers[0].adapt(batches[0][0])
    plain, rng = copy.deepcopy(ours).double(), np.random.default_rng(1)
    for i, layer in enumerate(plain.layers):
        if isinstance(layer, nn.Dropout):
            plain.layers[i] = Masked(layer.p)
            plain.layers[i].rng = rng
    optimiser = torch.optim.AdamW(plain.parameters(), 0.01, weight_decay=0.5)
    for x, labels, weights in batches:
        optimiser.zero_grad()
        losses = nn.functional.cross_entropy(plain(x.double()), labels, reduction="none")
        ((losses * weights).mean() + plain.penalty()).backward()
        optimiser.step()
    packed, draws, x = dense.Packed(ours), np.random.default_rng(1), 5 + 3 * torch.randn(50, 2, 9)
    for batch in batches:
        packed.step([part.numpy() for part in batch], 0.01, 0.5, draws)
    ours.load_state_dict(plain.state_dict())
    np.testing.assert_allclose(packed.probabilities(x.numpy()), ours.eval()(x).softmax(1).detach(), atol=1e-5)


def test_it_leaves_other_networks_to_torch(monkeypatch):
    class Changed(Dense):
        pass

    assert dense.suits(Dense(DenseModel(), SHAPE))
    assert not dense.suits(Dense(DenseModel(batch_norm=True), SHAPE))
    assert not dense.suits(Dense(DenseModel(), SHAPE).to("meta"))
    assert not dense.suits(Changed(DenseModel(), SHAPE))
    monkeypatch.setenv(FAST_PATHS, "0")
    assert not dense.suits(Dense(DenseModel(), SHAPE))
