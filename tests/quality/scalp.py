"""Simulated scalp EEG for the tests of quality."""

from pathlib import Path

import numpy as np

from neurofold.electrodes.positions import CAP_10_20
from neurofold.readers.channels import from_fetchers, in_memory
from neurofold.readers.recording import Hints
from neurofold.simulate.pathology import clinical_eeg

RATE_HZ = 125
ROW = {name: row for row, name in enumerate(CAP_10_20)}


def healthy(seed=0, seconds=40):
    return clinical_eeg(np.random.default_rng(seed), seconds * RATE_HZ, RATE_HZ)[: len(CAP_10_20)]


def recording(values, names=CAP_10_20, rate_hz=RATE_HZ):
    fetchers = [in_memory(np.float32(row)) for row in values]
    return from_fetchers(Path("made"), fetchers, values.shape[1], rate_hz, Hints(unit="uV"), names)


def during(start_s, stop_s):
    return slice(start_s * RATE_HZ, stop_s * RATE_HZ)
