"""The compiled passes of a tiled convolution. Each takes a few tiles at a time, which stay in the cache.

An example is a flat row of (positions * channels) values, amid as many zeros as the tiles need. Spectra are
(frequencies, tiles, 2, channels), and the filters' factors (frequencies, 2, from, to).
"""

from typing import NamedTuple

import numpy as np

from neurofold._internal.compiled import compiled, inner
from neurofold.models.fast.fourier import analyse, synthesise
from neurofold.models.fast.vectors import LINE, WIDTH, item, load, prefetch, store, times_i, zeros

ROWS = 4
"""A product keeps this many rows of sums in registers."""

Layout = tuple[int, int, int, int, int]
"""Of an example's tiles: channels, their number, the hop, the positions of each, and the zeros in front."""
Extent = tuple[np.ndarray, tuple[int, int]]
Coming = tuple[Extent, Extent]
"""The values that are needed next. They are fetched from memory while the products keep the core busy."""


class Plan(NamedTuple):
    """What a pass needs beside its operands. `room` has a row for a tile and one for the transform's work."""

    turns: np.ndarray
    inputs: Layout
    outputs: Layout
    room: np.ndarray
    input_spectra: np.ndarray
    output_spectra: np.ndarray
    at_once: int


@compiled
def forward(plan: Plan, x: np.ndarray, line: np.ndarray, factors: np.ndarray, y: np.ndarray) -> None:
    """Fill y. Unless `line` is empty, x first goes through it and a ReLU.

    Its rows are the channels' centres, gains and offsets, repeated for some positions.
    """
    turns, inputs, outputs, room, spectra, mixed, at_once = plan
    for first in range(0, len(x) * inputs[1], at_once):
        tiles = first, min(first + at_once, len(x) * inputs[1])
        _to_spectra(turns, x, line, inputs, tiles, room, spectra)
        coming = (x, _span(x, inputs, tiles[1], at_once)), (y, _span(y, outputs, first, at_once))
        _mix(spectra, tiles[1] - first, factors, mixed, coming)
        _from_spectra(turns, y, outputs, tiles, room, mixed)


@compiled
def backward(
    plan: Plan, x: np.ndarray, adjoint: np.ndarray, dy: np.ndarray, dx: np.ndarray, total: np.ndarray
) -> None:
    """Add the factors' gradient to the total; and fill dx, unless the adjoint's factors are empty."""
    turns, inputs, outputs, room, spectra, errors, at_once = plan
    for first in range(0, len(x) * inputs[1], at_once):
        tiles = first, min(first + at_once, len(x) * inputs[1])
        _to_spectra(turns, x, x[:0], inputs, tiles, room, spectra)
        _to_spectra(turns, dy, x[:0], outputs, tiles, room, errors)
        coming = (x, _span(x, inputs, tiles[1], at_once)), (dy, _span(dy, outputs, tiles[1], at_once))
        _correlate(spectra, tiles[1] - first, errors, total, coming)
        if len(adjoint):
            coming = (dx, _span(dx, inputs, first, at_once)), (dx, _span(dx, inputs, 0, 0))
            _mix(errors, tiles[1] - first, adjoint, spectra, coming)
            _from_spectra(turns, dx, inputs, tiles, room, spectra)


