"""Where electrodes lie on a spherical head, from MNE's montages."""

import re
from functools import cache

import numpy as np

from neurofold.electrodes.names import OLD_NAMES, bare, canonical, is_electrode

CAP_10_20 = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split())  # noqa: SIM905
STANDARD = "spherical_1005"
ALIASES = {
    **{old: new for new, old in OLD_NAMES.items()},
    "A1": "T9",
    "A2": "T10",
    "M1": "TP9",
    "M2": "TP10",
    "T1": "FT9",
    "T2": "FT10",
    "O9": "I1",
    "O10": "I2",
}
"""Names that the 10-5 system lacks, each with its nearest electrode there."""
PIN = re.compile(r"[A-H]\d+")


def position(name: str) -> np.ndarray | None:
    """A unit vector (right, front, up), with nasion and ears on the equator; None for an unknown name.

    A pair lies midway between its electrodes.
    """
    label = canonical(name) if is_electrode(name) else bare(name)
    parts = [ALIASES.get(part, part).upper() for part in label.split("-")]
    known = _standard()
    if len(parts) > 2 or not all(part in known for part in parts):
        return None
    middle = np.mean([known[part] for part in parts], axis=0)
    length = np.linalg.norm(middle)
    return middle / length if length > 1e-6 else None


def flattened(points: np.ndarray) -> np.ndarray:
    """(points, 3) as seen from above (points, 2), with the equator at radius 1 and arcs from Cz kept."""
    across = np.maximum(np.linalg.norm(points[:, :2], axis=1, keepdims=True), 1e-12)
    return points[:, :2] / across * np.arccos(points[:, 2:].clip(-1, 1)) / (np.pi / 2)


@cache
def _standard() -> dict[str, np.ndarray]:
    """Unit vectors by name in upper case."""
    import mne

    points = mne.channels.make_standard_montage(STANDARD).get_positions()["ch_pos"]
    return {name.upper(): point / np.linalg.norm(point) for name, point in points.items()}
