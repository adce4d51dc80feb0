"""What every way of labelling returns, and the one rule that turns it into segments' classes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from neurofold.errors import Notice

UNLABELLED = -1
TOLERANCE_S = 1e-6


class LabelledSpan(BaseModel, frozen=True):
    """Labels the segments that lie wholly inside it. Times count from the recording's start."""

    label: str
    start_s: float = 0
    stop_s: float | None = None
    channel: str | None = None


class Marker(BaseModel, frozen=True):
    """Labels the segments that hold it, over any span."""

    label: str
    onset_s: float
    channel: str | None = None


class Labels(BaseModel, frozen=True):
    """The labels of one recording."""

    spans: tuple[LabelledSpan, ...] = ()
    markers: tuple[Marker, ...] = ()
    clock_s: float | None = None
    """When the recording starts on its subject's own clock, where the labelling has one."""
    control: bool = False
    """A control is scored by every fold's model, and is neither trained on nor counted in the metrics."""
    problem: str | None = None
    """Why it cannot be labelled; it then fails validation."""
    notices: tuple[Notice, ...] = ()
    """Warnings that do not keep it from being used; equal ones are shown once."""
    notes: dict[str, Any] = Field(default_factory=dict)
    """Plain values for analyses, such as a subject's events or each rater's markers."""

    @property
    def names(self) -> set[str]:
        """The labels that occur."""
        return {span.label for span in self.spans} | {marker.label for marker in self.markers}

    def mapped(self, names: Mapping[str, str]) -> "Labels":
        """These labels under new names; those without one are dropped."""
        return self.model_copy(
            update={
                field: tuple(
                    i.model_copy(update={"label": names[i.label]}) for i in items if i.label in names
                )
                for field, items in (("spans", self.spans), ("markers", self.markers))
            }
        )


def classify(
    labels: Labels, segments: pd.DataFrame | Mapping[str, np.ndarray], classes: Sequence[str]
) -> np.ndarray:
    """The class of each segment (onset_s, stop_s, channel). One that two classes claim gets none."""
    onsets, stops, channels = (np.asarray(segments[name]) for name in ("onset_s", "stop_s", "channel"))
    if not classes:
        return np.full(len(onsets), UNLABELLED, np.int16)

    def on(channel: str | None) -> np.ndarray | bool:
        return True if channel is None else (channels == channel) | (channels == "")

    spanned, marked = np.zeros((2, len(classes), len(onsets)), bool)
    for span in labels.spans:
        before_end = True if span.stop_s is None else stops <= span.stop_s + TOLERANCE_S
        spanned[classes.index(span.label)] |= (
            (onsets >= span.start_s - TOLERANCE_S) & before_end & on(span.channel)
        )
    for marker in labels.markers:
        time_s = marker.onset_s + TOLERANCE_S
        marked[classes.index(marker.label)] |= (onsets <= time_s) & (time_s < stops) & on(marker.channel)
    claims = np.where(marked.any(axis=0), marked, spanned)
    return np.where(claims.sum(axis=0) == 1, claims.argmax(axis=0), UNLABELLED).astype(np.int16)