@inner
def _to_spectra(
    turns: np.ndarray,
    x: np.ndarray,
    line: np.ndarray,
    layout: Layout,
    tiles: tuple[int, int],
    room: np.ndarray,
    spectra: np.ndarray,
) -> None:
    """Transform a range of the batch's tiles."""
    channels, count, hop, positions, before = layout
    tile, work = room[0], room[1]
    for number in range(*tiles):
        row, start = x[number // count], number % count * hop * channels - before
        first = min(max(-start, 0), len(turns) * channels)
        last = max(min(positions * channels, len(row) - start), first)
        if not len(line) and last - first == len(turns) * channels and start + last + WIDTH <= len(row):
            source = row[start:]
        else:
            source = tile
            tile[:first] = 0
            if len(line):
                _activate(row[start + first :], line, tile[first:last])
            else:
                _copy(row[start + first :], tile[first:last], False)
            tile[last : len(turns) * channels + WIDTH] = 0
        analyse(turns, source, channels, work, spectra, number - tiles[0])


@inner
def _from_spectra(
    turns: np.ndarray,
    y: np.ndarray,
    layout: Layout,
    tiles: tuple[int, int],
    room: np.ndarray,
    spectra: np.ndarray,
) -> None:
    """The inverse. Where a tile overlaps the one before, it is added."""
    channels, count, hop, positions, before = layout
    tile, work, width = room[0], room[1], spectra.shape[3]
    for number in range(*tiles):
        synthesise(turns, spectra, number - tiles[0], work, tile)
        if width != channels:
            for position in range(1, positions):
                _copy(tile[position * width :], tile[position * channels : (position + 1) * channels], False)
        row, start = y[number // count], number % count * hop * channels - before
        first = max(start, 0)
        last = max(min(start + positions * channels, len(row)), first)
        fresh = min(max(start + (positions - hop) * channels, first), last) if number % count else first
        _copy(tile[first - start :], row[first:fresh], True)
        _copy(tile[fresh - start :], row[fresh:last], False)
        if number % count == count - 1:
            row[max(start + positions * channels, 0) :] = 0


@inner
def _span(x: np.ndarray, layout: Layout, first: int, tiles: int) -> tuple[int, int]:
    count, hop = layout[1], layout[0] * layout[2]
    start = first // count * x.shape[1] + first % count * hop
    stop = (first + tiles) // count * x.shape[1] + (first + tiles) % count * hop
    return start, min(stop, x.size)


@inner
def _fetch(coming: Coming, part: int, parts: int) -> None:
    for x, (start, stop) in coming:
        for at in range(
            start + (stop - start) * part // parts, start + (stop - start) * (part + 1) // parts, LINE
        ):
            prefetch(x, at)


@inner
def _activate(source: np.ndarray, line: np.ndarray, target: np.ndarray) -> None:
    centre, gain, offset = line[0], line[1], line[2]
    for start in range(0, len(target), len(centre)):
        part, out = source[start:], target[start : start + len(centre)]
        for i in range(len(out)):
            value = (part[i] - centre[i]) * gain[i] + offset[i]
            out[i] = np.float32(0) if value < 0 else value


@inner
def _copy(source: np.ndarray, target: np.ndarray, add: bool) -> None:
    for i in range(len(target)):
        target[i] = target[i] + source[i] if add else source[i]


@inner
def _mix(spectra: np.ndarray, tiles: int, factors: np.ndarray, mixed: np.ndarray, coming: Coming) -> None:
    """For each frequency, (tiles, from) times (from, to)."""
    width, depth, to = spectra.shape[3], factors.shape[2], factors.shape[3]
    for k in range(len(spectra)):
        _fetch(coming, k, len(spectra))
        left, right = (spectra[k], 2 * width, 1, width), (factors[k], to, depth * to)
        _product(left, right, (mixed[k], 2 * to, to), tiles, depth, to, False)


@inner
def _correlate(
    spectra: np.ndarray, tiles: int, errors: np.ndarray, total: np.ndarray, coming: Coming
) -> None:
    """For each frequency, add the conjugate of (from, tiles) times (tiles, to) to the total."""
    width, rows, to = spectra.shape[3], total.shape[2], total.shape[3]
    for k in range(len(spectra)):
        _fetch(coming, k, len(spectra))
        left, right = (spectra[k], 1, 2 * width, width), (errors[k], 2 * to, to)
        _product(left, right, (total[k], to, rows * to), rows, tiles, to, True)


@inner
def _product(
    left: tuple[np.ndarray, int, int, int],
    right: tuple[np.ndarray, int, int],
    result: tuple[np.ndarray, int, int],
    rows: int,
    depth: int,
    columns: int,
    correlating: bool,
) -> None:
    """Complex matrices, each with its step between rows, and that to the imaginary part.

    The left one also has its step between columns. Rows are taken ROWS at a time, even past the last.
    """
    (a, a_row, a_column, a_part), (b, b_row, b_part), (c, c_row, c_part) = left, right, result
    sign = np.float32(-1 if correlating else 1)
    for row in range(0, rows, ROWS):
        for column in range(0, columns, WIDTH):
            s0 = s1 = s2 = s3 = zeros()
            for k in range(depth):
                value = load(b, k * b_row + column, k * b_row + column + b_part)
                turned, at = times_i(value) * sign, row * a_row + k * a_column
                s0 = s0 + value * item(a, at) + turned * item(a, at + a_part)
                s1 = s1 + value * item(a, at + a_row) + turned * item(a, at + a_row + a_part)
                s2 = s2 + value * item(a, at + 2 * a_row) + turned * item(a, at + 2 * a_row + a_part)
                s3 = s3 + value * item(a, at + 3 * a_row) + turned * item(a, at + 3 * a_row + a_part)
            at = row * c_row + column
            for total in s0, s1, s2, s3:
                store(c, at, at + c_part, total + load(c, at, at + c_part) if correlating else total)
                at += c_row
