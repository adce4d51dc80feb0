"""Bringing a maker's cap, or positions measured on somebody's head, onto the standard head."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from neurofold.electrodes.layouts import places
from neurofold.electrodes.names import bare
from neurofold.electrodes.positions import PIN, position

NETS = {32: "GSN-HydroCel-32", 64: "GSN-HydroCel-64_1.0", 128: "GSN-HydroCel-128", 256: "GSN-HydroCel-256"}
CAPS = {
    **{f"biosemi{pins}": pins for pins in (16, 32, 64, 128, 160, 256)},
    **{net: pins for pins, net in NETS.items()},
    "easycap-M10": 61,
    "easycap-M43": 64,
}
"""MNE's montages of caps whose electrodes are numbered, and how many each has."""
SPELLINGS = {
    f"{maker}{pins + vertex}": net
    for pins, net in NETS.items()
    for maker in ("egi", "gsnhydrocel")
    for vertex in (0, 1)
}
MIN_PINS, MIN_OVERLAP = 48, 0.8
"""Names are taken for a cap's if they have this share of all names, theirs and the cap's, in common."""
NUMBER = re.compile(r"(?:\d-)?([A-H]|EEG|CH)?[\s_-]*0*(\d+)")
"""ActiView writes `1-A1`, and EGI's pin E1 is also exported as `E001`, `EEG 1` and `1`."""
VERTEX = {"VREF", "VERTEX REFERENCE", "REF CZ"}
TOP = np.array([0.0, 0, 1])
LANDMARKS = {
    "NAS": "Nz",
    "NASION": "Nz",
    "FIDNZ": "Nz",
    "LPA": "T9",
    "FIDT9": "T9",
    "RPA": "T10",
    "FIDT10": "T10",
}
SQUEEZE = 0.78
"""On a head the nasion and ears lie 115 degrees from the vertex, and on the standard sphere 90."""
RING = np.radians(72)
"""From the vertex to Fpz, T7 and Oz on the standard sphere. Every cap reaches that far."""
MIN_POINTS, MIN_ANCHORS, MAX_MISFIT = 6, 3, np.radians(15)
HOW_TO_PLACE = (
    "has numbered channels without positions: give the cap's name, such as biosemi64 or GSN-HydroCel-128, "
    "or a table with name, x, y and z, with --positions, as data.positions or in a manifest's column "
    "`positions`, or put the table beside the file as NAME_electrodes.tsv"
)


def cap_named(text: str) -> str | None:
    """MNE's name of the cap, in any case and punctuation. `EGI 128` and `EGI 129` are the HydroCel net."""

    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name.lower().removesuffix("_1.0"))

    return ({plain(cap): cap for cap in CAPS} | SPELLINGS).get(plain(text))


def is_numbered(name: str) -> bool:
    """Whether it is labelled as a cap's pin may be."""
    return NUMBER.fullmatch(bare(name).upper()) is not None


def pin_of(name: str) -> str:
    """One spelling for a pin's label. A number alone is one of EGI's."""
    label = bare(name).upper()
    if not (match := NUMBER.fullmatch(label)):
        return "VREF" if label in VERTEX else label
    return f"{match[1] if len(match[1] or '') == 1 else 'E'}{match[2]}"


@cache
def electrodes_of(cap: str) -> dict[str, str]:
    """By pin, for BioSemi's caps of the 10-10 system. MNE lists their electrodes in the order of the pins."""
    import mne

    if not cap.startswith("biosemi") or CAPS[cap] > 64:
        return {}
    names = mne.channels.make_standard_montage(cap).ch_names
    return {f"{'AB'[number // 32]}{number % 32 + 1}": name for number, name in enumerate(names)}


