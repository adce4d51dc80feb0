from itertools import pairwise

import numpy as np
import pytest

from benchmarks.damage import REPAIRABLE
from neurofold.data.preprocessing.segments import stream
from neurofold.electrodes.montage import Montage
from neurofold.electrodes.positions import CAP_10_20
from neurofold.quality.eeg.cleaning import Cleaner
from neurofold.signal.continuous import Signal
from neurofold.study.schema import Preprocessing
from tests.quality.scalp import RATE_HZ, ROW, during, healthy, recording

HIGH_PASS = {"name": "bandpass", "low_hz": 0.5}


def segments(values, clean="always", signal=(HIGH_PASS,)):
    spec = Preprocessing(
        channels=CAP_10_20, channel_names="scalp", rate_hz=RATE_HZ, signal=signal, clean=clean
    )
    return np.concatenate([block.windows for block in stream(recording(values), spec, "made", views=False)])


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("kind", REPAIRABLE)
def test_repair_comes_close_to_the_undamaged_signal_and_loses_no_segment(kind):
    values = healthy()
    damaged = REPAIRABLE[kind](values, RATE_HZ, np.random.default_rng(3))
    assert error(segments(damaged), segments(values)) < 0.2
    as_it_is = segments(damaged, "never")
    assert len(as_it_is) < 10 or error(as_it_is, segments(values)) > 0.5


def test_only_the_bad_electrode_changes_and_only_around_its_bad_stretch():
    values = healthy()
    values[ROW["C4"], during(17, 19)] = 0
    changed = segments(values, signal=()) != values.astype("f4").reshape(19, 10, -1).swapaxes(0, 1)
    assert np.argwhere(changed.any(axis=2)).tolist() == [[4, ROW["C4"]]]


def test_when_needed_means_that_an_electrode_is_bad_for_most_of_the_time():
    briefly, mostly = healthy(), healthy()
    briefly[ROW["C4"], during(8, 16)] = 0
    mostly[ROW["C4"], during(8, 40)] = 0
    assert [len(segments(values, "when-needed")) for values in (briefly, mostly)] == [8, 10]


def test_a_stretch_in_which_half_the_cap_is_lost_is_dropped():
    values = healthy()
    values[:10, during(9, 15)] = 0
    assert len(segments(values)) == 8


def test_a_bipolar_montage_is_made_of_repaired_electrodes():
    values, bipolar = healthy(), (HIGH_PASS, {"name": "bipolar", "pairs": "longitudinal-1"})
    damaged = values.copy()
    damaged[ROW["C3"]] *= 20
    assert error(segments(damaged, signal=bipolar), segments(values, signal=bipolar)) < 0.3


def test_any_blocks_give_the_same_samples():
    values = REPAIRABLE["one electrode clipped for a third of the time"](
        healthy(), RATE_HZ, np.random.default_rng(0)
    )
    raw = [Signal.of(row[None], RATE_HZ) for row in values]
    cleaned = Cleaner(raw, Montage.of(CAP_10_20), RATE_HZ).cleaned(Signal.of(values, RATE_HZ, CAP_10_20))
    edges = [0, 1, 130, 2000, 2001, 4999, 5000]
    pieces = [cleaned.read(start, stop) for start, stop in pairwise(edges)]
    np.testing.assert_allclose(np.hstack(pieces), cleaned.read(0, 5000), atol=1e-3)
