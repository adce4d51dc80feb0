"""Estimating scalp electrodes from the others, by spherical splines (Perrin et al. 1989).

The weights are those of MNE's `interpolate_bads`, and a test holds them equal. That call takes too long for a
recording whose bad electrodes change from second to second.
"""

from functools import lru_cache

import numpy as np

from neurofold.electrodes.positions import CAP_10_20

MONTAGE = "colin27_1005"
"""A real head's shape. Stored models that interpolate rely on it."""
STIFFNESS, TERMS, SMOOTHING = 4, 50, 1e-5


def spline_kernel(positions: np.ndarray) -> np.ndarray:
    """(electrodes, electrodes), from unit vectors."""
    n = np.arange(1, TERMS + 1)
    factors = (2 * n + 1) / ((n * (n + 1.0)) ** STIFFNESS * 4 * np.pi)
    return np.polynomial.legendre.legval(positions @ positions.T, [0, *factors])


def kernel_weights(kernel: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(wanted, others), where `wanted` is a mask of the kernel's electrodes. Each row sums to 1."""
    known = ~wanted
    system = np.pad(kernel[np.ix_(known, known)] + SMOOTHING * np.eye(known.sum()), (0, 1), constant_values=1)
    system[-1, -1] = 0
    targets = np.pad(kernel[np.ix_(known, wanted)], [(0, 1), (0, 0)], constant_values=1)
    return np.linalg.solve(system, targets)[:-1].T


@lru_cache(maxsize=64)
def spline_weights(known: tuple[str, ...], wanted: tuple[str, ...]) -> np.ndarray:
    """(wanted, known), for canonical names of single electrodes at their standard positions."""
    import mne

    with mne.use_log_level("error"):
        # The head's centre comes from a whole cap, since a sphere fitted to a few electrodes can be anywhere.
        cap = mne.create_info(list(CAP_10_20), 1.0, "eeg").set_montage(MONTAGE)
        origin = mne.bem.fit_sphere_to_headshape(cap, units="m")[1]
        info = mne.create_info([*known, *wanted], 1.0, "eeg").set_montage(MONTAGE)
    positions = np.array([channel["loc"][:3] for channel in info["chs"]]) - origin
    kernel = spline_kernel(positions / np.linalg.norm(positions, axis=1, keepdims=True))
    return kernel_weights(kernel, np.arange(len(kernel)) >= len(known))
