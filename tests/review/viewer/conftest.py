from datetime import datetime

import numpy as np
import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.electrodes.positions import CAP_10_20
from neurofold.simulate.signals import background, write_edf
from tests.review.viewer.served import cohort_of, served

RATE_HZ = 200


@pytest.fixture(scope="module")
def known_waves(tmp_path_factory):
    """A minute of each recording, served. `known` is a sine of 70 uV for 30 s, and then each second has a
    negative pulse of as many tenths of a millivolt as tens of seconds have passed."""
    folder, time_s = tmp_path_factory.mktemp("viewer"), np.arange(60 * RATE_HZ) / RATE_HZ
    noise = background(np.random.default_rng(0), (64, len(time_s)), RATE_HZ)
    pulses = -100 * (time_s // 10) * (time_s % 1 < 0.1)
    files = {
        "known": ([np.where(time_s < 30, 70 * np.sin(2 * np.pi * 5 * time_s), pulses)], ["EEG"]),
        "scalp": (15 * noise[:19], CAP_10_20),
        "humming": (15 * noise[:19] + 200 * noise[19:38, :1] * np.sin(2 * np.pi * 60 * time_s), CAP_10_20),
        "depth": (300 * noise, [f"{shaft}{n}" for shaft in ("LA", "LH", "RA", "RH") for n in range(1, 17)]),
        "replaced": (noise[:1], ["EEG"]),
    }
    for name, (values, channels) in files.items():
        write_edf(
            folder / f"{name}.edf", np.array(values), channels, RATE_HZ, datetime(2024, 3, 5, 23, 59, 30)
        )
    cohort = cohort_of(*(Entry(name, str(folder / f"{name}.edf")) for name in files))
    write_edf(folder / "replaced.edf", noise[1:2], ["EEG"], RATE_HZ)
    with served(cohort, None) as url:
        yield url
