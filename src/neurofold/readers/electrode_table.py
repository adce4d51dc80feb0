"""Positions for numbered channels: from a cap's name, or from a table such as BIDS's electrodes.tsv."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold._internal.text import first_few, read_text
from neurofold.electrodes import caps
from neurofold.errors import InputError, Notice
from neurofold.readers import bids
from neurofold.readers.limits import MAX_CHANNELS, MAX_HEADER_BYTES, check_limit
from neurofold.readers.recording import Recording
from neurofold.readers.roles import CONTACTS, IMPLANTED, electrode_names, roles
from neurofold.readers.siblings import sibling
from neurofold.readers.tables.table import read_table

COLUMNS = ("name", "x", "y", "z")
NOSE_ALONG_X = {"ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa", "als"}
"""BIDS's coordinate systems whose x points forward. In the others it points to the right."""
MIN_DEPTH = 0.05
"""Of a cap's least extent, over its greatest."""
MIN_MATCH = 0.9


def sidecars(path: Path) -> list[Path]:
    """A recording's table of positions, and the file of its coordinate system. Paths may be remote."""
    if path.name.endswith("electrodes.tsv"):
        return _system_file(path)
    if not (match := bids.RECORDING.fullmatch(path.name)):
        table = sibling(path, f"{path.name.removesuffix('.gz').rpartition('.')[0]}_electrodes.tsv")
        return [table] if table else []
    if match[2].lower() != "eeg":
        return []
    # Tables in several spaces describe the same electrodes, so any of them serves.
    tables = next(bids.applying(path, match[1], "electrodes.tsv", free="space-"), [])
    return [tables[0], *_system_file(tables[0])] if tables else []


def _system_file(table: Path) -> list[Path]:
    if not table.name.endswith("electrodes.tsv"):
        return []
    file = sibling(table, table.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    return [file] if file else []


def read_positions(path: Path) -> dict[str, np.ndarray]:
    """Unit vectors on the standard head, by the names in the table. Rows without a position are left out."""
    table = read_table(path, expected=[*COLUMNS, "label", "labels", "channel", "electrode"])
    column = table.find("name", "label", "labels", "channel", "electrode") or "name"
    table.require(column, *COLUMNS[1:])
    check_limit(path, "channels", len(table), MAX_CHANNELS)
    points: dict[str, np.ndarray] = {}
    for row, (name, point) in enumerate(zip(table.text(column), table.matrix(COLUMNS[1:]), strict=True)):
        is_known = name and np.isfinite(point).all() and point.any()  # Exporters write 0, 0, 0 for n/a.
        if is_known and not np.array_equal(points.setdefault(name, point), point):
            raise table.error(row, column, "has two positions", "Keep one of its rows.")
    xyz = np.array(list(points.values()))
    if len(points) < caps.MIN_POINTS:
        cause = f"gives the positions of {len(points)} electrodes, too few to find the head by"
        raise InputError(path, cause, f"Give at least {caps.MIN_POINTS}, or the cap's name.")
    spreads = np.linalg.svd(xyz - xyz.mean(axis=0), compute_uv=False)
    if spreads[-1] <= MIN_DEPTH * spreads[0]:
        raise InputError(path, "its positions lie in a plane, not on a head", "Give x, y and z in one unit.")
    return caps.on_standard_head(points, nose_along_x=_system(path) in NOSE_ALONG_X)


def _system(table: Path) -> str:
    """As its coordsystem.json says, or else the `space` in its name."""
    system = table.name.partition("space-")[2].partition("_")[0]
    for file in _system_file(table):
        try:
            system = json.loads(read_text(file, MAX_HEADER_BYTES)).get("EEGCoordinateSystem", system)
        except (ValueError, AttributeError, RecursionError):
            raise InputError(file, "this is not a JSON object", "Correct it, or remove it.") from None
    return str(system).lower()


def as_hint(positions: Mapping[str, np.ndarray]) -> str:
    """A table as `Hints.positions` holds it: by content, so that it keys caches and travels to workers."""
    return json.dumps({name: point.round(4).tolist() for name, point in positions.items()})


def with_sidecar(recording: Recording, path: Path) -> Recording:
    """With the positions of the table beside it. A table that nobody asked for refuses no recording."""
    files = sidecars(path)
    if not files or not _unplaced(recording):
        return recording
    try:
        return _placed(recording, read_positions(files[0]))
    except InputError as error:
        message = f"{Path(error.source).name} was not used: {error.cause.rstrip('.')}. {error.remedy}"
        return replace(recording, notices=(*recording.notices, Notice("positions-unusable", message)))


def with_positions(recording: Recording, given: str) -> Recording:
    """With those of a cap's name or of `as_hint`. Electrodes of standard names stay where they are."""
    if not (cap := caps.cap_named(given)):
        return _placed(recording, {name: np.array(point) for name, point in json.loads(given).items()})
    pins = {row: pin for row, pin in _unplaced(recording).items() if caps.is_numbered(pin)}
    positions, electrodes = caps.cap_positions(cap), caps.electrodes_of(cap)
    foreign = [recording.channels[row].name for row, pin in pins.items() if pin not in positions]
    if len(foreign) > (1 - MIN_MATCH) * len(pins) and len(pins) >= caps.MIN_POINTS:
        cause = f"the cap {cap} has no pins {first_few(foreign, 4)}, which the recording has"
        raise InputError("positions", cause, "Name the cap that it was recorded with.")
    if caps.MIN_POINTS <= len(pins) < 0.6 * len(positions):
        message = f"It has only {len(pins)} pins of the cap {cap}. A smaller cap has them in other places."
        recording = replace(recording, notices=(*recording.notices, Notice("positions-doubtful", message)))
    if not electrodes:
        return _placed(recording, positions)
    channels = list(recording.channels)
    for row in (row for row, pin in pins.items() if pin in electrodes):
        channels[row] = replace(channels[row], name=electrodes[pins[row]], position=None)
    return replace(recording, channels=tuple(channels))


def _unplaced(recording: Recording) -> dict[int, str]:
    """By row, the pin of each channel that may be on the scalp, and whose name does not say where."""
    channels = [replace(channel, position=None) for channel in recording.channels]
    every = enumerate(zip(channels, electrode_names(channels), roles(channels), strict=True))
    return {
        row: caps.pin_of(name)
        for row, (channel, name, role) in every
        if role.site != "scalp"
        and (role.doubtful or not role.reason)
        and channel.kind not in {"ieeg", IMPLANTED, *CONTACTS}
        and role.position is None
    }


def _placed(recording: Recording, positions: Mapping[str, np.ndarray]) -> Recording:
    by_pin = {"VREF": caps.TOP} | {caps.pin_of(name): point for name, point in positions.items()}
    channels = list(recording.channels)
    for row, pin in _unplaced(recording).items():
        if pin in by_pin:
            right, front, up = by_pin[pin].round(4).tolist()
            channels[row] = replace(channels[row], position=(right, front, up))
    return replace(recording, channels=tuple(channels))
