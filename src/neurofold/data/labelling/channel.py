"""Labels per channel, from a table beside the manifest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from neurofold.data.folds.protocols import TimeSplit
from neurofold.data.labelling.channel_table import Row, find_table, read_rows
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.channels import select
from neurofold.data.validation.facts import Facts
from neurofold.electrodes.names import canonical
from neurofold.errors import InputError, NoLabelsError, Notice, suggest
from neurofold.signal.continuous import Signal
from neurofold.study.kinds import (
    Labelling,
)
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels

KNOWN_CHANNELS = Notice(
    "known-channels",
    "Training and testing use the same channels at different times. A model can then score high by telling "
    "the channels apart, even where the labels mean nothing. To test whether it finds the condition, use "
    "several subjects and folds=kfold.",
)


class ChannelLabels(Labelling):
    """Each channel has the label that a table gives it, or else that of its recording in the manifest."""

    name: Literal["channel"] = "channel"
    phrase: ClassVar[str] = "by their channel"
    table: str | None = None
    """The table, relative to the manifest; null means channels.csv, .tsv or .xlsx, if there is one."""
    allow_unlabelled: bool = False
    """Keep recordings in which no channel has a label, as unlabelled examples."""


@implements(ChannelLabels)
def label(
    spec: ChannelLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]
) -> dict[str, Labels]:
    """Give each channel the label of its rows in the table, or else its recording's."""
    table = find_table(manifest.folder, spec.table)
    notices: list[Notice] = []
    rows = _respelled(read_rows(table, notices), spec) if table else []
    if not rows and not any(entry.label for entry in manifest.entries):
        remedy = "Put a channels.csv beside it, with the columns subject (or path), channel and label."
        raise NoLabelsError(manifest.source, "gives no labels", remedy)
    if rows and not study.preprocessing.per_channel:
        raise InputError(table, "labels single channels", "Set preprocessing.per_channel=true.")
    own = {entry.name: [row for row in rows if row.is_about(entry)] for entry in manifest.entries}
    found = {e.name: _labels(spec, study, e, facts[e.name], own[e.name]) for e in manifest.entries}
    _require_tested_labels(study, found, facts)
    notices += _table_notices(spec, rows, {row.line for some in own.values() for row in some})
    if rows and not study.folds.unseen_subjects:
        notices.append(KNOWN_CHANNELS)
    return {name: one.model_copy(update={"notices": (*one.notices, *notices)}) for name, one in found.items()}


def _respelled(rows: list[Row], spec: ChannelLabels) -> list[Row]:
    """Labels that differ only in case are one, spelled as in the study or else as they first occur."""
    known = [*(spec.classes or ()), *spec.rename]
    spelling = {name.casefold(): name for name in reversed([*known, *(row.label for row in rows)])}
    return [r if r.label in known else replace(r, label=spelling[r.label.casefold()]) for r in rows]


def _table_notices(spec: ChannelLabels, rows: list[Row], used: set[int]) -> list[Notice]:
    notices = []
    if stray := [row for row in rows if row.line not in used]:
        about = f"line {stray[0].line} ({stray[0].path or stray[0].subject})"
        message = f"{len(stray)} channel labels are for no readable recording, such as {about}."
        notices.append(Notice("labels-unused", message))
    odd = [r for r in rows if spec.rename.get(r.label, r.label) not in ("", *(spec.classes or ()))]
    if spec.classes and odd:
        about = f"line {odd[0].line} ({odd[0].label!r})"
        message = f"{len(odd)} channel labels lie outside labels.classes and are ignored, such as {about}."
        notices.append(Notice("other-channel-labels", message))
    return notices


def _labels(spec: ChannelLabels, study: Study, entry: Entry, facts: Facts, rows: Sequence[Row]) -> Labels:
    if not rows:
        if entry.label:
            return Labels(spans=(LabelledSpan(label=entry.label),))
        return Labels(problem=None if spec.allow_unlabelled else "has no label, and no labelled channel")
    try:
        names = _channel_names(study, facts)
    except InputError as error:
        return Labels(problem=error.cause)
    if doubled := [name for name, count in Counter(names).items() if count > 1]:
        return Labels(problem=f"has more than one channel named {', '.join(doubled)}")
    spans, unused = [], []
    by_channel: dict[str, list[Row]] = {}
    for row in rows:
        if name := _match(row.channel, names):
            by_channel.setdefault(name, []).append(row)
        elif _match(row.channel, [channel.name for channel in facts.channels]):
            unused.append(row.channel)
        else:
            hint = suggest(row.channel, names).rstrip(".")
            return Labels(problem=f"has no channel '{row.channel}' (line {row.line} of its labels). {hint}")
    for name in names:
        listed = by_channel.get(name, [])
        if clash := next(((a, b) for a in listed for b in listed if a.contradicts(b)), None):
            return Labels(problem=f"has two labels for {name}, in lines {clash[0].line} and {clash[1].line}")
        spans += [
            LabelledSpan(label=r.label, start_s=r.start_s, stop_s=r.stop_s, channel=name)
            for r in listed
            if r.label
        ]
        spans += [LabelledSpan(label=entry.label, channel=name)] if entry.label and not listed else []
    if not spans and not spec.allow_unlabelled:
        return Labels(problem="has no label for any channel that the study uses")
    notices = []
    if unused:
        lacking = ", ".join(dict.fromkeys(unused))
        message = f"Labelled, but not among the channels that the study uses: {lacking}."
        notices.append(Notice("channels-unused", f"{message} See preprocessing.channels and any montage."))
    if not spec.allow_unlabelled and len({span.channel for span in spans}) < len(names):
        notices.append(Notice("channels-unlabelled", "Channels without a label are scored, but not counted."))
    return Labels(spans=tuple(spans), notices=tuple(notices))


def _channel_names(study: Study, facts: Facts) -> tuple[str, ...]:
    """The names that the examples will carry. A montage changes them; being lazy, it reads nothing here."""
    selection = select(facts.channels, study.preprocessing)
    if selection.problem:
        raise InputError("labels", "cannot be labelled without the study's channels", "")
    rate_hz = rate_of(study.preprocessing) or facts.channels[0].rate_hz
    signal = Signal.of(np.zeros((len(selection.names), 1)), rate_hz).under(selection.montage)
    for transform in study.preprocessing.signal:
        signal = transform.resolve()(transform, signal)
    return signal.channels


def _match(wanted: str, names: Sequence[str]) -> str | None:
    """The name as it is written, or else in any case, or else under any of its spellings."""
    for form in (str.strip, str.casefold, _bare):
        if found := [name for name in names if form(name) == form(wanted)]:
            return found[0]
    return None


def _bare(name: str) -> str:
    """Without a prefix or a reference. The digits stay, since a depth electrode's T7 is not its T3."""
    return canonical(name).casefold() + "".join(filter(str.isdigit, name))


def _require_tested_labels(study: Study, labels: dict[str, Labels], facts: dict[str, Facts]) -> None:
    """A split in time needs some labels after it, or the run would have nothing to report."""
    folds = study.folds
    if not isinstance(folds, TimeSplit):
        return
    spare_s = [
        (span.stop_s or np.inf) - (folds.train_s or folds.train_share * facts[name].duration_s)
        for name, one in labels.items()
        for span in one.spans
    ]
    if spare_s and max(spare_s) < study.preprocessing.window_s:
        remedy = (
            "Lower folds.train_s, so that the end of the labelled part is tested. The rest is scored too."
        )
        raise InputError("folds", "the labels end before the test part has a whole segment", remedy)
