"""Labels for a forecast: the days from each recording to its animal's first seizure."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import ClassVar, Literal

from pydantic import PositiveFloat

from neurofold._internal.text import first_few
from neurofold.data.labelling.timeline import CLOCK_SLACK_S, Placed, Timeline, doubled, read_timeline
from neurofold.data.labelling.windows import DAY_S, EVENTS, FOLLOWED_UNTIL, Interval, clock_text
from neurofold.data.manifests.entry import Manifest
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.study.kinds import Labelling
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.follow_up import CLOCK, follow_up
from neurofold.targets.labels import LabelledSpan, Labels


class LatencyLabels(Labelling):
    """The days from a recording's end to its animal's first seizure, for a target of the kind `survival`."""

    name: Literal["latency"] = "latency"
    questions: ClassVar[str] = "neurofold.review.queue.questions:of_derived_labels"
    needs_classes: ClassVar[bool] = False
    table: str = "timeline.csv"
    """The table of subject, stimulation, first_seizure and optionally followed_until."""
    landmark_days: PositiveFloat = 1
    """Animals are compared every so many days after the stimulation, by their recordings since the last."""

    def prose(self) -> str:
        return (
            "by the days from the end of their recording to the first seizure, if they lay between the "
            "stimulation and that seizure. Animals without a seizure were censored at the end of their "
            f"follow-up. Landmarks lay every {self.landmark_days * 24:g} hours after the stimulation"
        )


@implements(LatencyLabels)
def label(
    spec: LatencyLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]
) -> dict[str, Labels]:
    """A control was never at risk, so it has no time, and is not censored either."""
    if study.target.name != "survival":
        raise InputError("labels", "'latency' gives the time to an event", "Set target=survival.")
    timeline = read_timeline(spec.table, study, manifest, facts, [FOLLOWED_UNTIL])
    unstated = tuple(_unstated_follow_up(timeline))
    return timeline.labelled(study, lambda animal: _label_animal(spec, timeline, animal, unstated))


def _label_animal(
    spec: LatencyLabels, timeline: Timeline, animal: str, notices: tuple[Notice, ...]
) -> dict[str, Labels] | str:
    recordings, events = timeline.animals[animal], timeline.events[animal]
    notices = (*notices, *doubled(animal, recordings))
    if "stimulation" not in events:
        return {one.name: Labels(clock_s=one.start_s, control=True, notices=notices) for one in recordings}
    origin_s, seized = events["stimulation"], "first_seizure" in events
    end_s = events.get("first_seizure", events.get(FOLLOWED_UNTIL, max(map(_stop_s, recordings))))
    if end_s <= origin_s and FOLLOWED_UNTIL in events:
        return f"{animal} was followed until {clock_text(end_s)}, which is not after its stimulation"
    labels = {}
    for recording in recordings:
        spans, clock = [], {}
        for start_s, stop_s in _parts(recording, origin_s, spec.landmark_days * DAY_S):
            # What reaches the seizure may show it, and is no forecast.
            if stop_s < end_s:
                text, elapsed = follow_up((end_s - stop_s) / DAY_S, seized), (stop_s - origin_s) / DAY_S
                start_s, stop_s = start_s - recording.start_s, stop_s - recording.start_s
                spans.append(LabelledSpan(label=text, start_s=start_s, stop_s=stop_s))
                clock[text] = elapsed, _landmark(elapsed, spec.landmark_days)
        labels[recording.name] = Labels(
            spans=tuple(spans),
            clock_s=recording.start_s,
            notes={"events": {name: events[name] for name in EVENTS if name in events}, CLOCK: clock},
            notices=notices,
        )
    if any(one.spans for one in labels.values()):
        return labels
    return timeline.without_labels(animal, f"that ends between its stimulation and {clock_text(end_s)}")


def _stop_s(recording: Placed) -> float:
    return max((stop_s for _, stop_s in recording.covered), default=recording.start_s)


def _parts(recording: Placed, origin_s: float, step_s: float) -> list[Interval]:
    """Its time after the origin. If that is longer than a step, it is cut at the landmarks."""
    start_s, stop_s = max(recording.start_s, origin_s), _stop_s(recording)
    cuts = []
    if stop_s - start_s > step_s + CLOCK_SLACK_S:
        first, last = math.floor((start_s - origin_s) / step_s), math.ceil((stop_s - origin_s) / step_s)
        cuts = [origin_s + number * step_s for number in range(first + 1, last)]
    return [
        part for part in pairwise([start_s, *cuts, stop_s]) if part[0] < part[1] and recording.meets(*part)
    ]


def _landmark(elapsed_days: float, step_days: float) -> float:
    """The first that is not before this time."""
    return step_days * max(math.ceil((elapsed_days - CLOCK_SLACK_S / DAY_S) / step_days), 1)


def _unstated_follow_up(timeline: Timeline) -> Iterator[Notice]:
    animals = [
        animal for animal in timeline.animals if set(timeline.events.get(animal, ())) == {"stimulation"}
    ]
    if animals:
        yield Notice(
            "follow-up",
            f"Without a first seizure, {first_few(animals, 5)} count as free of seizures until their last "
            f"recording ends. If they were watched for longer, give that time as `{FOLLOWED_UNTIL}` in the "
            "timeline, or seizures will be predicted too soon.",
        )
