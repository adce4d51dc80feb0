"""A figure as a file to edit and print, with its numbers beside it."""

import io
import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from neurofold.report.charts.lettering import set_as_typed
from neurofold.report.charts.plots import DPI, RENDERING, mark_simulated
from neurofold.report.paper.figure_numbers import Series, numbers_of, panels_of
from neurofold.storage.tables import write_table

MAX_VECTOR_POINTS, POINTS_PER_MARKER = 10_000, 5
"""What a figure may hold as vectors, and how many points of a line take the bytes of one marker."""
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def save_figure(drawn: Figure, stem: Path, simulated: bool) -> bytes:
    """Write STEM.svg and STEM.csv, and give the SVG. Text stays text, and the densest panels are pixels."""
    panels = panels_of(drawn)
    _rasterise_densest(list(panels.values()))
    if simulated:
        mark_simulated(drawn)
    file = io.StringIO()
    # The salt gives the same figure the same bytes.
    with RENDERING, mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "neurofold"}):
        set_as_typed(drawn)
        drawn.set_dpi(DPI)
        # `savefig` would draw it twice.
        FigureCanvasSVG(drawn).print_svg(file, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    image, numbers = NOT_IN_XML.sub(" ", file.getvalue()).encode(), numbers_of(drawn, panels)
    stem.parent.mkdir(exist_ok=True)
    stem.with_suffix(".svg").write_bytes(image)
    write_table(numbers.assign(simulated=True) if simulated else numbers, stem.with_suffix(".csv"))
    return image


def _rasterise_densest(panels: list[list[Series]]) -> None:
    total = 0
    for own in sorted(panels, key=_points):
        total += _points(own)
        for one in own:
            if isinstance(one.artist, QuadMesh) or (total > MAX_VECTOR_POINTS and one.kind != "text"):
                one.artist.set_rasterized(True)


def _points(panel: list[Series]) -> int:
    weights = {"cell": 0, "point": POINTS_PER_MARKER, "bar": POINTS_PER_MARKER}
    return sum(len(one) * weights.get(one.kind, 1) for one in panel)
