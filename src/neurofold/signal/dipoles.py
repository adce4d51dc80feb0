"""A spike and wave: its course in time, and its field on the scalp."""

from collections.abc import Sequence

import numpy as np
import scipy

from neurofold.electrodes.positions import position
from neurofold.errors import InputError

COMPLEX_S, SPIKE_S, WAVE_HEIGHT = 0.125, 0.045, 0.25
HEAD_RADIUS_M = 0.09
OVERSAMPLING = 8


def spike_and_wave(samples: int, rate_hz: float, peak_s: float, stretch: float = 1) -> np.ndarray:
    """(samples,): a triangular spike of height 1, then a half sine of a quarter of that, 125 ms in all."""
    times_s = (np.arange(samples * OVERSAMPLING) / (rate_hz * OVERSAMPLING) - peak_s) / stretch
    spike = np.maximum(1 - np.abs(times_s) / (SPIKE_S / 2), 0)
    wave = np.sin(np.pi * np.clip((times_s - SPIKE_S / 2) / (COMPLEX_S - SPIKE_S), 0, 1))
    return scipy.signal.resample_poly(spike + WAVE_HEIGHT * wave, 1, OVERSAMPLING)


def random_stretch(rng: np.random.Generator) -> float:
    """How much longer than usual one discharge lasts."""
    return rng.uniform(0.8, 1.2)


def dipole_fields(electrodes: Sequence[str], near: Sequence[str], rng: np.random.Generator) -> np.ndarray:
    """(near, electrodes): the field of a random cortical dipole under each, scaled to a largest value of 1.

    The dipole points roughly inwards, which makes the scalp above it negative.
    """
    above = _places(near)
    direction = _unit(above + rng.normal(0, 0.1, above.shape))
    depth = rng.uniform(0.6, 0.75, (len(above), 1))
    fields = potentials(electrodes, depth * direction, _unit(rng.normal(0, 0.3, above.shape) - direction))
    return fields / np.abs(fields).max(axis=1, keepdims=True)


def potentials(electrodes: Sequence[str], places: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """(dipoles, electrodes) in MNE's head of four spherical shells. `places` are in head radii."""
    import mne

    names = [f"E{i}" for i in range(len(electrodes))]
    on_head = dict(zip(names, HEAD_RADIUS_M * _places(electrodes), strict=True))
    with mne.use_log_level("error"):
        info = mne.create_info(names, 100, "eeg")
        info.set_montage(mne.channels.make_dig_montage(on_head, coord_frame="head"))
        head = mne.make_sphere_model((0, 0, 0), HEAD_RADIUS_M)
        sources = mne.setup_volume_source_space(pos={"rr": HEAD_RADIUS_M * places, "nn": moments})
        gain = mne.make_forward_solution(info, None, sources, head, meg=False)["sol"]["data"]
    return np.einsum("edk,dk->de", gain.reshape(len(names), len(places), 3), moments)


def _places(names: Sequence[str]) -> np.ndarray:
    if unknown := [name for name in names if position(name) is None or "-" in name]:
        cause = f"{', '.join(unknown)} cannot be placed on the head"
        raise InputError("simulated spikes", cause, "Use single 10-10 electrodes, such as F3.")
    return np.array([position(name) for name in names])


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
