import numpy as np
import pandas as pd
import torch
from numpy.lib.stride_tricks import sliding_window_view

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.base import Shape
from neurofold.study.load import load_study
from neurofold.training.trained import strategy_of


def strategy_and_network(model):
    torch.manual_seed(0)
    strategy = strategy_of(load_study("pathology", overrides=[f"model={model}"]))
    return strategy, strategy.build(Shape((2, 1200), 2, 100)).eval()


@torch.no_grad()
def test_segments_count_each_crop_of_a_recording_once():
    strategy, network = strategy_and_network("linear-crops")
    signal = np.random.default_rng(0).normal(size=(2, 2400)).astype(np.float32)
    segments = sliding_window_view(signal, 1200, axis=1)[:, ::600].swapaxes(0, 1)
    table = strategy.predict(
        network, Examples.of(segments, pd.DataFrame(index=range(3))), torch.device("cpu")
    )
    crops = torch.tensor(sliding_window_view(signal, 600, axis=1)[:, :1800].swapaxes(0, 1))
    alone = network(crops).exp().numpy()
    np.testing.assert_allclose(table[["p0", "p1"]].mean(), alone.mean(axis=0), atol=1e-5)
    assert table[["crops_0", "crops_1"]].sum().tolist() == np.bincount(alone.argmax(axis=1)).tolist()


def test_the_loss_is_the_mean_over_crops():
    strategy, network = strategy_and_network("linear-crops")
    x, labels = 5 * torch.randn(2, 2, 1200), torch.tensor([0, 1])
    expected = torch.nn.functional.cross_entropy(network.crops(x), labels[:, None].expand(2, 601))
    torch.testing.assert_close(strategy.loss(network, x, labels, torch.ones(2)), expected)


def test_other_models_are_trained_plainly():
    strategy, network = strategy_and_network("compact")
    x, labels = torch.randn(2, 2, 1200), torch.tensor([0, 1])
    expected = torch.nn.functional.cross_entropy(network(x), labels)
    torch.testing.assert_close(strategy.loss(network, x, labels, torch.ones(2)), expected)
