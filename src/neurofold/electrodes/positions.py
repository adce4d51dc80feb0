"""Where the 10-10 electrodes lie on a spherical head."""

import re

import numpy as np

from neurofold.electrodes.names import canonical, is_electrode

CAP_10_20 = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split())  # noqa: SIM905
ROWS = {"Fp": 0, "AF": 1, "F": 2, "FC": 3, "FT": 3, "C": 4, "T": 4, "CP": 5, "TP": 5, "P": 6, "PO": 7, "O": 8}
SAME_PLACE = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "M1": "TP9", "M2": "TP10"}
SAME_PLACE |= {"A1": "T9", "A2": "T10", "Fp1": "Fp7", "Fp2": "Fp8", "O1": "O7", "O2": "O8"}
STEP = np.pi / 10
"""A tenth of the arc from nasion to inion."""


def position(name: str) -> np.ndarray | None:
    """A unit vector (right, front, up), with nasion and ears on the equator; None for an unknown name.

    A pair lies midway between its electrodes.
    """
    if not is_electrode(name):
        return None
    middle = np.mean([_electrode(part) for part in canonical(name).split("-")], axis=0)
    length = np.linalg.norm(middle)
    return middle / length if length > 1e-6 else None


def flattened(points: np.ndarray) -> np.ndarray:
    """(points, 3) as seen from above (points, 2), with the equator at radius 1 and arcs from Cz kept."""
    across = np.maximum(np.linalg.norm(points[:, :2], axis=1, keepdims=True), 1e-12)
    return points[:, :2] / across * np.arccos(points[:, 2:].clip(-1, 1)) / (np.pi / 2)


def _electrode(name: str) -> np.ndarray:
    if name in {"Nz", "Iz"}:
        return _point(5 * STEP, np.pi * (name == "Iz"))
    letters, place = re.split(r"(?=z|\d)", SAME_PLACE.get(name, name), maxsplit=1)
    row = ROWS[letters]
    midline = _point((4 - row) * STEP, 0)
    if place == "z":
        return midline
    azimuth, column = (row + 1) * STEP * (-1 if int(place) % 2 else 1), (int(place) + 1) // 2
    if column == 5:
        return _point(5 * STEP, azimuth)
    # A row follows the circle through its midline electrode and its two on the ring of Fpz, T7 and Oz.
    end, other_end = _point(4 * STEP, azimuth), _point(4 * STEP, -azimuth)
    normal = np.cross(end - midline, other_end - midline)
    centre = normal * (normal @ midline) / (normal @ normal)
    first, last = midline - centre, end - centre
    arc, share = np.arccos(first @ last / (first @ first)), column / 4
    return centre + (np.sin((1 - share) * arc) * first + np.sin(share * arc) * last) / np.sin(arc)


def _point(polar: float, azimuth: float) -> np.ndarray:
    return np.array([np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)])
