"""Marked intervals, and the time that was read and has none."""

from fnmatch import fnmatchcase
from typing import ClassVar, Literal

import numpy as np

from neurofold.data.labelling.events import EventOptions, EventReader, EventTable, Name
from neurofold.data.manifests.entry import Manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.data.validation.facts import Facts
from neurofold.study.kinds import Labelling
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels

EVENT, BACKGROUND = "event", "background"


class IntervalLabels(Labelling):
    """Each mark is an event from its start to its end, and the rest of a recording that was read is not."""

    name: Literal["intervals"] = "intervals"
    phrase: ClassVar[str] = "by the marked intervals"
    needs_classes: ClassVar[bool] = False
    markers: tuple[Name, ...] = ()
    """The texts that mark an event, in any case; `*` stands for any text. Empty takes the one that occurs."""


@implements(IntervalLabels)
def label(
    spec: IntervalLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]
) -> dict[str, Labels]:
    """Spans called `event` and `background`, in order. Time without a span is unknown."""
    reader, labels = EventReader(EventOptions(name=spec.name), manifest), {}
    for entry in manifest.entries:
        if location := reader._table_of(entry):
            table = EventTable(location)
            texts = table.texts or [EVENT] * len(table.table)
            rows = [(table.onsets_s[r], table.durations_s[r], texts[r]) for r in table.rows_of(entry)]
        else:
            with open_entry(entry) as source:
                rows = [(a.onset_s, a.duration_s, a.text) for a in getattr(source, "annotations", ())]
        end_s, spans, at_s = facts[entry.name].duration_s, [], 0.0
        for onset_s, duration_s, text in sorted(rows):
            wanted = any(fnmatchcase(text.casefold(), one.casefold()) for one in spec.markers or "*")
            start_s, stop_s = np.clip([onset_s, onset_s + duration_s], at_s, end_s).tolist()
            if wanted and text not in ("bckg", BACKGROUND) and start_s < stop_s:
                if at_s < start_s:
                    spans.append(LabelledSpan(label=BACKGROUND, start_s=at_s, stop_s=start_s))
                spans.append(LabelledSpan(label=EVENT, start_s=start_s, stop_s=stop_s))
                at_s = stop_s
        if (location or spans) and at_s < end_s:
            spans.append(LabelledSpan(label=BACKGROUND, start_s=at_s, stop_s=end_s))
        labels[entry.name] = Labels(spans=tuple(spans))
    return labels
