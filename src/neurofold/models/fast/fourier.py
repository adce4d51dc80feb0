"""Compiled Fourier transforms of short real tiles (positions, channels), a vector of channels at a time.

Libraries transform along contiguous memory, and would need each tile transposed twice. Here even positions
count as real parts and odd ones as imaginary parts, so that a complex transform of half the length does the
work. `turns` is (size, 2): the cosine and sine of -2 pi k / size.
"""

from typing import Any

import numpy as np

from neurofold._internal.compiled import inner
from neurofold.models.fast.vectors import WIDTH, conjugate, item, load, store, times_i, zeros

HALF = np.float32(0.5)


@inner
def analyse(
    turns: np.ndarray, tile: np.ndarray, channels: int, work: np.ndarray, spectra: np.ndarray, row: int
) -> None:
    """From a tile into one row of spectra (frequencies, rows, 2, channels in whole vectors).

    It reads up to a vector past the tile's end. `work` has room for three tiles of one vector's width.
    """
    half, width = len(turns) // 2, spectra.shape[3]
    step, result = spectra.size // len(spectra), 2 * len(turns) * WIDTH
    for channel in range(0, channels, WIDTH):
        _transform(turns, tile, channel, channels, work, work, result, WIDTH)
        for k in range(half // 2 + 1):
            a = _get(work, result, WIDTH, k)
            b = conjugate(_get(work, result, WIDTH, half - k if k else 0))
            even, odd = (a + b) * HALF, times_i(_turned((b - a) * HALF, turns, k))
            low = k * step + 2 * row * width + channel
            high = low + (half - 2 * k) * step
            store(spectra, low, low + width, even + odd)
            store(spectra, high, high + width, conjugate(even - odd))


@inner
def synthesise(turns: np.ndarray, spectra: np.ndarray, row: int, work: np.ndarray, tile: np.ndarray) -> None:
    """The inverse of `analyse`, but the tile gets its channels in whole vectors."""
    half, width = len(turns) // 2, spectra.shape[3]
    step, source, scale = spectra.size // len(spectra), 2 * len(turns) * WIDTH, np.float32(1 / len(turns))
    for channel in range(0, width, WIDTH):
        for k in range(half // 2 + 1):
            low = k * step + 2 * row * width + channel
            high = low + (half - 2 * k) * step
            a, b = conjugate(load(spectra, low, low + width)), load(spectra, high, high + width)
            even, odd = (a + b) * scale, times_i(_turned((a - b) * scale, turns, k))
            # In reverse order, so that the forward transform inverts.
            _put(work, source, WIDTH, k, even + odd)
            _put(work, source, WIDTH, half - k if k else 0, conjugate(even - odd))
        _transform(turns, work, source, WIDTH, work, tile, channel, width)


@inner
def _transform(
    turns: np.ndarray,
    x: np.ndarray,
    start: int,
    step: int,
    work: np.ndarray,
    y: np.ndarray,
    y_start: int,
    y_step: int,
) -> None:
    """Stockham's algorithm in passes of four, and then the factor that is left over, by its definition."""
    length, runs, spare = len(turns) // 2, 1, 0
    while length % 4 == 0:
        length //= 4
        out, to, by = (y, y_start, y_step) if length == 1 else (work, spare, WIDTH)
        quarter = length * runs
        for p in range(length):
            turn = 2 * p * runs
            for q in range(runs):
                at, into = q + runs * p, q + 4 * runs * p
                a, b = _get(x, start, step, at), _get(x, start, step, at + quarter)
                c, d = _get(x, start, step, at + 2 * quarter), _get(x, start, step, at + 3 * quarter)
                a, b, c, d = a + c, b + d, a - c, times_i(d - b)
                _put(out, to, by, into, a + b)
                _put(out, to, by, into + runs, _turned(c + d, turns, turn))
                _put(out, to, by, into + 2 * runs, _turned(a - b, turns, 2 * turn))
                _put(out, to, by, into + 3 * runs, _turned(c - d, turns, 3 * turn))
        if length == 1:
            return
        x, start, step, runs, spare = work, spare, WIDTH, 4 * runs, len(turns) * WIDTH - spare
    for k in range(length // 2 + 1):
        for q in range(runs):
            # Frequencies k and -k share their cosines and their sines.
            cosines, sines, turn = _get(x, start, step, q), zeros(), 0
            for j in range(1, length):
                turn += 2 * k * runs
                turn -= len(turns) if turn >= len(turns) else 0
                value = _get(x, start, step, q + runs * j)
                cosines = cosines + value * item(turns, 2 * turn)
                sines = sines + value * item(turns, 2 * turn + 1)
            _put(y, y_start, y_step, q + runs * k, cosines + times_i(sines))
            if 0 < 2 * k < length:
                _put(y, y_start, y_step, q + runs * (length - k), cosines - times_i(sines))


@inner
def _get(x: np.ndarray, start: int, step: int, n: int) -> Any:
    return load(x, start + 2 * n * step, start + (2 * n + 1) * step)


@inner
def _put(x: np.ndarray, start: int, step: int, n: int, value: Any) -> None:
    store(x, start + 2 * n * step, start + (2 * n + 1) * step, value)


@inner
def _turned(value: Any, turns: np.ndarray, k: int) -> Any:
    return value * item(turns, 2 * k) + times_i(value) * item(turns, 2 * k + 1)
