import pytest
import torch
from torch import nn

from neurofold.errors import InputError
from neurofold.models.base import Shape
from neurofold.models.networks.resnet import Block
from neurofold.models.options.general import ResNetModel
from neurofold.models.options.rodent import StridedModel, WideModel
from neurofold.study.load import changed, load_study


def build(spec, length=2560, classes=3):
    return spec.resolve()(spec, Shape((1, length), classes))


def parameters(variant):
    study = load_study("epileptogenesis-staging")
    network = build(changed(study, study.variants.get(variant, {})).model)
    return sum(parameter.numel() for parameter in network.parameters())


@pytest.mark.parametrize(
    ("variant", "published", "tolerance"),
    [
        (None, 4_200_048, 0.001),
        ("4-block", 82_912, 0.01),
        ("fnn", 2_920_963, 0),
        ("dcnn", 1_607_187, 0.002),
        ("eegnet-2-seven", 4_195_107, 0.02),
    ],
)
def test_parameter_counts_are_the_papers(variant, published, tolerance):
    assert abs(parameters(variant) - published) <= tolerance * published


def test_the_eegnets_count_as_their_layers_do():
    # The paper leaves their layers open, so these are worked by hand: filters, batch norm, head.
    assert parameters("eegnet-1") == 256 * (8 + 8 * 16 + 16 * 32) + 2 * 56 + (32 * 160 + 1) * 3
    assert parameters("eegnet-2") == 256 * (16 + 256 + 512 + 1024 + 2048 + 4096) + 2 * 224 + (64 * 3 + 1) * 3


@pytest.mark.parametrize(
    ("preset", "length", "convolutions", "kernel", "maps", "features"),
    [
        ("epileptogenesis-staging", 2560, 33, 32, (128, 10), 128),
        ("epileptogenesis", 2560, 31, 32, (128, 20), 128 * 20),
        ("epileptogenesis-fft", 1281, 33, 3, (128, 6), 128 * 6),
    ],
)
def test_each_preset_has_its_layers(preset, length, convolutions, kernel, maps, features):
    network = build(load_study(preset).model, length).eval()
    kernels = [layer.kernel_size for layer in network.modules() if isinstance(layer, nn.Conv1d)]
    assert kernels == [(kernel,)] * convolutions
    assert network.feature_maps(torch.zeros(1, 1, length)).shape[1:] == maps
    assert network.head.in_features == features


def test_a_shortcut_max_pools_and_pads_with_zeros():
    block = Block(1, 2, 2, ResNetModel(kernel=4), first=False).eval()
    for parameter in block.parameters():
        nn.init.zeros_(parameter)
    assert block(torch.tensor([[[1.0, 3, -2, -4, 5]]])).tolist() == [[[3, -2, 5], [0, 0, 0]]]


@pytest.mark.parametrize("length", [1, 7, 64])
@pytest.mark.parametrize("kernel", [3, 4])
def test_any_length_and_kernel_fit_the_head(length, kernel):
    for spec in (
        ResNetModel(widths=(2, 4, 3), kernel=kernel, head="flatten", halve_every=1, stem_stride=3),
        StridedModel(layers=((2, kernel),) * 3),
        WideModel(widths=(2, 2, 2), kernel=kernel),
    ):
        assert build(spec, length)(torch.randn(2, 1, length)).shape == (2, 3)


def test_an_example_of_another_shape_is_refused():
    with pytest.raises(InputError, match="takes \\(channels, samples\\)"):
        ResNetModel().resolve()(ResNetModel(), Shape((2, 3, 4), 2))
