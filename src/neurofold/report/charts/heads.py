"""Values by channel as inline SVG: on the head where positions are known, and else as a grid."""

import base64
import struct
import zlib
from collections.abc import Collection

import numpy as np
import pandas as pd

from neurofold.report.charts.places import NAMED_PLACES, interpolated, places_of
from neurofold.report.charts.svg import INK, LETTER, WIDTH, Canvas, shortened, tag

PIXELS, PER_ROW, NAMED_ROWS = 48, 5, 64
BLUE_TO_RED = "053061 2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b 67001f"
"""Cynthia Brewer's diverging scheme, which Matplotlib calls RdBu."""
Box = tuple[float, float, float, float]


def _png(shares: np.ndarray) -> bytes:
    """(rows, columns) from 0 to 1, a pixel each. Importing Matplotlib for it would take half a second."""
    shades = np.frombuffer(bytes.fromhex(BLUE_TO_RED), np.uint8).reshape(-1, 3)
    planes = [np.interp(np.nan_to_num(shares), np.linspace(0, 1, len(shades)), one) for one in shades.T]
    pixels = np.stack([*planes, 255 * ~np.isnan(shares)], axis=-1).round().astype(np.uint8)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *shares.shape[::-1], 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
        b"IEND",
    )
    framed = ((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def draw_cells(canvas: Canvas, box: Box, values: np.ndarray, limit: float, **style: object) -> None:
    """(rows, columns) from blue at -limit to red at +limit. NaN is left clear."""
    address = f"data:image/png;base64,{base64.b64encode(_png(0.5 + values / (2 * limit))).decode()}"
    place = dict(zip(("x", "y", "width", "height"), box, strict=True))
    canvas.add("image", href=address, preserveAspectRatio="none", **place, **style)


def draw_scale(canvas: Canvas, x: float, y: float, limit: float, unit: str) -> None:
    """The colours of `draw_cells`, centred on x."""
    draw_cells(canvas, (x - 90, y, 180, 9), np.linspace(-limit, limit, 64)[None], limit)
    canvas.text(x - 96, y + 5, f"\N{MINUS SIGN}{limit:.2g}", "end")
    canvas.text(x + 96, y + 5, f"+{limit:.2g}", "start")
    canvas.text(x, y + 22, unit)


def draw_head(
    canvas: Canvas,
    centre: tuple[float, float],
    radius: float,
    values: pd.Series,
    limit: float,
    ringed: Collection[str] = (),
) -> None:
    """Seen from above with the nose up. The channels need `places_of`."""
    places, (x, y) = places_of(values.index), centre
    assert places is not None
    # Within the page, one name stands for one circle.
    name = f"head-{x:.0f}-{y:.0f}-{radius:.0f}"
    canvas.add("clipPath", tag("circle", cx=x, cy=y, r=radius), id=name)
    field = interpolated(places, values.to_numpy(float), PIXELS)[::-1]
    draw_cells(
        canvas, (x - radius, y - radius, 2 * radius, 2 * radius), field, limit, clip_path=f"url(#{name})"
    )
    canvas.add("circle", cx=x, cy=y, r=radius, fill="none", stroke=INK)
    canvas.add("path", d=f"M{x - 9:.1f} {y - radius:.1f}l9-9 9 9", fill="none", stroke=INK)
    halo = {"stroke": "white", "stroke_width": 2, "paint_order": "stroke", "stroke_opacity": 0.7}
    size, written = min(radius / 10, 10.5), list[Box]()
    for right, front in (places * radius)[values.index.isin(list(ringed))].tolist():
        canvas.add("circle", cx=x + right, cy=y - front, r=11, fill="none", stroke=INK, stroke_width=2)
    for (right, front), channel in zip((places * radius).tolist(), values.index, strict=True):
        if channel in ringed or (len(places) <= NAMED_PLACES and len(channel) * 17 < radius):
            written.append(box := _clear_of(written, (x + right, y - front, 0.6 * size * len(channel), size)))
            canvas.text(box[0], box[1], channel, "middle", fill=INK, font_size=size, **halo)
        else:
            canvas.add("circle", cx=x + right, cy=y - front, r=1.2, fill=INK)


def _clear_of(others: list[Box], box: Box) -> Box:
    """A name's box around its centre, moved up or down by at most a line if it then covers no other."""
    x, y, width, height = box
    for step in 0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1, -1:
        moved = y + step * height
        if all(abs(x - a) >= (width + wide) / 2 or abs(moved - b) >= height for a, b, wide, _ in others):
            return x, moved, width, height
    return box


def draw_row_names(canvas: Canvas, names: list[str], top: float) -> tuple[float, float]:
    """The names of a grid's rows, or of some where they are many. Gives the grid's left edge and height."""
    labels, step = [shortened(name, 20) for name in names], -(-len(names) // NAMED_ROWS)
    left, height = 14 + LETTER * max(map(len, labels)), 13 / step if len(names) > 4 else 24.0
    for row in range(0, len(names), step):
        canvas.text(left - 6, top + (row + 0.5) * height, labels[row], "end", font_size=10.5)
    return left, height * len(names)


def channel_maps(table: pd.DataFrame, unit: str, limit: float) -> Canvas:
    """A map for each column of a table that is indexed by channel."""
    canvas = Canvas(0)
    if places_of(table.index) is not None:
        width = WIDTH / min(table.shape[1], PER_ROW)
        for number, (title, values) in enumerate(table.items()):
            x, top = (number % PER_ROW + 0.5) * width, number // PER_ROW * 200
            canvas.text(x, top + 8, str(title), fill=INK, font_size=13)
            draw_head(canvas, (x, top + 112), 80, values, limit)
        bottom = top + 200.0
    else:
        left, height = draw_row_names(canvas, list(table.index), 20)
        width, bottom = (WIDTH - left) / table.shape[1], height + 26
        draw_cells(
            canvas, (left, 20, WIDTH - left, height), table.to_numpy(), limit, image_rendering="pixelated"
        )
        for number, title in enumerate(table):
            canvas.text(left + (number + 0.5) * width, 8, str(title), fill=INK, font_size=13)
    draw_scale(canvas, WIDTH / 2, bottom + 4, limit, unit)
    canvas.height = bottom + 36
    return canvas
