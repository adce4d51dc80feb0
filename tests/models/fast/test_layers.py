"""The fast layers against torch's own, in double precision where that is the reference."""

import copy
from itertools import chain, product

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn
from torch.nn import functional

from benchmarks.speed.plain import PlainResNet
from neurofold.models.base import Shape
from neurofold.models.fast import convolution, dispatch
from neurofold.models.fast.activation import Activation
from neurofold.models.fast.residual import scored
from neurofold.models.fast.tiles import Tiling
from neurofold.models.networks.cropped import Pooling
from neurofold.models.networks.resnet import Block, ResNet
from neurofold.models.options.general import ResNetModel
from neurofold.study.code import FAST_PATHS


def assert_close(ours, theirs, tolerance=1e-5):
    assert ours.shape == theirs.shape
    assert (ours.double() - theirs).norm() <= tolerance * theirs.norm()


def with_gradients(output, inputs):
    errors = torch.randn(output.shape, generator=torch.Generator().manual_seed(1)).to(output.dtype)
    return output, *torch.autograd.grad(output, inputs, errors)


def path_of(output):
    return type(output.grad_fn).__name__


@pytest.fixture(params=[1, 3])
def threads(request):
    before = torch.get_num_threads()
    torch.set_num_threads(request.param)
    yield
    torch.set_num_threads(before)


