"""Long convolutions in the frequency domain, tile by tile (overlap-save), on (batch, length, channels).

Each tile is transformed, each frequency takes one matrix product to mix the channels, and the tile is
transformed back. The backward pass is the same in reverse, and adds the tiles where they overlap.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import torch

from neurofold.models.fast import passes
from neurofold.models.fast.vectors import WIDTH, aligned, whole

TILES_AT_ONCE = 32
"""The most. Narrow layers take fewer, so that their spectra stay in the cache."""
MAX_HOP = 512
CACHED_VALUES = 1 << 11
"""Tiles of more positions times channels than this outgrow the first cache, and are taken as slower."""


@dataclass(frozen=True)
class Tiling:
    """A convolution of stride 1 whose output is cut into `tiles` runs of `hop` positions."""

    inputs: int
    outputs: int
    taps: int
    hop: int
    tiles: int
    wrapped: int = 0
    """A lone tile is shorter by this many zeros: it wraps around to those in front for the ones behind."""

    @cached_property
    def size(self) -> int:
        """The inputs that one tile reads, which is an even number."""
        return (self.hop + self.taps - self.wrapped) // 2 * 2

    @property
    def padded(self) -> int:
        """The inputs that all tiles read."""
        return (self.tiles - 1) * self.hop + self.size

    @cached_property
    def cost(self) -> int:
        """The time of one example, as so many multiplications in a matrix product."""
        rest, rounds = self.size // 2, 1
        while rest % 4 == 0:
            rest, rounds = rest // 4, rounds + 1
        transform = (4 * rounds + (2 * rest if rest > 1 else 0)) * (1 + self.size * WIDTH / CACHED_VALUES / 4)
        inputs, outputs = whole(self.inputs), whole(self.outputs)
        return round(
            self.tiles * (self.size + 2) * (transform * (inputs + outputs) + 2 * self.inputs * outputs)
        )

    @cached_property
    def analysis(self) -> np.ndarray:
        """(frequencies, 2, size): cosines and sines, from a tile to the two parts of its spectrum."""
        angles = 2 * np.pi / self.size * np.outer(np.arange(self.size // 2 + 1), np.arange(self.size))
        return np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)

    @cached_property
    def synthesis(self) -> np.ndarray:
        """(frequencies, 2, size): back from those."""
        twice = np.where(2 * np.arange(len(self.analysis)) % self.size, 2, 1)
        return (self.analysis * twice[:, None, None] / self.size).astype(np.float32)

    @cached_property
    def mixing(self) -> np.ndarray:
        """(frequencies, part out, part in, taps): from a filter to its complex factors, as real 2 x 2."""
        cos, sin = self.analysis[..., : self.taps].swapaxes(0, 1)
        return np.stack([np.stack([cos, sin], 1), np.stack([-sin, cos], 1)], 1)

    @cached_property
    def turns(self) -> np.ndarray:
        """(size, 2): see `fourier`."""
        return np.ascontiguousarray(self.analysis[1].T * np.array([1, -1], np.float32))


@cache
def best_tiling(inputs: int, outputs: int, taps: int, positions: int, zeros: int = 0) -> Tiling:
    """The cheapest tiling. The padded input has at least so many `zeros` at either end."""
    hops = range(1 + taps % 2, min(2 * positions, MAX_HOP) + 1, 2)
    tilings = [Tiling(inputs, outputs, taps, hop, -(-positions // hop)) for hop in hops]
    if positions <= MAX_HOP:
        most = min(zeros, taps - 1, positions - 1)
        tilings += [Tiling(inputs, outputs, taps, positions, 1, wrapped) for wrapped in range(most + 1)]
    return min(tilings, key=lambda tiling: tiling.cost)


def factors(mixing: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Filters (taps, from, to) as (frequencies, 2, from, to in whole vectors)."""
    taps, sources, targets = weight.shape
    if targets % WIDTH:
        weight = np.pad(weight, ((0, 0), (0, 0), (0, -targets % WIDTH)))
    result = aligned(len(mixing), 2, sources, whole(targets))
    waves, filters = (torch.from_numpy(a) for a in (mixing[:, 0].reshape(-1, taps), weight.reshape(taps, -1)))
    torch.mm(waves, filters, out=torch.from_numpy(result.reshape(len(waves), -1)))  # On all its threads.
    return result


def forward(tiling: Tiling, x: np.ndarray, before: int, spectrum: np.ndarray, y: np.ndarray) -> None:
    """Fill y from x, which counts as having `before` zeros in front and any number behind."""
    x, y, ready = _rows(x), y.reshape(len(y), -1, copy=False), plan(tiling, x.shape, before)
    passes.forward(ready, x, x[:0], spectrum, y)


def backward(
    tiling: Tiling, x: np.ndarray, before: int, adjoint: np.ndarray | None, dy: np.ndarray, dx: np.ndarray
) -> np.ndarray:
    """Give the filters' gradient (taps, inputs, outputs); and fill dx, if given the adjoint's factors."""
    back = tiling.synthesis[..., : tiling.taps].reshape(-1, tiling.taps)
    total = aligned(len(back) // 2, 2, tiling.inputs + -tiling.inputs % passes.ROWS, whole(tiling.outputs))
    total.fill(0)
    adjoint, dx = total[:0] if adjoint is None else adjoint, dx.reshape(len(dx), -1, copy=False)
    passes.backward(plan(tiling, x.shape, before), _rows(x), adjoint, _rows(dy), dx, total)
    gradient = (total.reshape(len(back), -1).T @ back).reshape(*total.shape[2:], tiling.taps)
    return gradient[: tiling.inputs, : tiling.outputs].transpose(2, 0, 1)


def _rows(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32).reshape(len(values), -1)


def plan(tiling: Tiling, shape: tuple[int, ...], before: int) -> passes.Plan:
    """For one thread, and inputs of this shape or fewer of them."""
    widest = whole(max(tiling.inputs, tiling.outputs))
    at_once = min(tiling.inputs * tiling.outputs // 256 + 1, TILES_AT_ONCE, shape[0] * tiling.tiles)
    at_once += -at_once % passes.ROWS
    # An odd number of rows keeps the frequencies from all falling on the same lines of the cache.
    inputs, outputs = (
        aligned(tiling.size // 2 + 1, at_once + 1, 2, whole(channels))
        for channels in (tiling.inputs, tiling.outputs)
    )
    # A product reads rows past the last tile, where a denormal number would slow it.
    inputs[:, -passes.ROWS :] = outputs[:, -passes.ROWS :] = 0
    return passes.Plan(
        tiling.turns,
        (tiling.inputs, tiling.tiles, tiling.hop, tiling.size, before * shape[2]),
        (tiling.outputs, tiling.tiles, tiling.hop, tiling.hop, 0),
        aligned(2, (tiling.size + 1) * max(widest, 3 * WIDTH)),
        inputs,
        outputs,
        at_once,
    )
