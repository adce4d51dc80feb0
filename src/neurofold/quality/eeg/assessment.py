"""Measuring the quality of an EEG recording. The cost does not grow with its length."""

from dataclasses import replace
from statistics import mode

import numpy as np

from neurofold.electrodes.montage import Montage
from neurofold.quality.eeg.artefacts import artefacts
from neurofold.quality.eeg.channels import bridged, losses, outliers
from neurofold.quality.eeg.frames import Frames
from neurofold.quality.eeg.usability import unusable
from neurofold.quality.record import FRAME_S, GOOD, Quality
from neurofold.readers.recording import Channel, Recording
from neurofold.readers.roles import Role, roles
from neurofold.signal.continuous import bridge

MAX_FRAMES, MIN_FRAMES, MAX_VALUES, PIECES = 150, 20, 1 << 22, 10
MIN_RATE_HZ = 25


def assess_eeg(recording: Recording) -> Quality:
    """Of its EEG channels at their commonest rate: all of five minutes, or ten pieces of a longer one."""
    eeg = _eeg(recording)
    if not eeg or eeg[0][0].rate_hz < MIN_RATE_HZ:
        return Quality()
    rate_hz = eeg[0][0].rate_hz
    length = round(FRAME_S * rate_hz)
    most = int(np.clip(MAX_VALUES // (len(eeg) * length), MIN_FRAMES, MAX_FRAMES))
    pieces = _pieces(min(channel.samples for channel, _ in eeg) // length, most)
    if not pieces:
        return Quality()
    raw = np.hstack([[c.read(piece.start * length, piece.stop * length) for c, _ in eeg] for piece in pieces])
    montage = Montage.of(tuple(role.label for _, role in eeg), tuple(role.site for _, role in eeg))
    given = zip(montage.electrodes, (role.given_position for _, role in eeg), strict=True)
    montage = Montage(tuple(replace(one, position=point or one.position) for one, point in given))
    starts_s = np.concatenate(pieces) * length / rate_hz
    found = assess_frames(raw.reshape(len(eeg), -1, length).swapaxes(0, 1), rate_hz, montage)
    return found.model_copy(update={"onsets_s": _true_times(recording, starts_s)})


def assess_frames(raw: np.ndarray, rate_hz: float, montage: Montage) -> Quality:
    """Of (frames, channels, samples), as the file has them."""
    letters = losses(raw, rate_hz)
    values = bridge(raw.reshape(-1, raw.shape[-1])).reshape(raw.shape)
    # Any unit gives the same result, and no square overflows.
    frames = Frames(values / (np.abs(values).max() or 1), rate_hz, montage, letters != GOOD)
    letters = np.where(frames.lost, letters, outliers(frames))
    letters[(letters == GOOD) & bridged(frames)] = "b"
    measures = {"bad_share": float((letters != GOOD).mean()), **artefacts(frames, letters != GOOD)}
    return Quality(
        measures={key: round(value, 4) for key, value in measures.items()},
        unusable=unusable(frames, letters),
        channels={name: "".join(own) for name, own in zip(montage.names, letters.T, strict=True)},
    )


def _eeg(recording: Recording) -> list[tuple[Channel, Role]]:
    """Sorted by name, so that their order in the file plays no part."""
    every = zip(recording.channels, roles(recording.channels), strict=True)
    by_name = {
        role.label: (channel, role) for channel, role in every if not (role.reason or role.is_reference)
    }
    if not by_name:
        return []
    rate_hz = mode(sorted(channel.rate_hz for channel, _ in by_name.values()))
    return [pair for _, pair in sorted(by_name.items()) if pair[0].rate_hz == rate_hz]


def _pieces(frames: int, most: int) -> list[range]:
    if frames <= most:
        return [range(frames)] if frames else []
    size = most // PIECES
    return [range(start, start + size) for start in np.linspace(0, frames - size, PIECES).astype(int)]


def _true_times(recording: Recording, starts_s: np.ndarray) -> tuple[float, ...]:
    """Stretches lie end to end in the samples, so the gaps before each frame are added."""
    elapsed_s = np.cumsum([0, *(stretch.duration_s for stretch in recording.stretches)])[:-1]
    gaps_s = np.array([stretch.onset_s for stretch in recording.stretches]) - elapsed_s
    return tuple((starts_s + gaps_s[np.searchsorted(elapsed_s, starts_s, "right") - 1]).round(2).tolist())
