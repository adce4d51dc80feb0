"""Batch normalisation, ReLU and dropout as one layer, in two passes over memory each way."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from neurofold._internal.compiled import compiled
from neurofold.models.fast.dispatch import applies, as_tensor, by_time, in_parallel
from neurofold.models.fast.vectors import aligned

LANES = 256
"""Per-channel values are repeated to about this length, so that inner loops fill the vector units."""


class Activation(nn.BatchNorm1d):
    """Its weights and running statistics are those of `BatchNorm1d`."""

    def __init__(self, channels: int, dropout: float = 0) -> None:
        super().__init__(channels)
        self.dropout = dropout

    def forward(self, x: Tensor) -> Tensor:
        if not applies(x) or x[:, 0].numel() < 2:
            return nn.functional.dropout(super().forward(x).relu(), self.dropout, self.training)
        x = x.mT.contiguous().mT
        mean, variance = self._measure(by_time(x)) if self.training else (self.running_mean, self.running_var)
        assert mean is not None and variance is not None
        statistics = mean.numpy().copy(), (variance + self.eps).rsqrt().numpy()
        return _Fused.apply(
            x, self.weight, self.bias, *statistics, self.training, self.dropout * self.training
        )

    def line(self) -> np.ndarray:
        """(3, lanes): the centres, gains and offsets that it applies before the ReLU, outside training."""
        assert self.running_mean is not None and self.running_var is not None
        gain = self.weight * (self.running_var + self.eps).rsqrt()
        return _lanes(torch.stack([self.running_mean, gain, self.bias]).detach().numpy())

    def _measure(self, values: np.ndarray) -> tuple[Tensor, Tensor]:
        assert self.running_mean is not None and self.running_var is not None
        assert self.num_batches_tracked is not None
        # Squares are taken about a value from the data, so that a large offset does not drown the variance.
        guess, count = values[0, values.shape[1] // 2], values[..., 0].size
        flat, lanes = _flat(values), _lanes(guess)
        sums = (
            _per_channel(in_parallel(lambda run: _moments(flat[run], lanes), len(flat)), len(guess)) / count
        )
        mean, variance = torch.tensor(np.array([guess + sums[0], sums[1] - sums[0] ** 2])).float()
        variance = variance.clamp(min=0)
        self.num_batches_tracked += 1
        share = 1 / int(self.num_batches_tracked) if self.momentum is None else self.momentum
        self.running_mean.lerp_(mean, share)
        self.running_var.lerp_(variance * count / (count - 1), share)
        return mean, variance


class _Fused(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        x: Tensor,
        weight: Tensor,
        bias: Tensor,
        mean: np.ndarray,
        inverse_sd: np.ndarray,
        batch_statistics: bool,
        dropout: float,
    ) -> Tensor:
        values, boost = by_time(x), np.float32(1 / (1 - dropout))
        gain = weight.detach().numpy() * inverse_sd * boost
        line = _lanes(mean), _lanes(gain), _lanes(bias.detach().numpy() * boost)
        keys = torch.randint(2**32, (len(x),)).numpy() if dropout else np.zeros(len(x), np.int64)
        y, limit = aligned(*values.shape), np.uint32(dropout * (2**32 - 1))
        flat, out = _flat(values), _flat(y)
        in_parallel(lambda run: _activate(flat[run], *line, keys[run], limit, out[run]), len(x))
        result = as_tensor(y)
        ctx.save_for_backward(x, result)
        ctx.facts = mean, inverse_sd, gain, boost, batch_statistics
        return result

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        mean, inverse_sd, gain, boost, batch_statistics = ctx.facts
        # A positive output is one that both the ReLU and the dropout let through, so no mask is kept.
        x, y, dy = (_flat(by_time(tensor)) for tensor in (*ctx.saved_tensors, gradient))
        centre, dx = _lanes(mean), aligned(*by_time(ctx.saved_tensors[0]).shape)
        parts = in_parallel(lambda run: _error_sums(x[run], y[run], dy[run], centre), len(x))
        plain, weighted = _per_channel(parts, len(mean))
        share = batch_statistics / dx[..., 0].size
        line = _lanes(gain), _lanes(plain * share), _lanes(weighted * inverse_sd**2 * share)
        out = _flat(dx)
        in_parallel(lambda run: _input_errors(x[run], y[run], dy[run], centre, *line, out[run]), len(x))
        weight, bias = torch.tensor(np.array([weighted * inverse_sd, plain]) * boost).float()
        return as_tensor(dx), weight, bias, None, None, None, None


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)


def _lanes(per_channel: np.ndarray) -> np.ndarray:
    return np.tile(per_channel.astype(np.float32), -(-LANES // per_channel.shape[-1]))


def _per_channel(parts: list[np.ndarray], channels: int) -> np.ndarray:
    return np.reshape(parts, (len(parts), 2, -1, channels)).sum(axis=(0, 2))


@compiled
def _moments(x: np.ndarray, centre: np.ndarray) -> np.ndarray:
    total = np.zeros((2, len(centre)))
    first, second = np.zeros(len(centre), np.float32), np.zeros(len(centre), np.float32)
    for row in range(len(x)):
        for start in range(0, x.shape[1], len(centre)):
            part = x[row, start : start + len(centre)]
            for i in range(len(part)):
                value = part[i] - centre[i]
                first[i] += value
                second[i] += value * value
        _carry(first, second, total)
    return total


@compiled
def _carry(first: np.ndarray, second: np.ndarray, total: np.ndarray) -> None:
    """One example is summed in single precision, and the batch in double."""
    for i in range(len(first)):
        total[0, i] += first[i]
        total[1, i] += second[i]
        first[i] = second[i] = 0


@compiled
def _activate(
    x: np.ndarray,
    centre: np.ndarray,
    gain: np.ndarray,
    offset: np.ndarray,
    keys: np.ndarray,
    limit: np.uint32,
    y: np.ndarray,
) -> None:
    for row in range(len(x)):
        for start in range(0, x.shape[1], len(centre)):
            part, out = x[row, start : start + len(centre)], y[row, start : start + len(centre)]
            key = np.uint32(_scramble(np.uint32(keys[row] ^ _scramble(np.uint32(start)))))
            for i in range(len(part)):
                value = (part[i] - centre[i]) * gain[i] + offset[i]
                dropped = _scramble(np.uint32(key + i)) < limit
                out[i] = np.float32(0) if dropped | (value < 0) else value


@compiled
def _scramble(key: np.uint32) -> np.uint32:
    """MurmurHash3's finaliser: a random number for each place, with no state to carry between them."""
    key = np.uint32((key ^ (key >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    key = np.uint32((key ^ (key >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.uint32(key ^ (key >> np.uint32(16)))


@compiled
def _error_sums(x: np.ndarray, y: np.ndarray, dy: np.ndarray, centre: np.ndarray) -> np.ndarray:
    total = np.zeros((2, len(centre)))
    first, second = np.zeros(len(centre), np.float32), np.zeros(len(centre), np.float32)
    for row in range(len(x)):
        for start in range(0, x.shape[1], len(centre)):
            stop = start + len(centre)
            part, passed, errors = x[row, start:stop], y[row, start:stop], dy[row, start:stop]
            for i in range(len(part)):
                error = errors[i] * np.float32(passed[i] > 0)
                first[i] += error
                second[i] += error * (part[i] - centre[i])
        _carry(first, second, total)
    return total


@compiled
def _input_errors(
    x: np.ndarray,
    y: np.ndarray,
    dy: np.ndarray,
    centre: np.ndarray,
    gain: np.ndarray,
    level: np.ndarray,
    slope: np.ndarray,
    dx: np.ndarray,
) -> None:
    for row in range(len(x)):
        for start in range(0, x.shape[1], len(centre)):
            stop = start + len(centre)
            part, passed, errors = x[row, start:stop], y[row, start:stop], dy[row, start:stop]
            out = dx[row, start:stop]
            for i in range(len(part)):
                error = errors[i] * np.float32(passed[i] > 0)
                out[i] = gain[i] * (error - level[i] - slope[i] * (part[i] - centre[i]))
