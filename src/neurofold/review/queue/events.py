"""Marks that the model missed, and its detections where there is no mark."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit

from neurofold.data.cohort import Member
from neurofold.data.labelling.markers import MarkerLabels
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.shards import EXAMPLES, ensure_shard
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.event_rule import slots
from neurofold.evaluation.events.matching import Intervals
from neurofold.evaluation.events.rule import detections, smoothed
from neurofold.review.items import Item
from neurofold.review.queue.questions import Questions, Scored
from neurofold.review.session import Course, Event
from neurofold.targets import intervals

UNSURE, LOWEST = 1, 2
"""Logits from its threshold within which a score is unsure, and down to which unmarked time is queued."""
SHARP_S = 0.015
"""The scale at which a peak's sharpness is measured: that of a spike, and above that of muscle."""


@dataclass(frozen=True)
class Detector:
    """What one fold's model makes of one recording. `found` also has what lies just below the threshold."""

    course: Course
    threshold: float
    found: list[Event]
    is_read: np.ndarray
    """For each step of the course, whether the labels say anything of it."""
    reach_s: tuple[float, float] = (0, 0)
    """How far before and after a mark a detection is still of it."""

    def margin(self, score: float) -> float:
        """Logits above the threshold, which makes folds comparable."""
        return float(np.subtract(*logit(np.clip([score, self.threshold], 1e-7, 1 - 1e-7))))

    def steps(self, onset_s: float, stop_s: float) -> slice:
        """Those that a stretch overlaps, or that hold an instant."""
        first = np.searchsorted(self.course.stop_s, onset_s, "right")
        return slice(first, np.searchsorted(self.course.onset_s, max(stop_s, onset_s + 1e-6)))


def of_intervals(scored: Scored) -> Questions:
    """For events with a start and an end."""
    spec = scored.target.study.target
    assert isinstance(spec, intervals.IntervalsKind)
    reach_s = spec.matching.before_s, spec.matching.after_s

    def detector(member: Member, rows: pd.DataFrame, calibration: Calibration | None) -> Detector:
        rule, times = intervals.Intervals.rule(calibration), Intervals.of(rows["onset_s"], rows["stop_s"])
        sure = detections([rows], rule)
        near = detections([rows], replace(rule, threshold=_lowered(rule.threshold)))
        found = pd.concat([sure, near[near["probability"] < rule.threshold]]).to_numpy().tolist()
        events = [Event(onset_s, onset_s + for_s, intervals.EVENT, score=p) for onset_s, for_s, p in found]
        scores = smoothed(times, rows[intervals.SCORE].to_numpy(), rule.smooth_s)
        course = Course(times.onset_s, times.stop_s, scores, intervals.EVENT, rule.threshold)
        return Detector(course, rule.threshold, events, rows["label"].to_numpy() >= 0, reach_s)

    found = Questions(event=intervals.EVENT, stretch_s=30)
    for member in scored.members:
        spans = scored.target.events(member.labels).tolist()
        found.marks[member.name] = [Event(onset_s, stop_s, intervals.EVENT) for onset_s, stop_s in spans]
    return _asked(found, scored, detector)


def of_markers(scored: Scored) -> Questions:
    """For events without a length."""
    spec = scored.cohort.study.labels
    assert isinstance(spec, MarkerLabels)
    event = spec.rename.get(spec.event, spec.event)

    def detector(member: Member, rows: pd.DataFrame, calibration: Calibration | None) -> Detector:
        best = slots(rows)
        threshold = (calibration and calibration.score_threshold) or 0.5
        threshold = calibration.events.threshold if calibration and calibration.events else threshold
        onset_s, stop_s, scores = best[["onset_s", "stop_s", "score"]].to_numpy(float).T
        high = best[scores >= _lowered(threshold)]
        placed = zip(_sharpest_s(scored, member, high), high["score"].tolist(), strict=True)
        events = [Event(time_s, time_s, event, score=score) for time_s, score in placed]
        course = Course(onset_s, stop_s, scores, event, threshold)
        # A spike and its wave may reach into the next segment.
        return Detector(course, threshold, events, best["label"].to_numpy() >= 0, (0.1, 0.3))

    found = Questions(event=event, instants=True, stretch_s=10)
    for member in scored.members:
        markers = sorted(member.labels.markers, key=lambda marker: marker.onset_s)
        found.marks[member.name] = [Event(m.onset_s, m.onset_s, m.label, m.channel) for m in markers]
    return _asked(found, scored, detector)


