"""A convolution that goes through the frequency domain where that takes far fewer multiplications."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from neurofold.models.fast import tiles
from neurofold.models.fast.dispatch import applies, as_tensor, by_time, in_parallel

MIN_CHANNELS = 8
"""Narrower matrices leave the vector units idle."""
MAX_COST = 0.7
"""Tiles are used where they take less than this share of the direct multiplications."""


def convolve(x: Tensor, weight: Tensor, stride: int = 1, padding: tuple[int, int] = (0, 0)) -> Tensor:
    """`conv1d` without a bias, with these numbers of zeros before and after the input."""
    outputs, inputs, kernel = weight.shape
    positions = (x.shape[-1] + sum(padding) - kernel) // stride + 1
    if applies(x) and min(inputs * stride, outputs) >= MIN_CHANNELS and positions > 0:
        # A stride becomes more channels: each phase of the input meets its own share of the taps.
        tiling = tiles.best_tiling(inputs * stride, outputs, -(-kernel // stride), positions)
        if tiling.cost < MAX_COST * positions * weight.numel():
            return _Tiled.apply(x, weight, tiling, padding[0], positions)
    if padding[0] != padding[1]:
        x, padding = nn.functional.pad(x, padding), (0, 0)
    return nn.functional.conv1d(x, weight, None, stride, padding[0])


class SameConvolution(nn.Conv1d):
    """Gives ceil(length / stride) positions for any kernel. It has no bias, as batch norm follows it."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1) -> None:
        super().__init__(inputs, outputs, kernel, stride, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        kernel = self.kernel_size[0]
        return convolve(x, self.weight, self.stride[0], ((kernel - 1) // 2, kernel // 2))


class _Tiled(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, weight: Tensor, tiling: tiles.Tiling, before: int, length: int
    ) -> Tensor:
        values, y = by_time(x), np.empty((len(x), length, tiling.outputs), np.float32)
        ctx.save_for_backward(as_tensor(values), weight)
        ctx.tiling, ctx.before = tiling, before
        [spectrum] = in_parallel(lambda _: tiles.factors(tiling.mixing, _taps(weight, tiling)), 1)
        in_parallel(lambda run: tiles.forward(tiling, values[run], before, spectrum, y[run]), len(x))
        return as_tensor(y)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        (x, weight), tiling = ctx.saved_tensors, ctx.tiling
        values, dy, adjoint = by_time(x), by_time(gradient), None
        dx = np.empty_like(values)
        if ctx.needs_input_grad[0]:
            mixing, taps = tiling.mixing.swapaxes(1, 2), _taps(weight, tiling).mT
            [adjoint] = in_parallel(lambda _: tiles.factors(mixing, taps), 1)
        parts = in_parallel(
            lambda run: tiles.backward(tiling, values[run], ctx.before, adjoint, dy[run], dx[run]), len(x)
        )
        outputs, inputs, kernel = weight.shape
        dw = torch.from_numpy(sum(parts[1:], parts[0]).reshape(-1, inputs * outputs)[:kernel])
        dw = dw.T.contiguous().view(inputs, outputs, kernel).transpose(0, 1).contiguous()
        return None if adjoint is None else as_tensor(dx), dw, None, None, None


def _taps(weight: Tensor, tiling: tiles.Tiling) -> np.ndarray:
    """(outputs, inputs, kernel) as (taps, stride * inputs, outputs)."""
    outputs, inputs, kernel = weight.shape
    taps = torch.zeros(tiling.taps * tiling.inputs // inputs, inputs * outputs)
    taps[:kernel] = weight.detach().transpose(0, 1).reshape(-1, kernel).T
    return taps.view(tiling.taps, tiling.inputs, outputs).numpy()
