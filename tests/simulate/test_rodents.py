from collections import Counter

import edfio
import numpy as np
import pandas as pd
import pytest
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


@pytest.mark.parametrize(("follows", "foretells"), [("time-left", True), ("time-since", False)])
def test_on_the_same_day_only_a_foretelling_eeg_shows_who_seizes_soon(tmp_path, follows, foretells):
    cohort = {"stimulated": 2, "seizure_free": 1, "controls": 0, "shortest_latent_days": 6}
    course = {"follows": follows, "first_severity": 0, "effect": 5, "latent_days": (19, 20)}
    write(RodentSimulation(minutes=2, days=(5, 18), brief_days=(), **cohort, **course), tmp_path, seed=0)
    timeline = pd.read_csv(tmp_path / "timeline.csv")
    assert timeline["stimulation"].notna().all() and list(timeline["first_seizure"].isna()) == [0, 0, 1]
    (soon,), (late, later), (never, _) = (
        [len(edfio.read_edf(path).annotations) for path in sorted((tmp_path / animal).iterdir())]
        for animal in timeline["subject"]
    )
    assert later > 2 * late
    assert (soon > 2 * late > 4 * never) == foretells
