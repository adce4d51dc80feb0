import pytest
import torch
from torch import nn

from neurofold.errors import InputError
from neurofold.models.base import Shape
from neurofold.models.options.detectors import SmallCnn, TransientModel, VggModel


def built(spec, channels=18):
    torch.manual_seed(0)
    return spec.resolve()(spec, Shape((channels, 250), 2, 125)).eval()


def test_the_small_cnn_has_the_parameters_of_the_thesis():
    assert sum(p.numel() for p in built(SmallCnn()).parameters()) == 1052


def test_the_small_cnn_refuses_too_few_channels():
    with pytest.raises(InputError, match=r"model\.along"):
        built(SmallCnn(), channels=4)


def test_vgg_at_full_width_is_configuration_c():
    with torch.device("meta"):
        network = VggModel().resolve()(VggModel(), Shape((224, 224), 1000))
    # Simonyan and Zisserman give 134 million, for three colours.
    assert round(sum(p.numel() for p in network.parameters()) / 1e6) == 134
    kernels = [layer.kernel_size[0] for layer in network.modules() if isinstance(layer, nn.Conv2d)]
    assert kernels == [3, 3, 3, 3, 3, 3, 1, 3, 3, 1, 3, 3, 1]


@pytest.mark.parametrize("channels", [18, 12])
@pytest.mark.parametrize("spec", [SmallCnn(), SmallCnn(along="time"), VggModel(width=2), TransientModel()])
def test_either_cap_fits(spec, channels):
    assert built(spec, channels)(torch.randn(3, channels, 250)).shape == (3, 2)


@torch.no_grad()
def test_the_default_detector_ignores_scale_polarity_and_place():
    network, x = built(TransientModel()), torch.zeros(1, 18, 250)
    x[0, 5:7, 80:90] = 50 * torch.randn(2, 10)
    torch.testing.assert_close(network(-10 * x.roll((6, 40), (1, 2))), network(x), atol=1e-3, rtol=1e-3)
    assert not torch.allclose(network(x.abs()), network(x), atol=1e-2)
    assert network(0 * x).isfinite().all()
