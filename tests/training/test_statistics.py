import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.fast.activation import Activation
from neurofold.models.shape import Shape
from neurofold.study.load import load_study
from neurofold.training.context import Context
from neurofold.training.loop import Batch
from neurofold.training.statistics import remeasure
from neurofold.training.trained import strategy_of


@pytest.mark.parametrize("length", [8, 512], ids=["torch", "fast"])
def test_the_statistics_are_those_of_the_data_without_dropout(length):
    x = np.random.default_rng(0).normal(5, 3, (16, 4, length)).astype("f4")
    network = nn.Sequential(nn.Dropout(0.5), Activation(4, dropout=0.5), nn.BatchNorm1d(4))
    network(torch.randn(x.shape))
    remeasure(network, [Batch(x, x[:, 0, 0], x[:, 0, 0])], lambda net, x, *_: net(x), torch.device("cpu"))
    hidden = ((x - x.mean(axis=(0, 2), keepdims=True)) / x.std(axis=(0, 2), keepdims=True)).clip(0)
    for layer, values in (network[1], x), (network[2], hidden):
        np.testing.assert_allclose(layer.running_mean, values.mean(axis=(0, 2)), rtol=1e-3)
        np.testing.assert_allclose(layer.running_var, values.var(axis=(0, 2), ddof=1), rtol=1e-3)
    assert (network[1].dropout, network[1].momentum, network[2].training) == (0.5, 0.1, False)


@pytest.mark.parametrize("watched", [0, 8])
def test_a_few_steps_leave_statistics_that_fit_the_kept_weights(watched):
    rows = np.arange(16)
    x = np.random.default_rng(0).normal(20, 1, (16, 1, 6)).astype("f4")
    examples = Examples.of(x, pd.DataFrame({"subject": rows, "recording": rows, "label": rows % 2}))
    errors, losses = {}, {}
    for kind in "running", "remeasured":
        model = "model={name: dense, widths: [4], batch_norm: true, standardise: false}"
        study = load_study("focus", overrides=[model, f"training={{epochs: 3, batch_norm: {kind}}}"])
        strategy, context = strategy_of(study), Context(study, ("a", "b"), Shape((1, 6), 2))
        network = strategy.start(context)
        fit = strategy.fit(network, examples, examples.take(rows < watched), context)
        *_, linear, norm = network.layers[:4]
        errors[kind] = (linear(torch.tensor(x[:, 0])).mean(dim=0) - norm.running_mean).abs().max()
        losses[kind] = fit.tables["history"]["train_loss"].tolist()
    assert errors["remeasured"] < 1e-4 and errors["running"] > 1
    assert losses["remeasured"] == losses["running"]
