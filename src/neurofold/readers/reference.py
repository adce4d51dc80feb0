"""Finding the electrode that a recording was measured against. It is constant in the file, or absent."""

from dataclasses import replace
from statistics import mode

import numpy as np

from neurofold.electrodes.interpolation import kernel_weights, spline_kernel
from neurofold.electrodes.labels import read_labels
from neurofold.electrodes.layouts import EARS
from neurofold.electrodes.names import exists
from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.readers.recording import Channel, Recording
from neurofold.readers.roles import Role, roles

MIN_CAP = 8
PIECES, PIECE_S, GLANCE_SAMPLES = 8, 2, 64
BAND_HZ = (2, 30)
SMOOTHING = 1e-4
USUAL = ("Fz", "FCz", "Cz", "CPz", "Pz")
OWN_SIZE = (0.5, 1.2)
"""What all channels share, over the usual electrode's own signal, when it is one electrode's signal. Under an
average reference it is far less, and under a distant one often more."""
LIKENESS = 0.6
"""The correlation of the reference with the estimate of a place, from which it may lie there."""
SLACK, USUAL_SLACK = 0.05, 0.2
"""How much better another place may fit. A constant electrode on the midline is seldom a dead one."""


def with_reference(recording: Recording) -> Recording:
    """With its reference named if the labels or the signal tell it, and a scalp one as a channel of zeros."""
    channels, found = list(recording.channels), roles(recording.channels)
    stated = read_labels(tuple(channel.name for channel in channels)).reference
    eeg = [row for row, role in enumerate(found) if not role.reason]
    if not eeg:
        return recording
    rate_hz = mode(channels[row].rate_hz for row in eeg)
    eeg = [row for row in eeg if channels[row].rate_hz == rate_hz]
    name = stated or _by_signal([(channels[row], found[row]) for row in eeg])
    held = [row for row, role in enumerate(found) if role.label == name]
    if held and _is_constant(channels[held[0]]):
        channels[held[0]] = _zeros(channels[held[0]])
    elif not held and exists(name) and name not in EARS:
        channels.append(_zeros(replace(channels[eeg[0]], name=name, position=None, is_stored=False)))
    return replace(recording, channels=tuple(channels), reference=name)


def _zeros(like: Channel) -> Channel:
    def read(start: int, stop: int) -> np.ndarray:
        return np.zeros(max(min(stop, like.samples) - max(start, 0), 0), np.float32)

    # Exporters mark a flat reference as bad.
    return replace(like, read=read, bad=False, is_reference=True)


def _pieces(channel: Channel) -> np.ndarray:
    """(pieces, samples), spread over the recording."""
    length = min(round(PIECE_S * channel.rate_hz), channel.samples)
    starts = np.linspace(0, channel.samples - length, min(PIECES, channel.samples // length)).astype(int)
    return np.array([channel.read(start, start + length) for start in starts.tolist()])


def _is_constant(channel: Channel) -> bool:
    first = channel.read(0, GLANCE_SAMPLES)
    return len(first) > 0 and bool(np.ptp(first) == 0 and np.ptp(_pieces(channel)) == 0)


def _by_signal(eeg: list[tuple[Channel, Role]]) -> str:
    """The label of the constant or absent electrode that is the reference, or none if they are just lost."""
    single = [(channel, role) for channel, role in eeg if role.given_position or exists(role.label)]
    single = [(channel, role) for channel, role in single if role.given_position or role.site == "scalp"]
    if len(single) < MIN_CAP or len({channel.samples for channel, _ in single}) > 1:
        return ""
    constant = {role.label: role.position for channel, role in single if _is_constant(channel)}
    named = {role.label for _, role in single if role.site == "scalp"}
    absent = [name for name in CAP_10_20 if name not in named and len(named) >= MIN_CAP]
    # Where much of the cap is absent, the estimates of its rim are too poor to tell.
    absent = [name for name in absent if name in USUAL or len(absent) == 1]
    live = [(channel, role) for channel, role in single if role.label not in constant and not channel.bad]
    if not (constant or absent) or len(live) < MIN_CAP:
        return ""
    candidates = constant | {name: position(name) for name in absent}
    points = np.array(list(candidates.values()))
    size, likeness, rival = _likeness(live, points)
    best = int(likeness.argmax())
    name, shortfall = list(candidates)[best], rival - likeness[best]
    is_usual = max(points[best] @ position(usual) for usual in USUAL) > np.cos(0.1)
    if name in constant and is_usual:
        fits = shortfall < USUAL_SLACK and (likeness[best] > LIKENESS or size < OWN_SIZE[1])
    else:
        fits = shortfall < SLACK and likeness[best] > LIKENESS
    return name if fits and size > OWN_SIZE[0] else ""


def _likeness(live: list[tuple[Channel, Role]], points: np.ndarray) -> tuple[float, np.ndarray, float]:
    """The reference's size, its correlation with each of these places, and its best with any other.

    Against the average of the channels, the reference is an electrode like the rest: minus that average.
    It then resembles its neighbours, which is why they are small in the file. A dead electrode's do not.
    """
    rate_hz = live[0][0].rate_hz
    pieces = np.nan_to_num(np.array([_pieces(channel) for channel, _ in live], float))
    hz = np.fft.rfftfreq(pieces.shape[-1], 1 / rate_hz)
    band = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    spectra = np.fft.rfft((pieces - pieces.mean(axis=-1, keepdims=True)) * np.hanning(pieces.shape[-1]))
    # Neither slow waves nor one loud piece may decide.
    spectra = spectra[..., band] * np.sqrt(hz[band])
    spectra /= np.sqrt(np.square(np.abs(spectra)).sum(axis=(0, 2), keepdims=True)) + 1e-30
    values = np.concatenate([spectra.real, spectra.imag], axis=-1).reshape(len(live), -1)
    reference = -values.mean(axis=0)
    own = values + reference
    known = np.array([role.position for _, role in live])
    ears = np.array([position("A1"), position("A2")])
    every = np.vstack([known, points, known, ears])
    kernel = spline_kernel(every) + SMOOTHING * np.eye(len(every))
    estimates = kernel_weights(kernel, np.arange(len(every)) >= len(known)) @ own
    estimates = np.vstack([estimates, estimates[-2:].mean(axis=0)])  # Linked ears.
    size = np.linalg.norm(reference)
    likeness = estimates @ reference / (np.linalg.norm(estimates, axis=1) * size + 1e-30)
    usual = np.median(np.linalg.norm(own, axis=1)) + 1e-30
    return float(size / usual), likeness[: len(points)], float(likeness[len(points) :].max())
