"""The numbers of any figure, read off what it draws, so that no chart has to list them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import AxLine, Line2D
from matplotlib.patches import Patch, Polygon, Rectangle, StepPatch
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FuncFormatter

MAX_ROWS = 10_000
COLUMNS = (
    *("panel", "title", "series", "name", "kind", "x_label", "y_label"),
    *("x", "x_end", "x_name", "y", "y_end", "y_name", "value", "text", "part", "thinned_from"),
)
Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Series:
    """What one artist draws."""

    artist: Artist
    group: Any
    """The container of a bar, and else the artist again."""
    kind: str
    columns: Columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def panels_of(drawn: Figure) -> dict[Axes, list[Series]]:
    """Without the colour scales and the secondary axes."""
    every = [one for axes in drawn.axes for one in (axes, *axes.child_axes) if isinstance(one, Axes)]
    scales = {one.colorbar.ax for axes in every for one in (*axes.images, *axes.collections) if one.colorbar}
    return {axes: list(_series(axes)) for axes in every if axes.get_visible() and axes not in scales}


def numbers_of(drawn: Figure, panels: dict[Axes, list[Series]]) -> pd.DataFrame:
    """A row per point, bar or cell. Beyond `MAX_ROWS` in all, the longest series are thinned evenly."""
    most = _longest([len(one) for own in panels.values() for one in own])
    parts: list[Columns] = []
    for panel, (axes, own) in enumerate(panels.items(), 1):
        names, ticks = _names(drawn, own), {"x": _ticks(axes.xaxis), "y": _ticks(axes.yaxis)}
        about = {
            "panel": panel,
            "title": axes.get_title() or axes.get_title("left"),
            "x_label": _label(axes.xaxis, [one.xaxis for one in axes.get_shared_x_axes().get_siblings(axes)]),
            "y_label": _label(axes.yaxis, [one.yaxis for one in axes.get_shared_y_axes().get_siblings(axes)]),
        }
        numbers = pd.factorize(np.array([id(one.group) for one in own]))[0] + 1
        for one, number, name in zip(own, numbers, names, strict=True):
            kept = np.linspace(0, len(one) - 1, min(len(one), most)).round().astype(int)
            part = {key: values[kept] for key, values in one.columns.items()}
            for side, named in ticks.items():
                if named and side in part:
                    places = (part[side] + part.get(f"{side}_end", part[side])) / 2
                    part[f"{side}_name"] = _nearest(named, places, 1e-9 if one.kind == "line" else 0.5)
            facts = about | {"series": number, "name": name, "kind": one.kind}
            facts["thinned_from"] = len(one) if len(one) > most else ""
            parts.append(
                part | {key: np.full(len(kept), fact, object) for key, fact in facts.items() if fact}
            )
    columns = {
        key: np.concatenate([part.get(key, np.full(len(part["kind"]), np.nan)) for part in parts])
        for key in COLUMNS
        if any(key in part for part in parts)
    }
    return pd.DataFrame(columns or {"panel": np.empty(0)})


def _longest(sizes: list[int]) -> int:
    """The most rows of one series that keep all within `MAX_ROWS`."""
    left = MAX_ROWS
    for done, size in enumerate(sorted(sizes)):
        if size > left // (len(sizes) - done):
            return max(left // (len(sizes) - done), 1)
        left -= size
    return MAX_ROWS


def _series(axes: Axes) -> Iterator[Series]:
    groups = {id(artist): group for group in axes.containers for artist in group.get_children()}
    for artist in (*axes.images, *axes.lines, *axes.collections, *axes.patches, *axes.texts):
        kind, columns = _read(artist)
        placing = artist.get_data_transform() if isinstance(artist, Patch) else artist.get_transform()
        # A rule or a shade across the panel has a place on one axis only.
        across = {"y": axes.get_xaxis_transform(), "x": axes.get_yaxis_transform()}
        idle = [side for side, own in across.items() if placing is own or placing is axes.transAxes]
        columns = {key: values for key, values in columns.items() if key[0] not in idle}
        one = Series(artist, groups.get(id(artist), artist), kind, columns)
        if artist.get_visible() and columns and len(one):
            yield one


def _read(artist: Artist) -> tuple[str, Columns]:
    if isinstance(artist, AxLine):  # It has no ends, so two of its points stand for it.
        first: Any = artist.get_xy1()
        return "line", _points([first, artist.get_xy2() or np.add(first, (1, artist.get_slope()))])
    if isinstance(artist, Line2D):
        return "point" if artist.get_linestyle() == "None" else "line", _points(artist.get_xydata())
    if isinstance(artist, PathCollection):
        shades = artist.get_array()
        return "point", _points(artist.get_offsets()) | ({} if shades is None else {"value": _flat(shades)})
    if isinstance(artist, LineCollection | PolyCollection) and artist.get_paths():
        paths = [np.asarray(path.vertices) for path in artist.get_paths()]
        part = np.repeat(np.arange(1, len(paths) + 1), [len(path) for path in paths]).astype(object)
        kind = "line" if isinstance(artist, LineCollection) else "outline"
        return kind, _points(np.concatenate(paths)) | {"part": part}
    if isinstance(artist, Rectangle):
        x, y, x_end, y_end = np.array(artist.get_bbox().extents)[:, None]
        return "bar", {"x": x, "x_end": x_end, "y": y, "y_end": y_end}
    if isinstance(artist, Polygon | StepPatch):
        return "outline", _points(artist.get_path().vertices)
    if isinstance(artist, Text) and artist.get_text():
        place = getattr(artist, "xy", artist.get_unitless_position())
        return "text", _points([place]) | {"text": np.array([artist.get_text()], object)}
    return "cell", _cells(artist) if isinstance(artist, AxesImage | QuadMesh) else {}


def _cells(artist: AxesImage | QuadMesh) -> Columns:
    """The centres of those that have a value. An image of ready colours has none."""
    values: Any = artist.get_array()
    if values.ndim > 2:
        return {}
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        x, y = (corners if corners.size == 2 * values.size else (corners[1:, 1:] + corners[:-1, :-1]) / 2).T
        x, y = x.T, y.T
    else:
        left, right, bottom, top = artist.get_extent()
        first, last = (top, bottom) if artist.origin == "upper" else (bottom, top)
        down, along = ((np.arange(count) + 0.5) / count for count in values.shape)
        x, y = np.meshgrid(left + along * (right - left), first + down * (last - first))
    known = np.isfinite(_flat(values))
    return {"x": x.ravel()[known].round(9), "y": y.ravel()[known].round(9), "value": _flat(values)[known]}


def _flat(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()


def _points(places: Any) -> Columns:
    x, y = _flat(places).reshape(-1, 2).T
    return {"x": x, "y": y}


def _names(drawn: Figure, own: list[Series]) -> list[str]:
    """Each series' own label, or else what the legends call its colour, if that is one thing."""
    called: dict[str, set[str]] = defaultdict(set)
    for legend in filter(None, [*drawn.legends, *(one.get_legend() for one in drawn.axes)]):
        for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
            called[_colour(handle)].add(text.get_text().strip())
    by_colour = {shade: min(names) for shade, names in called.items() if shade and len(names) == 1}
    names = []
    for one in own:
        labels = (str(label or "_") for label in (one.artist.get_label(), one.group.get_label()))
        usual = by_colour.get(_colour(one.artist), "")
        names.append(next((label.strip() for label in labels if not label.startswith("_")), usual))
    return names


