"""What another hospital's cap, amplifier and habits would make of a raw recording.

    for name in CHANGES:
        elsewhere = changed(Raw(values, rate_hz, Montage.of(names)), name, site=0)

A `site` is a seed. It fixes all that belongs to the equipment, so that its recordings share one amplifier.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from neurofold.electrodes.interpolation import kernel_weights, spline_kernel
from neurofold.electrodes.montage import Montage
from neurofold.electrodes.positions import position
from neurofold.signal.continuous import Signal, bridge
from neurofold.signal.filters import resample

MIN_CAP = 8
"""Fewer electrodes are no cap: none can be estimated from the others, and their mean is no reference."""
TILT_ABOUT_HZ, TILT_FROM_HZ = 10, 1


@dataclass(frozen=True)
class Raw:
    """A recording before any preprocessing: (channels, samples) in microvolts, NaN where missing."""

    values: np.ndarray
    rate_hz: float
    montage: Montage


@dataclass(frozen=True)
class Change:
    """`apply(raw, site)` gives None if the change means nothing for that recording."""

    title: str
    apply: Callable[[Raw, int], Raw | None]


def changed(raw: Raw, name: str, site: int = 0) -> Raw | None:
    """The recording under one of `CHANGES`, or None if that does not apply to it."""
    new = CHANGES[name].apply(raw, site)
    return new and replace(new, values=new.values.astype(np.float32))


def shortened(raw: Raw, site: int, length_s: float) -> Raw | None:
    """Its middle."""
    samples = round(length_s * raw.rate_hz)
    start = (raw.values.shape[1] - samples) // 2
    return replace(raw, values=raw.values[:, start : start + samples]) if start > 0 else None


def rereferenced(raw: Raw, site: int, to: tuple[str, ...] = ()) -> Raw | None:
    """To the mean of some electrodes, which are estimated if absent, or without any to the average."""
    rows, points = _cap(raw)
    if not rows:
        return None
    weights = np.full(len(rows), 1 / len(rows))
    if to:
        places = np.array([position(name) for name in to])
        there = np.isclose(places @ points.T, 1, atol=1e-3, rtol=0)
        weights = np.where(there.any(axis=1, keepdims=True), there, _spline(points, places)).mean(axis=0)
    raw = replace(raw, montage=replace(raw.montage, reference=to or "average"))
    return _mixed(raw, rows, np.eye(len(rows)) - weights)


def resampled(raw: Raw, site: int, rate_hz: float) -> Raw | None:
    """At a lower rate."""
    if rate_hz >= raw.rate_hz:
        return None
    signal = resample(Signal.of(raw.values, raw.rate_hz), rate_hz)
    return replace(raw, values=signal.read(0, signal.samples), rate_hz=rate_hz)


def filtered(raw: Raw, site: int, kind: str, edge_hz: float, order: int) -> Raw | None:
    """By a Butterworth filter that runs forwards only, as an amplifier's does, and so shifts phases."""
    if edge_hz >= raw.rate_hz / 2:
        return None
    sections = scipy.signal.butter(order, edge_hz, kind, fs=raw.rate_hz, output="sos")
    whole = bridge(raw.values)
    settled = scipy.signal.sosfilt_zi(sections)[:, None] * whole[:, :1]
    return _with_holes(raw, scipy.signal.sosfilt(sections, whole, zi=settled)[0])


def tilted(raw: Raw, site: int, db_per_octave: float) -> Raw:
    """Towards fast rhythms at even sites, and towards slow ones at odd sites."""
    # The cosine transform mirrors the ends, so that a drift does not wrap round as a step.
    hz = np.linspace(0, raw.rate_hz / 2, raw.values.shape[1], endpoint=False)
    db = (-1) ** site * db_per_octave * np.log2(hz.clip(TILT_FROM_HZ) / TILT_ABOUT_HZ)
    return _with_holes(raw, scipy.fft.idct(scipy.fft.dct(bridge(raw.values)) * 10 ** (db / 20)))


def scaled(raw: Raw, site: int, factor: float) -> Raw:
    """Smaller at even sites, and larger at odd ones."""
    return replace(raw, values=raw.values * (factor if site % 2 else 1 / factor))


def scaled_by_channel(raw: Raw, site: int, spread: float) -> Raw | None:
    """Each by its own gain, whose logarithm has this standard deviation."""
    if len(raw.values) < 2:
        return None
    gains = np.exp([_draws(site, f"gain {name}").normal(0, spread) for name in raw.montage.names])
    return replace(raw, values=raw.values * gains[:, None])


def noisier(raw: Raw, site: int, uv_per_root_hz: float) -> Raw:
    """With white noise, which differs from one recording to the next."""
    draws = np.random.default_rng([site, zlib.crc32(raw.values[0].tobytes())])
    noise = draws.standard_normal(raw.values.shape, np.float32) * uv_per_root_hz * (raw.rate_hz / 2) ** 0.5
    # A flat channel is the reference or is unplugged, and must still be known as such.
    live = (raw.values != raw.values[:, :1]).any(axis=1, keepdims=True)
    return replace(raw, values=raw.values + noise * live)


