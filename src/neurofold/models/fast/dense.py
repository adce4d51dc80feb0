"""Training a small dense network without autograd, whose bookkeeping would take most of each step."""

import numpy as np
import torch
from torch import nn

from neurofold._internal.compiled import compiled, inner
from neurofold.models.fast.vectors import WIDTH, aligned, item, load, store, zeros
from neurofold.models.networks.dense import Dense
from neurofold.study.code import fast_paths_enabled

BETAS, EPSILON = (0.9, 0.999), 1e-8
"""Those of torch's AdamW."""
COLUMNS = 2 * WIDTH
"""A product takes this many at a time: a vector's two parts both serve as real numbers."""


def suits(network: nn.Module) -> bool:
    """Whether it can be a `Packed`."""
    return (
        type(network) is Dense
        and fast_paths_enabled()
        and all(p.device.type == "cpu" and p.dtype == torch.float32 for p in network.parameters())
        and not any(isinstance(layer, nn.BatchNorm1d) for layer in network.modules())
    )


class Packed:
    """A copy of a network's weights in one array, with AdamW's state.

    Each layer is (inputs + 1, outputs) with the bias last, and has zeros to fill whole COLUMNS.
    """

    def __init__(self, network: nn.Module) -> None:
        assert isinstance(network, Dense)
        linear = [layer for layer in network.modules() if isinstance(layer, nn.Linear)]
        parts = [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in linear]
        parts = [np.pad(part, ((0, 0), (0, -part.shape[1] % COLUMNS))) for part in parts]
        ends = np.cumsum([0, *(part.size for part in parts)])
        self.layout = np.array([(at, *layer.weight.T.shape) for at, layer in zip(ends, linear, strict=False)])
        self.state = aligned(
            4, int(ends[-1])
        )  # Weights, gradients, and the means of those and their squares.
        self.state[0], self.state[1:] = np.concatenate(parts, axis=None), 0
        self.keep = 1.0 - max((one.p for one in network.modules() if isinstance(one, nn.Dropout)), default=0)
        self.scaling, self.l2, self.steps = network.layers[0], float(network.l2), 0

    def step(
        self,
        batch: tuple[np.ndarray, np.ndarray, np.ndarray],
        learning_rate: float,
        weight_decay: float,
        rng: np.random.Generator,
    ) -> None:
        """One step for inputs, labels and their weights, on the cross-entropy and the penalty."""
        (x, labels, weights), self.steps = batch, self.steps + 1
        draws = rng.random(len(x) * int(self.layout[:-1, 2].sum()) if self.keep < 1 else 0, np.float32)
        _gradients(self.state, self.layout, self._scaled(x), draws, self.keep, labels, weights, self.l2)
        rates = learning_rate / (1 - BETAS[0] ** self.steps), (1 - BETAS[1] ** self.steps) ** -0.5
        _adamw(self.state, 1.0 - learning_rate * weight_decay, *rates)

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        """(examples, classes), without dropout."""
        outputs = _forward(self.state[0], self.layout, self._scaled(x), np.empty(0, np.float32), 1.0)
        return outputs[-1][:, : self.layout[-1, 2]].copy()

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        x = np.require(x, np.float32, ["C", "W"])
        if not isinstance(self.scaling, nn.Identity):
            x = self.scaling(torch.from_numpy(x)).numpy()
        return x.reshape(len(x), self.layout[0, 1])


@compiled
def _layer(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    start, rows, columns = place[0], place[1] + 1, -(-place[2] // COLUMNS) * COLUMNS
    return values[start : start + rows * columns].reshape(rows, columns)


@compiled
def _forward(
    values: np.ndarray, layout: np.ndarray, x: np.ndarray, draws: np.ndarray, keep: float
) -> list[np.ndarray]:
    """The input and each layer's output, of which the last are probabilities."""
    outputs, drawn = [x], 0
    for number in range(len(layout)):
        weights, width = _layer(values, layout[number]), layout[number, 2]
        y, bias = np.empty((len(x), weights.shape[1]), np.float32), weights[-1]
        _product(outputs[-1], weights[:-1], y)
        for row in range(len(y)):
            out, floor = y[row], np.float32(0 if number < len(layout) - 1 else -np.inf)
            for i in range(len(out)):
                value = out[i] + bias[i]
                out[i] = floor if value < floor else value
            if number == len(layout) - 1:
                _softmax(out[:width])
            elif len(draws):
                for i in range(width):
                    out[i] *= np.float32((draws[drawn + i] < keep) / keep)
                drawn += width
        outputs.append(y)
    return outputs


@inner
def _softmax(row: np.ndarray) -> None:
    top, total = row[0], np.float32(0)
    for value in row:
        top = max(top, value)
    for i in range(len(row)):
        row[i] = np.exp(row[i] - top)
        total += row[i]
    for i in range(len(row)):
        row[i] /= total


@compiled
def _gradients(
    state: np.ndarray,
    layout: np.ndarray,
    x: np.ndarray,
    draws: np.ndarray,
    keep: float,
    labels: np.ndarray,
    sample_weight: np.ndarray,
    l2: float,
) -> None:
    outputs = _forward(state[0], layout, x, draws, keep)
    error = outputs[-1]
    for row in range(len(x)):
        for i in range(layout[-1, 2]):
            error[row, i] = (error[row, i] - (i == labels[row])) * sample_weight[row] / len(x)
    for number in range(len(layout) - 1, -1, -1):
        weights, gradient, below = (
            _layer(state[0], layout[number]),
            _layer(state[1], layout[number]),
            outputs[number],
        )
        inputs, width = layout[number, 1], layout[number, 2]
        _product(below[:, :inputs].T, error, gradient)
        gradient[inputs] = 0
        for row in range(len(x)):
            for i in range(error.shape[1]):
                gradient[inputs, i] += error[row, i]
        for row in range(inputs if l2 else 0):
            for i in range(weights.shape[1]):
                gradient[row, i] += np.float32(2 * l2) * weights[row, i]
        if number:
            back, passed = np.zeros((width, below.shape[1]), np.float32), np.empty_like(below)
            for i in range(width):
                for row in range(inputs):
                    back[i, row] = weights[row, i]
            _product(error, back, passed)
            # A positive output is one that both the ReLU and the dropout let through.
            for row in range(len(x)):
                for i in range(below.shape[1]):
                    passed[row, i] *= np.float32(1 / keep) * np.float32(below[row, i] > 0)
            error = passed


@inner
def _product(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    """c = a @ b, four rows at a time. BLAS would spend as long on repacking such small matrices."""
    columns, last, (down, across) = b.shape[1], len(a) - 1, a.strides
    for column in range(0, columns, COLUMNS):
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


@compiled
def _adamw(state: np.ndarray, decay: float, rate: float, unbias: float) -> None:
    single, p, g, mean, square = np.float32, state[0], state[1], state[2], state[3]
    for i in range(len(p)):
        mean[i] = m = single(BETAS[0]) * mean[i] + single(1 - BETAS[0]) * g[i]
        square[i] = v = single(BETAS[1]) * square[i] + single(1 - BETAS[1]) * g[i] * g[i]
        p[i] = single(decay) * p[i] - single(rate) * m / (np.sqrt(v) * single(unbias) + single(EPSILON))