def _colour(artist: Artist | None) -> str:
    if isinstance(artist, Line2D):
        return to_hex(artist.get_color())
    if isinstance(artist, Patch):
        return to_hex(artist.get_facecolor() if artist.get_fill() else artist.get_edgecolor())
    if isinstance(artist, Collection):
        shades: Any = artist.get_facecolor() if len(artist.get_facecolor()) else artist.get_edgecolor()
        return to_hex(shades[0]) if len(shades) == 1 else ""
    return ""


def _label(axis: Axis, shared: list[Any]) -> str:
    return next(filter(None, (one.get_label_text() for one in (axis, *shared))), "")


def _ticks(axis: Axis) -> dict[float, str]:
    """By place, if the axis has names and not numbers."""
    formatter = axis.get_major_formatter()
    if not isinstance(formatter, FixedFormatter | FuncFormatter | StrCategoryFormatter):
        return {}
    places = list(axis.get_majorticklocs())
    return dict(zip(places, formatter.format_ticks(places), strict=True))


def _nearest(named: dict[float, str], places: np.ndarray, reach: float) -> np.ndarray:
    distances = np.abs(places[:, None] - np.array(list(named)))
    names = np.array(list(named.values()), object)[distances.argmin(axis=1)]
    return np.where(distances.min(axis=1) < reach, names, "")
