import numpy as np
import pytest
import torch
from torch import nn

from neurofold.errors import InputError
from neurofold.models.base import Shape
from neurofold.models.networks.cropped import Convolution, Pooling, Sliding, TemporalSpatial
from neurofold.models.options.cropped import DeepConvNet, LinearCrops, ShallowConvNet

SPECS = [
    DeepConvNet(),
    ShallowConvNet(),
    LinearCrops(),
    DeepConvNet(filters=(4, 4), stride=2, pool="mean", activation="square", classifier_length=3),
    ShallowConvNet(filters=4, pool="max", activation="identity", stride=6),
]


def built(spec, samples=700, channels=3):
    torch.manual_seed(0)
    network = spec.resolve()(spec, Shape((channels, samples), 2, 100))
    network(torch.randn(4, channels, samples))  # Moves batch normalisation off its start.
    return network.eval()


def ordinary(network, crops):
    """The network as it is usually written: real strides, no dilation, and two separate first layers."""
    x = crops
    for layer in network.layers:
        if isinstance(layer, TemporalSpatial):
            x = nn.functional.conv2d(x[:, None], layer.temporal.weight[:, :, None])
            x = nn.functional.conv2d(x, layer.spatial.weight[..., None], stride=(1, layer.stride))[:, :, 0]
        elif isinstance(layer, Convolution):
            x = nn.functional.conv1d(x, layer.convolution.weight, layer.convolution.bias, layer.stride)
        elif isinstance(layer, Pooling):
            x = {"max": nn.MaxPool1d, "mean": nn.AvgPool1d}[layer.kind](layer.length, layer.stride)(x)
        else:
            x = layer(x)
    assert x.shape[-1] == 1
    return x[..., 0]


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.name)
@torch.no_grad()
def test_the_dense_pass_equals_each_crop_alone(spec):
    network, x = built(spec), torch.randn(1, 3, 700)
    alone = ordinary(network, x[0].unfold(1, network.receptive_field, 1).transpose(0, 1))
    assert alone.std(dim=0).min() > 1e-3
    for step in 1, 2, 9, 15, 81:
        torch.testing.assert_close(network.crops(x, step)[0].T, alone[::step], atol=1e-5, rtol=1e-4)


def test_the_deep_network_sees_exactly_601_samples():
    # Mean pooling has the same reach as the maximum, and passes a gradient to all of it.
    network, x = built(DeepConvNet(pool="mean")), torch.randn(1, 3, 700, requires_grad=True)
    network.crops(x)[0, 1, 40].backward()
    assert x.grad[0, 0].nonzero().ravel().tolist() == list(range(40, 641))
    assert [built(spec).receptive_field for spec in SPECS[:3]] == [601, 594, 600]
    assert built(DeepConvNet(), 601).crops(torch.zeros(1, 3, 601)).shape == (1, 2, 1)


def test_the_deep_network_has_the_papers_layers():
    network = built(DeepConvNet(), channels=21)
    weights = 25 * 10 + 25 * 25 * 21 + 10 * (25 * 50 + 50 * 100 + 100 * 200) + 200 * 2 + 2
    assert sum(p.numel() for p in network.parameters()) == weights + 2 * (25 + 50 + 100 + 200)
    assert [layer.stride for layer in network.layers if isinstance(layer, Sliding)] == [3, 1] * 4 + [1]


def test_a_segment_shorter_than_a_crop_is_refused():
    with pytest.raises(InputError, match="at least 601 samples"):
        built(DeepConvNet(), 600)


@torch.no_grad()
def test_max_norm_shrinks_only_the_filters_that_exceed_it():
    network = built(ShallowConvNet())
    temporal, classifier = network.layers[0].temporal.weight, network.layers[-1].convolution.weight
    temporal[0], classifier[0], untouched = 1, 1, temporal[1:].clone()
    network.constrain()
    np.testing.assert_allclose([temporal[0].norm(), classifier[0].norm()], [2, 0.5], rtol=1e-4)
    assert torch.equal(temporal[1:], untouched)