@cache
def cap_positions(cap: str) -> dict[str, np.ndarray]:
    """Unit vectors on the standard head, by `pin_of`."""
    import mne

    if electrodes := electrodes_of(cap):
        return {pin: point for pin, name in electrodes.items() if (point := position(name)) is not None}
    is_net, pins = cap in NETS.values(), CAPS[cap]
    # The net's vertex is in the montage of one more electrode, and is exported under that number too.
    montage = cap.replace(str(pins), str(pins + 1)) if is_net and pins > 32 else cap
    found = mne.channels.make_standard_montage(montage).get_positions()
    points = {pin_of(name): point for name, point in found["ch_pos"].items()}
    points |= {name.upper(): found[name] for name in ("nasion", "lpa", "rpa")}
    anchors = {name: position(LANDMARKS.get(name, name)) for name in points if name in {*LANDMARKS, "CZ"}}
    placed = {pin: point for pin, point in _fitted(points, anchors).items() if pin not in anchors}
    vertex = ("VREF", f"E{pins + 1}") if is_net else ()
    return placed | dict.fromkeys(vertex, TOP)


def on_standard_head(
    points: Mapping[str, np.ndarray], *, nose_along_x: bool = False
) -> dict[str, np.ndarray]:
    """Unit vectors from positions in any unit and with any origin.

    Landmarks and electrodes of standard names, or else a known cap's pins, show how the head is turned, since
    files misstate that. Without them, z is up and the nose is along y or x.
    """
    names = tuple(points)
    named = [name for name, place in zip(names, places(names), strict=True) if place.site == "scalp"]
    anchors = {name: position(name) for name in named}
    anchors |= {name: position(LANDMARKS[name.upper()]) for name in names if name.upper() in LANDMARKS}
    if nose_along_x:
        points = {name: np.array([-y, x, z]) for name, (x, y, z) in points.items()}
    return _fitted(points, anchors, pin_positions(names))


def pin_positions(names: Sequence[str]) -> dict[str, np.ndarray]:
    """By name, if together they are nearly all the pins of a dense BioSemi or EGI cap. Otherwise none.

    It is a guess, since makers sell other layouts under the same numbers.
    """
    pins = {pin_of(name): name for name in names if PIN.fullmatch(bare(name).upper())}
    if len(pins) < MIN_PINS:
        return {}

    def overlap(cap: dict[str, np.ndarray]) -> float:
        return len(cap.keys() & pins.keys()) / len(cap.keys() | pins.keys())

    dense = (cap for cap, count in CAPS.items() if count >= MIN_PINS and not cap.startswith("easycap"))
    cap = max(map(cap_positions, dense), key=overlap)
    return {name: cap[pin] for pin, name in pins.items() if pin in cap} if overlap(cap) >= MIN_OVERLAP else {}


def _fitted(
    points: Mapping[str, np.ndarray], *anchor_sets: Mapping[str, np.ndarray | None]
) -> dict[str, np.ndarray]:
    """Turned and squeezed so that the first set of anchors that fits comes to its standard places."""
    from scipy.spatial.transform import Rotation

    xyz = np.array(list(points.values()), float)
    xyz = (xyz - xyz.mean(axis=0)) / xyz.std()
    centre = np.linalg.lstsq(np.column_stack([2 * xyz, np.ones(len(xyz))]), np.square(xyz).sum(axis=1))[0][:3]
    units = (xyz - centre) / np.linalg.norm(xyz - centre, axis=1, keepdims=True)
    for anchors in anchor_sets:
        rows = [row for row, name in enumerate(points) if anchors.get(name) is not None]
        wanted = np.array([anchors[name] for name in points if anchors.get(name) is not None])
        if len(rows) < MIN_ANCHORS or np.linalg.matrix_rank(wanted, 0.1) < 2:
            continue
        fits = []
        for squeeze in np.linspace(0.7, 1, 31):
            turn, misfit = Rotation.align_vectors(_squeezed(wanted, 1 / squeeze), units[rows])
            fits.append((misfit / np.sqrt(len(rows)), squeeze, turn))
        misfit, squeeze, turn = min(fits, key=lambda fit: fit[0])
        if misfit < MAX_MISFIT:
            return dict(zip(points, _squeezed(turn.apply(units), squeeze), strict=True))
    squeeze = np.clip(RING / np.arccos(units[:, 2].min()), SQUEEZE, 1)
    return dict(zip(points, _squeezed(units, squeeze), strict=True))


def _squeezed(units: np.ndarray, factor: float) -> np.ndarray:
    """With each angle from the vertex multiplied."""
    down, around = factor * np.arccos(units[:, 2].clip(-1, 1)), np.arctan2(units[:, 1], units[:, 0])
    return np.column_stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