def without_electrode(raw: Raw, site: int) -> Raw | None:
    """With one row fewer."""
    rows, _ = _cap(raw)
    if not rows:
        return None
    gone = _one_of(raw, rows, site, "missing")
    names = [name for row, name in enumerate(raw.montage.names) if row != gone]
    return Raw(np.delete(raw.values, gone, axis=0), raw.rate_hz, raw.montage.take(names))


def displaced(raw: Raw, site: int, degrees: float, whole_cap: bool) -> Raw | None:
    """One electrode or all, turned about the head's centre. Six degrees are about a centimetre."""
    rows, points = _cap(raw)
    if not rows:
        return None
    one = rows.index(_one_of(raw, rows, site, "displaced"))
    axis = np.cross((0, 0, 1) if whole_cap else points[one], _draws(site, "way").normal(size=3))
    turn = scipy.spatial.transform.Rotation.from_rotvec(axis / np.linalg.norm(axis) * degrees, degrees=True)
    # Only the difference is taken from the spline, which would also smooth an electrode that stays.
    shift = _spline(points, turn.apply(points)) - _spline(points, points)
    if not whole_cap:
        shift[np.arange(len(rows)) != one] = 0
    # An electrode of zeros is the reference, and stays so wherever it lies.
    shift -= shift[~raw.values[rows].any(axis=1)][:1].sum(axis=0)
    return _mixed(raw, rows, np.eye(len(rows)) + shift)


def all_at_once(raw: Raw, site: int) -> Raw:
    """In the order in which a signal meets them. The sites take the three references in turn."""
    reference = ("average-reference", "cz-reference", "ears-reference")[site % 3]
    amplifier = ("channel-gains", "noise", "tilt", "high-pass", "low-pass", "gain", "rate-128")
    for name in ("displaced-cap", *amplifier, reference, "missing-electrode", "length-8"):
        raw = changed(raw, name, site) or raw
    return raw


CHANGES = {
    "length-16": Change("Cut to 16 s", partial(shortened, length_s=16)),
    "length-8": Change("Cut to 8 s", partial(shortened, length_s=8)),
    "average-reference": Change("Average reference", rereferenced),
    "cz-reference": Change("Reference at Cz", partial(rereferenced, to=("Cz",))),
    "ears-reference": Change("Reference at the ears", partial(rereferenced, to=("A1", "A2"))),
    "rate-128": Change("Sampled at 128 Hz", partial(resampled, rate_hz=128)),
    "high-pass": Change("High-pass at 1 Hz", partial(filtered, kind="highpass", edge_hz=1, order=2)),
    "low-pass": Change("Low-pass at 30 Hz", partial(filtered, kind="lowpass", edge_hz=30, order=4)),
    "tilt": Change("Spectrum tilted by 1 dB an octave", partial(tilted, db_per_octave=1)),
    "gain": Change("Overall gain off by a factor of 2", partial(scaled, factor=2)),
    "channel-gains": Change("Channels' gains off by about 15%", partial(scaled_by_channel, spread=0.15)),
    "noise": Change("Noise of 3 µV in 100 Hz", partial(noisier, uv_per_root_hz=0.3)),
    "missing-electrode": Change("One electrode missing", without_electrode),
    "displaced-electrode": Change("One electrode 2 cm off", partial(displaced, degrees=12, whole_cap=False)),
    "displaced-cap": Change("The cap 1 cm off", partial(displaced, degrees=6, whole_cap=True)),
    "all": Change("All at once", all_at_once),
}


def _cap(raw: Raw) -> tuple[list[int], np.ndarray]:
    """The rows of single electrodes with a position, and those (rows, 3). None of them if they are few."""
    electrodes = raw.montage.electrodes
    rows = [row for row, one in enumerate(electrodes) if one.position and not one.pair]
    if len(rows) < MIN_CAP:
        rows = []
    points = np.array([electrodes[row].position for row in rows]).reshape(-1, 3)
    return rows, points / np.linalg.norm(points, axis=1, keepdims=True)


def _spline(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    kernel = spline_kernel(np.vstack([known, wanted]))
    return kernel_weights(kernel, np.arange(len(kernel)) >= len(known))


def _mixed(raw: Raw, rows: list[int], weights: np.ndarray) -> Raw:
    values = bridge(raw.values).copy()
    values[rows] = weights @ values[rows]
    return _with_holes(raw, values)


def _with_holes(raw: Raw, values: np.ndarray) -> Raw:
    return replace(raw, values=np.where(np.isfinite(raw.values), values, np.nan))


def _draws(site: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([site, zlib.crc32(purpose.encode())])


def _one_of(raw: Raw, rows: list[int], site: int, purpose: str) -> int:
    """Drawn by name, so that the order of a file's channels changes nothing."""
    names = raw.montage.names
    return min(rows, key=lambda row: _draws(site, f"{purpose} {names[row]}").random())