def _sharpest_s(scored: Scored, member: Member, segments: pd.DataFrame) -> list[float]:
    """The sharpest peak of each, or its middle if the model reads no waveform.

    A gradient would place it better, but the folds' models are not kept, and each version's would differ.
    """
    study, times_s = scored.target.study, (segments["onset_s"] + segments["stop_s"]).to_numpy() / 2
    if len(segments) and not study.preprocessing.segment and (rate_hz := rate_of(study.preprocessing)):
        read = ensure_shard(scored.workspace, study, member, arrays=False).reader(EXAMPLES)
        for place, (row, onset_s) in enumerate(zip(segments["row"], segments["onset_s"], strict=True)):
            bends = gaussian_filter1d(read(np.array([row]))[0], SHARP_S * rate_hz, order=2, mode="nearest")
            times_s[place] = onset_s + np.abs(bends).max(axis=0).argmax() / rate_hz
    return times_s.round(3).tolist()


def _lowered(threshold: float) -> float:
    return float(expit(logit(min(threshold, 1 - 1e-7)) - LOWEST))


def _asked(
    found: Questions, scored: Scored, detector: Callable[[Member, pd.DataFrame, Calibration | None], Detector]
) -> Questions:
    for member in scored.members:
        name, marks = member.name, found.marks[member.name]
        folds = [detector(member, rows, calibration) for rows, calibration in scored.parts(member)]
        folds.sort(key=lambda fold: fold.course.onset_s[0])
        found.items += [_of_mark(member, mark, folds) for mark in marks]
        found.items += [item for fold in folds for item in _unmarked(member, marks, fold)]
        if folds:
            found.detections[name] = [e for f in folds for e in f.found if (e.score or 0) >= f.threshold]
            steps = np.hstack([[f.course.onset_s, f.course.stop_s, f.course.score] for f in folds])
            found.courses[name] = replace(folds[-1].course, onset_s=steps[0], stop_s=steps[1], score=steps[2])
    return found


def _of_mark(member: Member, mark: Event, folds: list[Detector]) -> Item:
    item = Item("mark", member.name, member.subject, mark.channel, mark.onset_s, mark.stop_s, mark.label)
    peaks = []
    for fold in folds:
        scores = fold.course.score[fold.steps(mark.onset_s - fold.reach_s[0], mark.stop_s + fold.reach_s[1])]
        if len(scores):
            peaks.append((fold.margin(scores.max()), _said(scores.max(), fold)))
    if not peaks:
        return item
    margin, said = max(peaks)
    item = replace(item, opinion=said)
    if margin < -UNSURE:
        return replace(item, reason="disputed", why="The model finds no event at this mark.", score=-margin)
    if margin < 0:
        return replace(item, reason="unsure", why="The model narrowly missed this mark.", score=margin)
    return item


def _unmarked(member: Member, marks: list[Event], fold: Detector) -> Iterator[Item]:
    onsets_s = np.array([mark.onset_s for mark in marks]) - fold.reach_s[0]
    stops_s = np.array([mark.stop_s for mark in marks]) + fold.reach_s[1]
    for event in fold.found:
        times, score = (event.onset_s, event.stop_s), event.score or 0
        steps = fold.steps(*times)
        if (
            (onsets_s < fold.course.stop_s[steps].max()) & (fold.course.onset_s[steps].min() <= stops_s)
        ).any():
            continue
        item = Item("detection", member.name, member.subject, None, *times, event.label)
        item, margin = replace(item, opinion=_said(score, fold)), fold.margin(score)
        if margin <= UNSURE:
            why = "The score is near the threshold, and nothing is marked."
            yield replace(item, reason="unsure", why=why, score=-abs(margin))
        elif fold.is_read[steps].any():
            why = "The model is sure of an event here, and nothing is marked."
            yield replace(item, reason="disputed", why=why, score=margin)
        else:
            why = "The model is sure of an event here, in time that nobody has read."
            yield replace(item, reason="unlabelled", why=why, score=margin)


def _said(score: float, fold: Detector) -> str:
    verdict = fold.course.name if score >= fold.threshold else f"no {fold.course.name}"
    return f"{verdict}, with a score of {score:.3f} against a threshold of {fold.threshold:.3f}"
