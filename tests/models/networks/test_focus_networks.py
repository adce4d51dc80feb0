import pytest
import torch
from torch import nn

from neurofold.models.base import Shape
from neurofold.models.options.intracranial import DeepModel, EightLayerModel, ImageModel, MixedModel


def build(spec, *example):
    return spec.resolve()(spec, Shape(example, 2))


def size(network):
    return sum(parameter.numel() for parameter in network.parameters())


def test_sizes_are_those_worked_out_from_the_thesis():
    assert size(build(ImageModel(), 1, 6, 8)) == (9 + 1) * 32 + (32 * 3 * 4 + 1) * 128 + (128 + 1) * 2
    convolutions = sum((10 * a + 1) * b for a, b in [(1, 32), (32, 64), (64, 64), (64, 32)])
    assert size(build(EightLayerModel(), 1, 10240)) == convolutions + (32 * 161 + 1) * 2


def test_the_deep_network_has_27_layers_with_its_input():
    kinds = nn.Conv1d | nn.MaxPool1d | nn.BatchNorm1d | nn.Dropout | nn.Linear
    assert 1 + sum(isinstance(layer, kinds) for layer in build(DeepModel(), 1, 10240).modules()) == 27


@pytest.mark.parametrize(
    "spec", [ImageModel(), EightLayerModel(), EightLayerModel(kernel=5), DeepModel(), MixedModel()]
)
@pytest.mark.parametrize("example", [(1, 9), (3, 347), (1, 1024)])
def test_any_length_and_number_of_channels_fits(spec, example):
    assert build(spec, *example)(torch.randn(2, *example)).shape == (2, 2)
