"""Fixed convolution kernels, after MiniRocket (Dempster et al. 2021) and MultiRocket (Tan et al. 2022).

MultiRocket also pools by where a match lies and by the longest one. A segment of EEG starts anywhere, so both
give way to how often a match begins, which carries the rhythm.
"""

import numpy as np
import torch
from torch import Tensor

from neurofold._internal.compiled import compiled, compiled_sums
from neurofold.errors import InputError
from neurofold.features.extractors.kernels import MAX_MIXED, PATTERNS, TAPS
from neurofold.models.base import Shape, channels_and_length
from neurofold.models.blend.classic.options import RandomKernelsModel
from neurofold.models.blend.classic.readout import Readout

POOLINGS = 3


class RandomKernels(Readout):
    """Each kernel reads a random signed sum of a few channels, and has thresholds from a random example."""

    plan: Tensor
    """For each kernel: whether it reads the slope, its dilation, and its pattern."""
    mixing: Tensor
    levels: Tensor

    def __init__(self, spec: RandomKernelsModel, shape: Shape) -> None:
        channels, length = channels_and_length(spec.name, shape)
        if length < 2 * TAPS:
            cause = f"{spec.name} takes at least {2 * TAPS} samples, and the examples have {length}"
            raise InputError("model", cause, "Lengthen preprocessing.window_s.")
        # A kernel spans at most half of the example, which leaves the other half to pool over.
        dilations = np.unique(np.geomspace(1, length // (2 * (TAPS - 1)), spec.dilations).round().astype(int))
        plan = torch.cartesian_prod(torch.arange(2), torch.from_numpy(dilations), torch.arange(len(PATTERNS)))
        super().__init__(spec, shape, len(plan) * spec.thresholds * POOLINGS)
        counts = (min(channels, MAX_MIXED) + 1) ** torch.rand(len(plan), 1)
        chosen = torch.rand(len(plan), channels).argsort(dim=1) < counts.long()
        self.register_buffer("plan", plan)
        self.register_buffer("mixing", chosen * (2 * torch.randint(2, chosen.shape) - 1).float())
        self.register_buffer("levels", torch.ones(len(plan), spec.thresholds + 1))  # The last is the spread.

    def prepare(self, x: np.ndarray) -> None:
        plan, mixing, patterns = self._kernels()
        both, (mixed, out) = _with_slope(x), np.empty((2, x.shape[-1]), np.float32)
        shares = torch.rand(len(plan), self.levels.shape[1] - 1).numpy()
        levels = []
        for kernel, example in enumerate(torch.randint(len(x), (len(plan),)).tolist()):
            response = out[: _respond(both[example], plan[kernel], mixing[kernel], patterns, mixed, out)]
            ordered = np.sort(response)
            levels.append([*ordered[(shares[kernel] * (len(ordered) - 1)).astype(int)], response.std() or 1])
        self.levels.copy_(torch.tensor(np.array(levels)))

    def describe(self, x: np.ndarray) -> np.ndarray:
        return _pooled(_with_slope(x), *self._kernels(), self.levels.cpu().numpy()).reshape(len(x), -1)

    def _kernels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.plan.cpu().numpy(), self.mixing.cpu().numpy(), PATTERNS.astype(np.float32)


def _with_slope(x: np.ndarray) -> np.ndarray:
    return np.stack([x, np.diff(x, prepend=x[..., :1])], axis=1).astype(np.float32)


@compiled
def _respond(
    both: np.ndarray,
    plan: np.ndarray,
    mixing: np.ndarray,
    patterns: np.ndarray,
    mixed: np.ndarray,
    out: np.ndarray,
) -> int:
    """Write one kernel's output for one example into `out`, and give its length."""
    signals, dilation, taps = both[plan[0]], plan[1], patterns[plan[2]]
    mixed[:] = 0
    for channel in range(len(mixing)):
        if mixing[channel]:
            sign, signal = mixing[channel], signals[channel]
            for i in range(len(mixed)):
                mixed[i] += sign * signal[i]
    count = len(mixed) - (TAPS - 1) * dilation
    out[:] = 0
    for tap in range(0, TAPS, 3):
        a, b, c = mixed[tap * dilation :], mixed[(tap + 1) * dilation :], mixed[(tap + 2) * dilation :]
        first, second, third = taps[tap], taps[tap + 1], taps[tap + 2]
        for i in range(count):
            out[i] += first * a[i] + second * b[i] + third * c[i]
    return count


@compiled_sums
def _pooled(
    both: np.ndarray, plan: np.ndarray, mixing: np.ndarray, patterns: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """For each threshold: the share of samples above it, the log of the mean excess, and the onsets' rate."""
    pooled = np.empty((len(both), len(plan), levels.shape[1] - 1, POOLINGS), np.float32)
    mixed, out = np.empty(both.shape[-1], np.float32), np.empty(both.shape[-1], np.float32)
    later = out[1:]
    for example in range(len(both)):
        for kernel in range(len(plan)):
            count = _respond(both[example], plan[kernel], mixing[kernel], patterns, mixed, out) - 1
            for number in range(pooled.shape[2]):
                level = levels[kernel, number]
                above = excess = onsets = np.float32(0)
                for i in range(count):
                    high = later[i] > level
                    above += np.float32(high)
                    excess += later[i] - level if high else np.float32(0)
                    onsets += np.float32(high & (out[i] <= level))
                pooled[example, kernel, number, 0] = above / count
                pooled[example, kernel, number, 1] = np.log(excess / count / levels[kernel, -1] + 0.05)
                pooled[example, kernel, number, 2] = onsets / count
    return pooled
