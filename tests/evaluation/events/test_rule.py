from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neurofold.evaluation.events.rule import Rule, detected, detections
from tests.evaluation.events.tables import steps


def scored(scores, step_s=1):
    onsets = np.arange(len(scores)) * step_s
    times = {"onset_s": onsets, "stop_s": onsets + step_s}
    return pd.DataFrame({"subject": "a", "recording": "a", "predicted_score": scores} | times)


@pytest.mark.parametrize("step_s", [0.01, 1])
def test_dips_are_bridged_before_short_events_go_and_the_rest_are_joined_after(step_s):
    table = scored([0.6, 0, 0.9, 0, 0, 0.95, 0, 0, 0.7, 0.7, 0.7, np.nan], step_s)
    rule = {"merge_s": 1.5 * step_s, "shortest_s": 3 * step_s}
    sizes = [step_s, step_s, 1]
    assert (detections([table], Rule(**rule)) / sizes).round(6).to_numpy().tolist() == [
        [0, 3, 0.9],
        [8, 3, 0.7],
    ]
    assert np.flatnonzero(detected(table, Rule(**rule))).tolist() == [0, 1, 2, 8, 9, 10]
    joined = detections([table], Rule(**rule, apart_s=6 * step_s))
    assert (joined / sizes).round(6).to_numpy().tolist() == [[0, 11, 0.95]]


def test_smoothing_is_centred_and_crosses_neither_pauses_nor_recordings():
    rule = Rule(smooth_s=2, threshold=0.6)
    assert np.flatnonzero(detected(scored([0, 1, 0, 0, 1, 1, 1, 0, 0]), rule)).tolist() == [4, 5, 6]
    before, after = scored([0, 0, 1]), scored([1, 0, 0])
    assert detected(scored([0, 0, 1, 1, 0, 0]), rule).any()
    assert not detected(pd.concat([before, after.assign(recording="b")]), rule).any()
    later = after.assign(onset_s=after["onset_s"] + 60, stop_s=after["stop_s"] + 60)
    assert not detected(pd.concat([before, later]), rule).any()


TABLE = steps(np.random.default_rng(0), subjects=1, seconds=60, event_s=4, step_s=0.2)


@settings(max_examples=20)
@given(
    st.lists(st.integers(0, len(TABLE)), max_size=12),
    st.builds(Rule, *map(st.sampled_from, ([0, 1, 9], [0.05, 0.2], [0, 0.5], [0, 0.6], [0, 3]))),
)
def test_blocks_give_the_events_of_the_whole_wherever_they_are_cut(cuts, rule):
    found = detections((TABLE[a:b] for a, b in pairwise([0, *sorted(cuts), len(TABLE)])), rule)
    pd.testing.assert_frame_equal(found, detections([TABLE], rule), check_exact=True)
    edges = np.flatnonzero(np.diff(detected(TABLE, rule), prepend=False, append=False)).reshape(-1, 2) * 0.2
    assert np.cumsum(found[["onset", "duration"]].to_numpy(), axis=1) == pytest.approx(edges)


def test_no_steps_give_no_events():
    assert detections([], Rule(smooth_s=5)).empty
    assert not len(detected(TABLE[:0], Rule()))
