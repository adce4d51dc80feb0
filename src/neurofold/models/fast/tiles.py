"""Long convolutions in the frequency domain, tile by tile (overlap-save), on (batch, length, channels).

Tiles are short, so their Fourier transforms are plain matrix products, which run near the CPU's peak and need
no transposing. Each frequency then takes one more product to mix the channels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

TILES_AT_ONCE = 96
"""Enough to keep the products efficient, and few enough for their spectra to stay in the cache."""
MAX_HOP = 512


@dataclass(frozen=True)
class Tiling:
    """A convolution of stride 1 whose output is cut into `tiles` runs of `hop` positions."""

    inputs: int
    outputs: int
    taps: int
    hop: int
    tiles: int

    @property
    def size(self) -> int:
        """The inputs that one tile reads."""
        return self.hop + self.taps - 1

    @property
    def padded(self) -> int:
        """The inputs that all tiles read."""
        return self.tiles * self.hop + self.taps - 1

    @property
    def cost(self) -> int:
        """Multiplications for one example."""
        mixing = 2 * self.inputs * self.outputs
        return self.tiles * (self.size + 1) * (self.size * self.inputs + mixing + self.hop * self.outputs)

    @cached_property
    def _waves(self) -> np.ndarray:
        """(frequencies, 2, size): cosines and sines."""
        angles = 2 * np.pi / self.size * np.outer(np.arange(self.size // 2 + 1), np.arange(self.size))
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)

    @cached_property
    def analysis(self) -> np.ndarray:
        """(frequencies, 2, size): from a tile to the two parts of its spectrum."""
        return self._waves.astype(np.float32)

    @cached_property
    def synthesis(self) -> np.ndarray:
        """(frequencies, 2, hop): back to those positions that the tile's ends do not wrap into."""
        twice = np.where(2 * np.arange(len(self._waves)) % self.size, 2, 1)
        return (self._waves[..., : self.hop] * twice[:, None, None] / self.size).astype(np.float32)

    @cached_property
    def mixing(self) -> np.ndarray:
        """(frequencies, part out, part in, taps): from a filter to its complex factors, as real 2 x 2."""
        cos, sin = self._waves[..., : self.taps].swapaxes(0, 1)
        return np.stack([np.stack([cos, sin], 1), np.stack([-sin, cos], 1)], 1).astype(np.float32)


@cache
def best_tiling(inputs: int, outputs: int, taps: int, positions: int) -> Tiling:
    """The tiling with the fewest multiplications."""
    counts = {-(-positions // hop) for hop in range(1, min(positions, MAX_HOP) + 1)}
    tilings = (Tiling(inputs, outputs, taps, -(-positions // count), count) for count in sorted(counts))
    return min(tilings, key=lambda tiling: tiling.cost)


def factors(mixing: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Filters (taps, from, to) as (frequencies, 2, 2 * from, to)."""
    flat = mixing.reshape(-1, len(weight)) @ weight.reshape(len(weight), -1)
    return flat.reshape(len(mixing), 2, -1, weight.shape[2])


def forward(tiling: Tiling, x: np.ndarray, before: int, spectrum: np.ndarray, y: np.ndarray) -> None:
    """Fill y from x, which counts as having `before` zeros in front and any number behind."""
    for rows, padded in _padded(x, before, tiling.padded * tiling.inputs, tiling.tiles):
        spectra = _spectra(tiling.analysis, _tiles(tiling, padded))
        tiles = _signals(tiling.synthesis, spectra[:, None] @ spectrum)
        y[rows] = tiles.reshape(len(padded), -1, tiling.outputs)[:, : y.shape[1]]


def backward(
    tiling: Tiling, x: np.ndarray, before: int, adjoint: np.ndarray | None, dy: np.ndarray, dx: np.ndarray
) -> np.ndarray:
    """Give the filters' gradient (taps, inputs, outputs); and fill dx, if given the adjoint's factors."""
    hop, count = tiling.hop, tiling.tiles
    total = np.zeros((len(tiling.mixing), 2, 2 * tiling.inputs, tiling.outputs), np.float32)
    inputs = _padded(x, before, tiling.padded * tiling.inputs, count)
    gradients = _padded(dy, 0, count * hop * tiling.outputs, count)
    for (rows, padded), (_, gradient) in zip(inputs, gradients, strict=True):
        spectra = _spectra(tiling.analysis, _tiles(tiling, padded))
        errors = _spectra(tiling.synthesis, gradient.reshape(len(padded), count, hop, -1))
        total += spectra.mT[:, None] @ errors.reshape(*errors.shape[:2], 2, -1).swapaxes(1, 2)
        if adjoint is not None:
            tiles = _signals(tiling.analysis, errors[:, None] @ adjoint)
            summed = _overlapped(tiles.reshape(len(padded), count, tiling.size, -1), hop)
            flat, start = dx[rows].reshape(len(padded), -1), before * dx.shape[2]
            part = summed.reshape(len(padded), -1)[:, start : start + flat.shape[1]]
            flat[:, : part.shape[1]], flat[:, part.shape[1] :] = part, 0
    mixing = tiling.mixing.reshape(-1, tiling.taps)
    return (mixing.T @ total.reshape(len(mixing), -1)).reshape(tiling.taps, tiling.inputs, tiling.outputs)


def _padded(x: np.ndarray, before: int, values: int, tiles: int) -> Iterator[tuple[slice, np.ndarray]]:
    """A few examples at a time, each amid zeros in a row of so many values."""
    step = max(TILES_AT_ONCE // tiles, 1)
    step = -(-len(x) // max(len(x) // step, 1))
    buffer, start = np.zeros((step, values), np.float32), before * x.shape[2]
    for first in range(0, len(x), step):
        part = x[first : first + step].reshape(-1, x[0].size)[:, : values - start]
        buffer[: len(part), start : start + part.shape[1]] = part
        yield slice(first, first + step), buffer[: len(part)]


def _tiles(tiling: Tiling, padded: np.ndarray) -> np.ndarray:
    """A view (examples, tiles, size, inputs)."""
    shape, row = (len(padded), tiling.tiles, tiling.size, tiling.inputs), 4 * tiling.inputs
    return np.ndarray(shape, np.float32, padded, strides=(padded.strides[0], tiling.hop * row, row, 4))


def _spectra(waves: np.ndarray, tiles: np.ndarray) -> np.ndarray:
    """(examples, tiles, positions, channels) to (frequencies, examples * tiles, 2 * channels)."""
    examples, count, _, channels = tiles.shape
    # An odd number of rows keeps the frequencies from all falling on the same lines of the cache.
    spectra = np.empty((len(waves), examples * count | 1, 2 * channels), np.float32)[:, : examples * count]
    parts = spectra.reshape(len(waves), examples, count, 2, channels).transpose(1, 2, 3, 0, 4)
    np.matmul(waves.swapaxes(0, 1), tiles[:, :, None], out=parts)
    return spectra


def _signals(waves: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """(frequencies, 2, tiles, channels) to (tiles, positions, channels)."""
    return waves.reshape(-1, waves.shape[2]).T @ spectra.reshape(-1, *spectra.shape[2:]).swapaxes(0, 1)


def _overlapped(tiles: np.ndarray, hop: int) -> np.ndarray:
    """The sum of tiles (examples, tiles, size, channels) that start `hop` apart."""
    examples, count, size, channels = tiles.shape
    summed = np.zeros((examples, count + (size - 1) // hop, hop, channels), np.float32)
    for shift, start in enumerate(range(0, size, hop)):
        part = tiles[:, :, start : start + hop]
        summed[:, shift : shift + count, : part.shape[2]] += part
    return summed
