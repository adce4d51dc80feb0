"""A recording that MNE holds."""

import sys
from functools import partial
from typing import Any

import numpy as np

from neurofold.readers.channels import make_channel, with_cuts
from neurofold.readers.recording import Annotation, Hints, Recording, Stretch

VOLTAGES = {"eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg"}


def is_raw(value: object) -> bool:
    """Whether it is an `mne.io.Raw`, without importing MNE to find out."""
    return "mne" in sys.modules and isinstance(value, sys.modules["mne"].io.BaseRaw)


def from_raw(raw: Any, hints: Hints) -> Recording:
    """Its samples are read on demand. Where MNE has joined recordings, there is a cut."""
    rate_hz, samples = float(raw.info["sfreq"]), int(raw.n_times)

    def fetch(number: int, start: int, stop: int) -> np.ndarray:
        return raw.get_data([number], start, stop, verbose="error")[0]

    channels = tuple(
        make_channel(
            name, rate_hz, samples, "V" if kind in VOLTAGES else kind, partial(fetch, number), Hints()
        )
        for number, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    )
    notes = tuple(
        Annotation(float(one["onset"] - raw.first_time), float(one["duration"]), str(one["description"]))
        for one in raw.annotations
    )
    start = raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None)
    recording = Recording(channels, (Stretch(0.0, samples / rate_hz),), start, notes)
    joins = [round(note.onset_s * rate_hz) for note in notes if note.text.endswith("boundary")]
    return with_cuts(recording, dict.fromkeys(joins))
