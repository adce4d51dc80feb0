"""A residual block that only scores. A few examples at a time go through all of it, within the cache."""

import numpy as np
import torch
from torch import Tensor, nn

from neurofold._internal.compiled import compiled
from neurofold._internal.private_names import has_forward_hooks
from neurofold.models.fast import passes, tiles
from neurofold.models.fast.activation import Activation
from neurofold.models.fast.convolution import SameConvolution, spectrum_of, tiling_for
from neurofold.models.fast.dispatch import applies, as_tensor, by_time, in_parallel
from neurofold.models.fast.vectors import aligned

GROUP_VALUES = 1 << 16


def scored(branch: nn.Sequential, x: Tensor) -> Tensor | None:
    """`branch(x)` plus x, max-pooled and with its channels cut or padded to fit; None if it does not apply.

    The branch is an `Activation` or `Identity`, a `SameConvolution` of stride 1, an `Activation` and another
    `SameConvolution`.
    """
    if torch.is_grad_enabled() or not applies(x) or any(_watched_or_training(layer) for layer in branch):
        return None
    (batch, channels, length), (before, one, between, two) = x.shape, branch
    assert isinstance(one, SameConvolution) and isinstance(two, SameConvolution)
    stride = two.stride[0]
    first, second = (tiling_for(length, c.weight, c.stride[0], c.zeros) for c in (one, two))
    if not (first and second) or stride > 2:
        return None
    nothing = np.empty((0, 0), np.float32)
    lines = [layer.line() if isinstance(layer, Activation) else nothing for layer in (before, between)]
    spectra = spectrum_of(one.weight, first), spectrum_of(two.weight, second)
    values, y = by_time(x), aligned(batch, -(-length // stride), second.outputs)
    group = min(max(GROUP_VALUES // (length * first.outputs), 1), batch)
    group -= group % passes.ROWS if group > passes.ROWS else 0

    def work(run: slice) -> None:
        plan_one = tiles.plan(first, (group, length, channels), one.zeros[0])
        plan_two = tiles.plan(second, (group, length, first.outputs), two.zeros[0])
        room = aligned(group, length * first.outputs)
        for start in range(run.start, run.stop, group):
            rows = slice(start, min(start + group, run.stop))
            part, middle, out = values[rows], room[: rows.stop - start], y[rows]
            passes.forward(plan_one, part.reshape(len(part), -1), lines[0], spectra[0], middle)
            passes.forward(plan_two, middle, lines[1], spectra[1], out.reshape(len(part), -1))
            if part.shape == out.shape:
                out += part
            else:
                _add_pooled(part, stride, out)

    in_parallel(work, batch)
    return as_tensor(y)


def _watched_or_training(layer: nn.Module) -> bool:
    """A hook expects its layer to be called."""
    return layer.training or has_forward_hooks(layer)


@compiled
def _add_pooled(x: np.ndarray, stride: int, y: np.ndarray) -> None:
    """The stride is 1 or 2."""
    for row in range(len(y)):
        for position in range(y.shape[1]):
            last = min((position + 1) * stride, x.shape[1]) - 1
            for channel in range(min(x.shape[2], y.shape[2])):
                a, b = x[row, position * stride, channel], x[row, last, channel]
                y[row, position, channel] += a if (a > b) | np.isnan(a) else b
