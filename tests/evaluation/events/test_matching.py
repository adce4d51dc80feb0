import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from neurofold.evaluation.events.matching import Intervals, Matching, match

MATCHINGS = st.builds(
    Matching,
    before_s=st.sampled_from([0, 0.05, 1.3, 30]),
    after_s=st.sampled_from([0, 0.25, 60]),
    min_overlap=st.sampled_from([0, 0.2, 0.5]),
    merge_s=st.sampled_from([0, 0.1, 2, 90]),
    split_s=st.sampled_from([0.7, 5, 300, math.inf]),
)


@st.composite
def recordings(draw):
    """Marks, detections and a length. Times fall on ticks, halfway between them, and on both ends."""
    grain_s, grains = draw(st.sampled_from([0.01, 0.05, 0.1, 1, 10])), draw(st.integers(20, 120))

    def events():
        edges = sorted(draw(st.lists(st.integers(0, grains), max_size=14)))
        return [(a * grain_s, b * grain_s) for a, b in zip(edges[::2], edges[1::2], strict=False) if a < b]

    return events(), events(), round(grains * grain_s * 100)


def joined(lists):
    rows = [(*event, number) for number, events in enumerate(lists) for event in events]
    onset_s, stop_s, recording = np.array(rows, float).reshape(-1, 3).T
    return Intervals(onset_s, stop_s, recording.astype(int))


@settings(max_examples=80)
@given(st.lists(recordings(), min_size=1, max_size=3), MATCHINGS)
def test_every_recording_counts_as_in_timescoring(cohort, rules):
    marks, detections, samples = zip(*cohort, strict=True)
    ours = match(joined(marks), joined(detections), np.array(samples) / 100, rules)
    options = EventScoring.Parameters(
        rules.before_s, rules.after_s, rules.min_overlap, rules.split_s, rules.merge_s
    )
    for number, (*events, length) in enumerate(cohort):
        with np.errstate(invalid="ignore"):
            theirs = EventScoring(*(Annotation(one, 100, length) for one in events), options)
        found, false = (
            ours.found[ours.marks.recording == number],
            ours.false[ours.detections.recording == number],
        )
        assert (len(found), found.sum(), false.sum()) == (theirs.refTrue, theirs.tp, theirs.fp)


def test_the_delay_is_that_of_the_first_detection_and_only_at_a_marks_own_onset():
    marks = Intervals.of([1000, 2000, 3000, 4000, 4500], [1040, 2040, 3040, 4040, 4900])
    detections = Intervals.of([800, 1012, 1990, 3900, 4505], [810, 1020, 2010, 4010, 4790])
    result = match(marks, detections, np.array([5000]), Matching())
    assert result.delay_s == pytest.approx([12, -10, np.nan, -100, 5, np.nan], nan_ok=True)
    assert list(result.false) == [True, False, False, False, False]
