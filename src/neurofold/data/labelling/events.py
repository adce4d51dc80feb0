"""A recording's markers, from its annotations or from a table of events."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import compress
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from neurofold.data.labelling.mark_options import MarkOptions, Name, folded
from neurofold.data.labelling.marks import Mark, MarkReader, annotated, refuse_late
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.validation.facts import Facts
from neurofold.readers.pauses import is_recorded
from neurofold.readers.recording import Recording, Spectra, Stretch
from neurofold.readers.tables.cells import single_spaced
from neurofold.readers.tables.times import DateOrder

UNNAMED = "unnamed"
BRIEF_S = 0.2
"""The longest sharp wave. Its onset alone says well enough where such an event lies."""
Rater = Annotated[Name, AfterValidator(single_spaced)]


class EventOptions(MarkOptions):
    """Which texts mark events, and whose they are."""

    markers: tuple[Name, ...] = ("spike",)
    """The texts that mark an event, in any case. A table's `rater` column says whose they are."""
    raters: dict[Rater, tuple[Name, ...]] = Field(default_factory=dict)
    """Raters who each use texts of their own, as in `{A: [SPIKE_1], B: [SPIKE_2]}`; it replaces `markers`."""

    def texts(self) -> dict[str, str]:
        """Each marker's text as it is compared, with its rater."""
        unnamed = {folded(text): UNNAMED for text in self.markers if not self.raters}
        return unnamed | {folded(text): rater for rater, texts in self.raters.items() for text in texts}

    def is_marker(self, text: str) -> bool:
        return _rater(self.texts(), text) is not None


@dataclass
class Events:
    """Onsets by rater, and each one's stated signal-to-noise ratio.

    Other texts may name the patient, so all that is kept of them is how many resemble a marker's name.
    """

    onsets_s: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    snr: dict[float, float] = field(default_factory=dict)
    similar: int = 0
    outside: int = 0
    untyped: bool = False
    dropped_durations_s: list[float] = field(default_factory=list)

    def add(self, rater: str, onset_s: float, duration_s: float) -> None:
        self.onsets_s[rater].append(onset_s)
        if duration_s > BRIEF_S:
            self.dropped_durations_s.append(duration_s)


class EventReader:
    """Reads each recording's events."""

    def __init__(
        self,
        spec: EventOptions,
        manifest: Manifest,
        facts: dict[str, Facts] | None = None,
        order: DateOrder | None = None,
        *,
        searching: bool = False,
    ) -> None:
        self.marks = MarkReader(spec, manifest, dict(facts or {}), order, searching=searching)
        self.raters = spec.texts()

    def read(self, entry: Entry, duration_s: float) -> Events:
        """The events of one recording, in true time. Without its facts it is taken to have no pauses."""
        plain = Facts(modality="eeg", signal_hash="", stretches=(Stretch(0.0, duration_s),))
        facts = self.marks.facts.setdefault(entry.name, plain)
        marks = self.marks.read(entry, lambda: _onsets_s(annotated(entry, facts, self.from_annotations)))
        if marks is not None:
            return self._from_table(marks, facts)
        found = annotated(entry, facts, self.from_annotations)
        events, inside = Events(similar=found["similar"]), is_recorded(facts.stretches, _onsets_s(found))
        events.outside = int(np.count_nonzero(~inside))
        for rater, onset_s, length_s in compress(found["markers"], inside):
            events.add(rater, onset_s, length_s)
        return events

    def from_annotations(self, source: Recording | Spectra) -> dict[str, Any]:
        """The markers among the annotations as (rater, onset, duration), in plain values, without text."""
        events, markers = Events(), []
        for annotation in source.annotations if isinstance(source, Recording) else ():
            if rater := self._rater(annotation.text, events):
                onset_s = float(annotation.onset_s) if np.isfinite(annotation.onset_s) else None
                markers.append((rater, onset_s, float(np.nan_to_num(annotation.duration_s))))
        return {"markers": markers, "similar": events.similar}

    def _rater(self, text: str | None, events: Events) -> str | None:
        if text is None:
            return UNNAMED
        rater = _rater(self.raters, text)
        events.similar += rater is None and any(known in folded(text) for known in self.raters)
        return rater

    def _from_table(self, marks: list[Mark], facts: Facts) -> Events:
        events = Events(untyped=any(mark.text is None for mark in marks))
        raters = [self._rater(mark.text, events) for mark in marks]
        marked = list(compress(marks, raters))
        refuse_late(marked, facts.duration_s)
        inside = is_recorded(facts.stretches, np.array([mark.onset_s for mark in marked]))
        events.outside = int(np.count_nonzero(~inside))
        for mark, rater in compress(zip(marked, filter(None, raters), strict=True), inside):
            events.add(mark.rater or rater, mark.onset_s, mark.duration_s)
            if np.isfinite(mark.number("snr")):
                events.snr[mark.onset_s] = mark.number("snr")
        return events


def _rater(raters: dict[str, str], text: str) -> str | None:
    """BrainVision puts the marker's type and a slash first."""
    text = folded(text)
    return raters.get(text) or raters.get(text.partition("/")[2])


def _onsets_s(found: dict[str, Any]) -> np.ndarray:
    return np.array([onset_s for _, onset_s, _ in found["markers"]], float)
