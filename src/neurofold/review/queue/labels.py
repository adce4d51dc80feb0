"""The labels of recordings, channels and spans, each with what the model makes of its segments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.errors import Notice
from neurofold.evaluation.pooling import predictions_in, truth_columns
from neurofold.evaluation.scoring import Scoring, scoring_of
from neurofold.review.items import Item
from neurofold.review.queue.questions import Questions, Scored
from neurofold.review.session import Course
from neurofold.targets.labels import LabelledSpan, Labels, classify

DISPUTED, UNSURE = 0.5, 0.25
"""Of `against`, as `Scoring.opinions` gives it."""
NO_OPINION = Notice(
    "no-opinion",
    "No single label can refute a model of this kind, so labels are only drawn at random.",
)


def of_spans(scored: Scored) -> Questions:
    """An item for each label, and for each recording or channel that lacks one."""
    found, scoring = Questions(), scoring_of(scored.target.study, scored.target.classes)
    segments: dict[str, list[pd.DataFrame]] = {}
    for member in scored.members:
        parts = list(scored.parts(member))
        spans = _spans(member, scored, {name for rows, _ in parts for name in rows["channel"].unique()})
        numbers = [str(len(found.items) + place) for place in range(len(spans))]
        numbered = tuple(s.model_copy(update={"label": n}) for s, n in zip(spans, numbers, strict=True))
        for rows, _ in parts:
            places = classify(Labels(spans=numbered), rows, numbers)
            # Each item is pooled as if it were a recording.
            own = rows.assign(recording=places.astype(int) + len(found.items))[places >= 0]
            segments.setdefault(rows["fold"].iloc[0], []).append(own)
        found.items += [_item(member, span) for span in spans]
        if parts and member.facts.modality == "eeg":
            answers = pd.concat([scored.target.answers(rows, [], one) for rows, one in parts])
            found.courses[member.name] = _course(answers, scoring)
    answers = _answers(scored, {fold: pd.concat(own) for fold, own in segments.items()})
    opinions = pd.DataFrame() if answers is None else scoring.opinions(answers)
    if opinions is None:
        return replace(found, notices=[NO_OPINION])
    for number, opinion in opinions.iterrows():
        found.items[number] = _judged(found.items[number], opinion)
    return found


def _spans(member: Member, scored: Scored, channels: set[str]) -> list[LabelledSpan]:
    """Its own, and one with an empty label for what has none. On a timeline, that is meant to have none."""
    spans = list(member.labels.spans)
    if member.labels.clock_s is not None:
        return spans
    labelled = {span.channel for span in spans}
    if scored.cohort.study.labels.steady or not any(channels) or None in labelled:
        return spans or [LabelledSpan(label="")]
    return spans + [LabelledSpan(label="", channel=name) for name in sorted(channels - labelled)]


def _item(member: Member, span: LabelledSpan) -> Item:
    item = Item("label", member.name, member.subject, span.channel, label=span.label or None)
    if span.start_s or span.stop_s is not None:
        stop_s = min(member.facts.duration_s, np.inf if span.stop_s is None else span.stop_s)
        item = replace(item, onset_s=span.start_s, stop_s=stop_s)
    return item if span.label else replace(item, reason="unlabelled", why="It has no label.")


def _answers(scored: Scored, segments: dict[str, pd.DataFrame]) -> pd.DataFrame | None:
    """By the item's number, beside its truth. Of several folds, the one that scored most of it answers."""
    tables = []
    for fold, rows in segments.items():
        if scored.scores and len(rows):
            table = scored.target.answers(rows, ["recording"], scored.scores.calibrations[fold])
            truth = rows.groupby("recording")[truth_columns(rows)].first()
            tables.append(table.drop(columns="label").set_index("recording").join(truth))
    if not tables:
        return None
    table = pd.concat(tables).sort_values("segments", kind="stable")
    return table[~table.index.duplicated(keep="last")]


def _judged(item: Item, opinion: pd.Series) -> Item:
    said, against = opinion["said"], float(opinion["against"])
    if item.label is None:
        return replace(item, opinion=said, score=float(opinion["doubt"]))
    item = replace(item, opinion=said, score=against if np.isfinite(against) else None)
    if against > DISPUTED:
        return replace(item, reason="disputed", why="The model disputes this label.")
    if against > UNSURE:
        return replace(item, reason="unsure", why="The model is unsure of this label.")
    return item


def _course(answers: pd.DataFrame, scoring: Scoring) -> Course:
    """That of the last class, or of more than two the one that the recording is most like."""
    scores = predictions_in(answers)
    column = int(scores.mean().argmax()) if scores.shape[1] > 2 else scores.shape[1] - 1
    steps = scores.iloc[:, column].groupby([answers["onset_s"], answers["stop_s"]]).max()
    onset_s, stop_s = (steps.index.get_level_values(level).to_numpy(float) for level in (0, 1))
    return Course(onset_s, stop_s, steps.to_numpy(float), scoring.score_names[column])
