"""Estimating scalp electrodes from the others, by MNE's spherical splines (Perrin et al. 1989)."""

from functools import lru_cache

import numpy as np

from neurofold.electrodes.positions import CAP_10_20

MONTAGE = "colin27_1005"
"""A real head's shape. Stored models that interpolate rely on it."""


@lru_cache(maxsize=64)
def spline_weights(known: tuple[str, ...], wanted: tuple[str, ...]) -> np.ndarray:
    """(wanted, known), for canonical names of single electrodes at their standard positions."""
    import mne

    with mne.use_log_level("error"):
        # The head's centre comes from a whole cap, since a sphere fitted to a few electrodes can be anywhere.
        cap = mne.create_info(list(CAP_10_20), 1.0, "eeg").set_montage(MONTAGE)
        origin = mne.bem.fit_sphere_to_headshape(cap, units="m")[1]
        info = mne.create_info([*known, *wanted], 1.0, "eeg").set_montage(MONTAGE)
        info["bads"] = list(wanted)
        # Interpolation is linear, so its answer to a unit impulse at each electrode is its matrix.
        impulses = mne.io.RawArray(np.eye(len(known) + len(wanted), len(known)), info)
        return np.asarray(impulses.interpolate_bads(origin=origin).get_data(list(wanted)))
