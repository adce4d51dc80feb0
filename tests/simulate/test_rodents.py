from collections import Counter

import edfio
import numpy as np
from scipy.signal import welch

from neurofold.simulate.rodents import RodentSimulation, write


def test_the_stimulation_changes_bands_and_discharges_but_not_the_controls(tmp_path):
    days = {"days": (-2, 0), "days_before_seizure": (1,), "brief_days": ()}
    write(RodentSimulation(stimulated=2, controls=1, minutes=10, effect=5, **days), tmp_path, seed=0)

    def read(animal):
        files = [edfio.read_edf(path) for path in sorted((tmp_path / animal).iterdir())]
        hz, power = welch(
            np.array([file.signals[0].data for file in files]), 512, nperseg=1024, average="median"
        )
        bands = [power[:, (low < hz) & (hz < high)].sum(axis=1) for low, high in ((1, 4), (6, 9), (100, 160))]
        return np.array(bands), [Counter(one.text for one in file.annotations) for file in files]

    (delta, theta, fast), (baseline, early, late) = read("rat-2")
    assert delta[2] > 2 * delta[0] and theta[2] < theta[0] / 2 and fast[2] > 2 * fast[0]
    assert early["spike"] > 3 * early["sharp wave"] and late["sharp wave"] > 3 * late["spike"]
    assert baseline.total() < 20 < 100 < min(early.total(), late.total())
    bands, discharges = read("control-1")
    assert (np.ptp(np.log(bands), axis=1) < np.log(2)).all()
    assert max(counts.total() for counts in discharges) < 20
