"""Training a small dense network without autograd, whose bookkeeping would take most of each step."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import nn

from neurofold.compiled import compiled
from neurofold.models.dense import Dense
from neurofold.models.fast.dispatch import enabled, in_parallel
from neurofold.models.fast.vectors import WIDTH, aligned, item, load, store, zeros

BETAS, EPSILON = (0.9, 0.999), 1e-8
"""Those of torch's AdamW."""


def suits(network: nn.Module) -> bool:
    """Whether `train` can train it."""
    return (
        type(network) is Dense
        and enabled()
        and all(p.device.type == "cpu" and p.dtype == torch.float32 for p in network.parameters())
        and not any(isinstance(layer, nn.BatchNorm1d) for layer in network.modules())
    )


def train(
    network: nn.Module,
    batches: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]],
    learning_rate: float,
    weight_decay: float,
    rng: np.random.Generator,
) -> None:
    """A step of AdamW for each batch of inputs, labels and weights, on the cross-entropy and the penalty."""
    assert isinstance(network, Dense)
    linear = [layer for layer in network.modules() if isinstance(layer, nn.Linear)]
    weights = [_aligned_copy(layer.weight.detach().numpy().T) for layer in linear]
    biases = [layer.bias.detach().numpy() for layer in linear]
    states = [[np.zeros((2, p.size), np.float32) for p in pair] for pair in zip(weights, biases, strict=True)]
    keep = 1 - max((layer.p for layer in network.modules() if isinstance(layer, nn.Dropout)), default=0)
    scaling, penalties = network.layers[0], (2 * network.l2, 0.0)

    def run(_: slice) -> None:
        for step, (x, labels, sample_weight) in enumerate(batches, 1):
            layers = [scaling.forward(torch.from_numpy(x)).numpy().reshape(len(x), -1)]
            for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
                hidden = np.maximum(_times(layers[-1], weight) + bias, 0)
                if keep < 1:
                    hidden *= (rng.random(hidden.shape, np.float32) < keep) * np.float32(1 / keep)
                layers.append(hidden)
            error = _logit_errors(layers[-1] @ weights[-1] + biases[-1], labels, sample_weight)
            rates = learning_rate / (1 - BETAS[0] ** step), (1 - BETAS[1] ** step) ** -0.5
            for i in reversed(range(len(linear))):
                gradients = _times(layers[i].T, error), error.sum(axis=0)
                if i:
                    error = _passed(error @ weights[i].T, layers[i], 1 / keep)
                for values, *rest in zip(
                    (weights[i], biases[i]), gradients, states[i], penalties, strict=True
                ):
                    _adamw(values, *rest, 1 - learning_rate * weight_decay, *rates)

    with np.errstate(all="ignore"):  # Weights that diverge show in the result.
        in_parallel(run, 1)
    for layer, weight in zip(linear, weights, strict=True):
        layer.weight.detach().numpy()[:] = weight.T


def _aligned_copy(values: np.ndarray) -> np.ndarray:
    copy = aligned(*values.shape)
    copy[:] = values
    return copy


def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`a @ b`. BLAS would spend as long on repacking such small matrices as on multiplying them."""
    fits = b.shape[1] % (2 * WIDTH) == 0 and b.flags.c_contiguous and a.dtype == b.dtype == np.float32
    return _product(a, b) if fits else a @ b


@compiled
def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Four rows at a time, of which the last may repeat. A vector's two parts serve as real columns."""
    columns, last, (down, across) = b.shape[1], len(a) - 1, a.strides
    c = np.empty((len(a), columns), np.float32)
    for column in range(0, columns, 2 * WIDTH):
        for r0 in range(0, len(a), 4):
            r1, r2, r3 = min(r0 + 1, last), min(r0 + 2, last), min(r0 + 3, last)
            s0 = s1 = s2 = s3 = zeros()
            for k in range(len(b)):
                value, at = load(b, k * columns + column, k * columns + column + WIDTH), k * (across // 4)
                s0 = s0 + value * item(a, at + r0 * (down // 4))
                s1 = s1 + value * item(a, at + r1 * (down // 4))
                s2 = s2 + value * item(a, at + r2 * (down // 4))
                s3 = s3 + value * item(a, at + r3 * (down // 4))
            for row, total in (r0, s0), (r1, s1), (r2, s2), (r3, s3):
                store(c, row * columns + column, row * columns + column + WIDTH, total)
    return c


@compiled
def _logit_errors(logits: np.ndarray, labels: np.ndarray, sample_weight: np.ndarray) -> np.ndarray:
    for row in range(len(logits)):
        top, total = -np.inf, 0.0
        for value in logits[row]:
            top = max(top, value)
        for value in logits[row]:
            total += np.exp(value - top)
        for i in range(logits.shape[1]):
            error = np.exp(logits[row, i] - top) / total - (i == labels[row])
            logits[row, i] = error * sample_weight[row] / len(logits)
    return logits


@compiled
def _passed(error: np.ndarray, output: np.ndarray, boost: float) -> np.ndarray:
    """A positive output is one that both the ReLU and the dropout let through."""
    for row in range(len(error)):
        for i in range(error.shape[1]):
            error[row, i] *= np.float32(boost) * np.float32(output[row, i] > 0)
    return error


@compiled
def _adamw(
    values: np.ndarray,
    gradient: np.ndarray,
    state: np.ndarray,
    l2: float,
    decay: float,
    rate: float,
    unbias: float,
) -> None:
    single = np.float32
    p, g, mean, square = values.reshape(-1), gradient.reshape(-1), state[0], state[1]
    for i in range(len(p)):
        slope = g[i] + single(l2) * p[i]
        mean[i] = m = single(BETAS[0]) * mean[i] + single(1 - BETAS[0]) * slope
        square[i] = v = single(BETAS[1]) * square[i] + single(1 - BETAS[1]) * slope * slope
        p[i] = single(decay) * p[i] - single(rate) * m / (np.sqrt(v) * single(unbias) + single(EPSILON))
