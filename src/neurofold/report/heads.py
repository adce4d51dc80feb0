"""Values by channel as inline SVG: on the head where positions are known, and else as a grid."""

import base64
import io
from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.image import imsave

from neurofold.report.places import places_of
from neurofold.report.scalp import NAMED_PLACES, interpolated
from neurofold.report.svg import INK, LETTER, WIDTH, Canvas, shortened, tag

PIXELS, PER_ROW, NAMED_ROWS = 48, 5, 64
Box = tuple[float, float, float, float]


def draw_cells(canvas: Canvas, box: Box, values: np.ndarray, limit: float, **style: object) -> None:
    """(rows, columns) from blue at -limit to red at +limit. NaN is left clear."""
    image = io.BytesIO()
    imsave(image, values, -limit, limit, "RdBu_r", "png", metadata={"Software": None})
    address = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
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
    for (right, front), channel in zip((places * radius).tolist(), values.index, strict=True):
        if channel in ringed:
            canvas.add("circle", cx=x + right, cy=y - front, r=11, fill="none", stroke=INK, stroke_width=2)
        if channel in ringed or (len(places) <= NAMED_PLACES and len(channel) * 20 < radius):
            canvas.text(x + right, y - front, channel, fill=INK, font_size=min(radius / 10, 10.5), **halo)
        else:
            canvas.add("circle", cx=x + right, cy=y - front, r=1.2, fill=INK)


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
