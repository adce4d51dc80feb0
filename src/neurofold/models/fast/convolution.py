"""A convolution that goes through the frequency domain where that takes far fewer multiplications."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from neurofold.models.fast import tiles
from neurofold.models.fast.dispatch import applies, as_tensor, by_time, in_parallel
from neurofold.models.fast.vectors import aligned

MIN_CHANNELS = 8
"""Fewer outputs leave the vector units idle. Fewer inputs do that to the direct convolution too."""
MAX_COST = 0.7
"""Tiles are used where they take less than this share of the direct multiplications."""


def convolve(x: Tensor, weight: Tensor, stride: int = 1, padding: tuple[int, int] = (0, 0)) -> Tensor:
    """`conv1d` without a bias, with these numbers of zeros before and after the input."""
    tiling = tiling_for(x.shape[-1], weight, stride, padding) if applies(x) else None
    if tiling:
        positions = (x.shape[-1] + sum(padding) - weight.shape[2]) // stride + 1
        return _Tiled.apply(x, weight.float(), tiling, padding[0], positions)
    if padding[0] != padding[1]:
        x, padding = nn.functional.pad(x, padding), (0, 0)
    return nn.functional.conv1d(x, weight, None, stride, padding[0])


def tiling_for(length: int, weight: Tensor, stride: int, padding: tuple[int, int]) -> tiles.Tiling | None:
    """None where the direct convolution is about as fast."""
    outputs, inputs, kernel = weight.shape
    positions, taps = (length + sum(padding) - kernel) // stride + 1, -(-kernel // stride)
    if outputs < MIN_CHANNELS or positions < 1:
        return None
    behind = (positions + taps - 1) * stride - padding[0] - length
    # A stride becomes more channels: each phase of the input meets its own share of the taps.
    tiling = tiles.best_tiling(
        inputs * stride, outputs, taps, positions, max(min(padding[0], behind), 0) // stride
    )
    direct = positions * outputs * max(inputs, MIN_CHANNELS // 2) * kernel
    return tiling if tiling.cost < MAX_COST * direct else None


def spectrum_of(weight: Tensor, tiling: tiles.Tiling) -> np.ndarray:
    """The factors for the forward pass."""
    return _factors(tiling.mixing, _phases(weight, tiling).permute(1, 2, 0, 3).flatten(0, 1))


class SameConvolution(nn.Conv1d):
    """Gives ceil(length / stride) positions for any kernel. It has no bias, as batch norm follows it."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1) -> None:
        super().__init__(inputs, outputs, kernel, stride, bias=False)
        self.zeros = (kernel - 1) // 2, kernel // 2

    def forward(self, x: Tensor) -> Tensor:
        return convolve(x, self.weight, self.stride[0], self.zeros)


class _Tiled(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, weight: Tensor, tiling: tiles.Tiling, before: int, length: int
    ) -> Tensor:
        values, y = by_time(x), aligned(len(x), length, tiling.outputs)
        ctx.save_for_backward(as_tensor(values), weight)
        ctx.tiling, ctx.before = tiling, before
        spectrum = spectrum_of(weight, tiling)
        in_parallel(lambda run: tiles.forward(tiling, values[run], before, spectrum, y[run]), len(x))
        return as_tensor(y)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        (x, weight), tiling = ctx.saved_tensors, ctx.tiling
        values, dy, adjoint = by_time(x), by_time(gradient), None
        dx = aligned(*values.shape)
        if ctx.needs_input_grad[0]:
            adjoint = _factors(tiling.mixing.swapaxes(1, 2), _phases(weight, tiling).flatten(1, 2))
        parts = in_parallel(
            lambda run: tiles.backward(tiling, values[run], ctx.before, adjoint, dy[run], dx[run]), len(x)
        )
        outputs, inputs, kernel = weight.shape
        dw = torch.from_numpy(sum(parts[1:], parts[0])).unflatten(1, (-1, inputs)).permute(3, 2, 0, 1)
        dw = dw.reshape(outputs, inputs, -1)[..., :kernel].contiguous()
        return None if adjoint is None else as_tensor(dx), dw, None, None, None


def _phases(weight: Tensor, tiling: tiles.Tiling) -> Tensor:
    """(outputs, inputs, kernel) as (outputs, stride, inputs, taps)."""
    stride = tiling.inputs // weight.shape[1]
    missing = tiling.taps * stride - weight.shape[2]
    padded = nn.functional.pad(weight.detach(), (0, missing)) if missing else weight.detach()
    return padded.unflatten(2, (tiling.taps, stride)).permute(0, 3, 1, 2)


def _factors(mixing: np.ndarray, filters: Tensor) -> np.ndarray:
    """Of (from, to, taps). The taps stay last in memory, as the product can transpose them for nothing."""
    return tiles.factors(mixing, filters.contiguous().numpy().transpose(2, 0, 1))