@settings(max_examples=150)
@given(st.data())
def test_any_tiling_equals_the_direct_convolution(data):
    def draw(low, high):
        return data.draw(st.integers(low, high))

    batch, inputs, outputs, kernel, stride = draw(1, 5), draw(1, 5), draw(1, 5), draw(1, 40), draw(1, 3)
    padding = draw(0, kernel - 1), draw(0, kernel - 1)
    length = draw(max(kernel - sum(padding), 2), 150)
    torch.manual_seed(0)
    x = torch.randn(batch, inputs, length, requires_grad=True)
    weight = torch.randn(outputs, inputs, kernel, requires_grad=True)
    direct = functional.conv1d(functional.pad(x.double(), padding), weight.double(), stride=stride)
    hop = draw(1, positions := direct.shape[-1])
    tiling = Tiling(inputs * stride, outputs, -(-kernel // stride), hop, -(-positions // hop))
    tiled = convolution._Tiled.apply(x, weight, tiling, padding[0], positions)
    for ours, theirs in zip(
        with_gradients(tiled, [x, weight]), with_gradients(direct, [x, weight]), strict=True
    ):
        assert ours.shape == theirs.shape
        torch.testing.assert_close(ours, theirs.float(), atol=2e-4, rtol=1e-4)


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize(("channels", "momentum"), [(16, 0.1), (7, None), (300, 0.1)])
def test_the_activation_equals_batch_norm_and_relu(threads, training, channels, momentum):
    torch.manual_seed(0)
    ours, plain = Activation(channels), nn.BatchNorm1d(channels).double()
    ours.momentum = plain.momentum = momentum
    for tensor in ours.weight, ours.bias:
        nn.init.normal_(tensor)
    ours.running_mean += 100
    plain.load_state_dict(ours.state_dict())
    x = (100 + torch.randn(5, channels, 131)).requires_grad_()  # The offset would drown a naive variance.
    fast = ours.train(training)(x)
    assert path_of(fast) == "_FusedBackward"
    slow = plain.train(training)(x.double()).relu()
    pairs = with_gradients(fast, [x, *ours.parameters()]), with_gradients(slow, [x, *plain.parameters()])
    for one, other in zip(*pairs, strict=True):
        assert_close(one, other, 1e-4)
    for name, value in plain.state_dict().items():
        assert_close(ours.state_dict()[name], value.double())


def test_dropout_keeps_its_share_independently_and_repeats_by_seed(threads):
    layer, x = Activation(16, 0.3), torch.randn(64, 16, 500, requires_grad=True)
    nn.init.constant_(layer.bias, 10)

    def output(seed):
        torch.manual_seed(seed)
        return layer(x)

    kept = (output(0) > 0).float()
    assert kept.mean() == pytest.approx(0.7, abs=0.003) and output(0).mean().item() == pytest.approx(
        10, abs=0.05
    )
    for other in (
        *(kept.roll(shift, axis) for axis in range(3) for shift in (1, 8)),
        (output(1) > 0).float(),
    ):
        assert abs(torch.corrcoef(torch.stack([kept.flatten(), other.flatten()]))[0, 1]) < 0.01
    masked = (
        functional.batch_norm(x.double(), None, None, bias=layer.bias.double(), training=True) * kept / 0.7
    )
    for ours, theirs in zip(with_gradients(output(0), [x]), with_gradients(masked, [x]), strict=True):
        assert_close(ours, theirs)
    assert (layer.eval()(x) > 0).all()


def test_a_nan_is_passed_on_and_not_taken_for_a_negative():
    x = torch.randn(4, 16, 100)
    x[0, 3, 5] = torch.nan
    assert Activation(16).eval()(x).isnan().sum() == 1


def test_the_network_equals_a_plain_one_that_loads_its_weights(threads):
    torch.manual_seed(0)
    spec = ResNetModel(widths=(16, 16, 32, 32, 24), dropout=0)
    ours, plain, x = ResNet(spec, Shape((1, 333), 3)), PlainResNet(spec, 3).double(), torch.randn(6, 1, 333)
    plain.load_state_dict(ours.state_dict())
    for training in True, False:
        pairs = (
            with_gradients(network.train(training)(given), list(network.parameters()))
            for network, given in ((ours, x), (plain, x.double()))
        )
        for one, other in zip(*pairs, strict=True):
            assert_close(one, other, 2e-4)
    ours.load_state_dict(plain.state_dict())


@pytest.mark.parametrize("channels", [8, 21])
def test_a_lone_tile_may_wrap_around_to_its_padding(channels, monkeypatch):
    monkeypatch.setattr(convolution, "MAX_COST", 99)
    torch.manual_seed(0)
    wrapped = 0
    for length, kernel, stride in product((7, 20, 21), (25, 32), (1, 2, 3)):
        layer = convolution.SameConvolution(channels, 24, kernel, stride)
        x = torch.randn(3, channels, length, requires_grad=True)
        direct = functional.conv1d(
            functional.pad(x.double(), layer.zeros), layer.weight.double(), stride=stride
        )
        tiling = convolution.tiling_for(length, layer.weight, stride, layer.zeros)
        wrapped += tiling.wrapped > 0
        tiled = convolution._Tiled.apply(x, layer.weight, tiling, layer.zeros[0], direct.shape[-1])
        for pair in zip(*(with_gradients(y, [x, layer.weight]) for y in (tiled, direct)), strict=True):
            assert_close(*pair)
    assert wrapped >= 6


@pytest.mark.parametrize(
    ("inputs", "outputs", "stride"), [(16, 16, 1), (16, 40, 2), (32, 24, 1), (21, 21, 2)]
)
def test_a_block_that_only_scores_equals_its_layers(threads, inputs, outputs, stride):
    torch.manual_seed(0)
    block, x = Block(inputs, outputs, stride, ResNetModel(), first=inputs == 21), torch.randn(23, inputs, 333)
    for name, tensor in block.eval().state_dict().items():
        if tensor.dim() == 1:
            tensor.uniform_(0.5 if name.endswith("var") else -1, 1)
    expected = copy.deepcopy(block).double()(x.double())
    x[1, 0, 5] = torch.nan
    assert scored(block.branch, x) is None
    with torch.no_grad():
        found = scored(block.branch, x)
        assert found[1].isnan().any()
        assert_close(found[[0, *range(2, 23)]], expected[[0, *range(2, 23)]])
        assert scored(block.train().branch, x) is None
        block.eval().branch[1].register_forward_hook(lambda *_: None)
        assert scored(block.branch, x) is None


@pytest.mark.parametrize("openmp", [True, False])
def test_threads_keep_their_order_and_pass_errors_on(threads, openmp, monkeypatch):
    if not openmp:
        monkeypatch.setattr(dispatch, "_openmp", lambda: None)
    runs = dispatch.in_parallel(lambda run: list(range(10))[run], 10)
    assert len(runs) == torch.get_num_threads() and list(chain(*runs)) == list(range(10))
    with pytest.raises(ZeroDivisionError):
        dispatch.in_parallel(lambda run: 1 / (10 - run.stop), 10)


def test_torchs_own_path_is_taken_where_the_fast_one_does_not_apply(monkeypatch):
    layer, x = convolution.SameConvolution(16, 16, 32), torch.randn(4, 16, 200)
    expected, direct = layer(x), "ConvolutionBackward0"
    assert path_of(expected) == "_TiledBackward"
    assert path_of(copy.deepcopy(layer).double()(x.double())) == direct
    assert path_of(convolution.SameConvolution(16, 16, 3)(x)) == direct
    assert copy.deepcopy(layer).to("meta")(x.to("meta")).shape == expected.shape
    monkeypatch.setenv(FAST_PATHS, "0")
    assert path_of(layer(x)) == direct and path_of(Activation(16)(x)) != "_FusedBackward"
    assert_close(layer(x), expected.double())


@pytest.mark.parametrize("stride", [1, 3])
def test_a_running_mean_equals_pooling_even_after_an_artefact(stride):
    x = torch.rand(2, 3, 400, requires_grad=True)
    with torch.no_grad():
        x[..., 10] = 1e7
    ours, theirs = Pooling("mean", 75, 15)(x, stride, 1), functional.avg_pool1d(x.double(), 75, stride)
    for one, other in zip(with_gradients(ours, [x]), with_gradients(theirs, [x]), strict=True):
        torch.testing.assert_close(one, other.float())
