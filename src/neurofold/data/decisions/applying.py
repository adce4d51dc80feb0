"""From the original labels and the readers' decisions to the labels that a run uses."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from neurofold.data.cohort import Cohort
from neurofold.data.decisions import table
from neurofold.data.decisions.applied import NOT_APPLIED, Applied
from neurofold.data.decisions.edits import Draft
from neurofold.data.decisions.row import Decision, Item
from neurofold.data.decisions.standing import by_reader, together, verdict
from neurofold.data.labelling.interval_spans import BACKGROUND, EVENT
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError
from neurofold.study.schema import Study
from neurofold.targets.base import Labelled, Target, target_of
from neurofold.targets.class_order import class_order
from neurofold.targets.labels import LabelledSpan, Labels


def target_name(study: Study) -> str:
    """What the labels are of. It keeps apart the decisions of two studies that share a manifest."""
    texts = study.labels.model_dump().get("markers")
    return ", ".join(sorted(text.casefold() for text in texts)) if texts else study.target.label.casefold()


def of_study(rows: Sequence[Decision], study: Study) -> list[Decision]:
    """Those about its labels. A recording's quality is the same for every study."""
    name = target_name(study)
    return [row for row in rows if row.target in ("", name) or row.item.kind == "quality"]


def current(rows: Sequence[Decision], cohort: Cohort) -> list[Decision]:
    """Those of its study that are about its recordings as they are now."""
    signals = {member.name: member.facts.signal_hash for member in cohort.members}
    own = [row for row in of_study(rows, cohort.study) if row.item.recording in signals]
    return [row for row in own if signals[row.item.recording].startswith(row.signal)]


def rows_for(study: Study) -> list[Decision]:
    """The table of its cohort, unless it turns that off."""
    path, setting = study.data.path, study.data.decisions
    if path is None or setting is False:
        return []
    return table.read(table.place(path, setting), required=setting is not True)


def gives_labels(rows: Sequence[Decision], study: Study) -> bool:
    """Whether readers labelled what had no label, so that the cohort needs none of its own."""
    return any(
        row.corrects and (row.event or (row.new_label and not row.item.label))
        for row in of_study(rows, study)
    )


def apply_rows(
    rows: Sequence[Decision],
    study: Study,
    original: Labelled,
    listed: Collection[str],
    facts: Mapping[str, Facts],
) -> tuple[Labelled, Applied]:
    """The corrected labels. `listed` are the manifest's recordings, and `facts` those of the readable."""
    if not rows:
        return original, Applied()
    own, unapplied = of_study(rows, study), defaultdict(list)
    unapplied["other_target"] = list(set(rows) - set(own))
    standing = [row for last in by_reader(own).values() for row in last.values() if row.action != "skip"]
    target, lasting = _target(study, original, standing), study.labels.uses_durations
    drafts = {
        name: Draft(original.labels[name], facts[name].duration_s, _background(target), lasting)
        for name in {row.item.recording for row in standing} & set(original.labels) - original.left_out
    }
    valid = []
    for row in standing:
        name = row.item.recording
        if name not in listed:
            unapplied["recording_gone"].append(row)
        elif name in drafts:  # Any other cannot be read, or is of a class that the study leaves out.
            if not facts[name].signal_hash.startswith(row.signal):
                unapplied["signal_changed"].append(row)
            elif obstacle := _obstacle(row, drafts[name], target):
                unapplied[obstacle].append(row)
            else:
                valid.append(_as_the_study_spells(row, target))
    cases = together(valid)
    unapplied["disputed"] = [row for case in cases if case.is_disputed for row in case.decisions]
    agreed = [case.agreed for case in cases if case.agreed]
    left_out = {row.item.recording for row in agreed if verdict(row) == "left out" and _is_whole(row.item)}
    changes = _correct(drafts, [row for row in agreed if row.item.recording not in left_out], target)
    labels = original.labels | {name: draft.labels() for name, draft in drafts.items()}
    applied = Applied(
        table=table.place(str(study.data.path), study.data.decisions),
        rows=tuple(rows),
        changes=changes + Counter(recordings_left_out=len(left_out)),
        corrected=tuple(sorted(name for name in drafts if labels[name] != original.labels[name])),
        left_out=tuple(sorted(left_out)),
        not_applied={why: sorted({r.line for r in unapplied[why]}) for why in NOT_APPLIED if unapplied[why]},
    )
    return Labelled(labels, target.classes, original.left_out), applied


def _target(study: Study, original: Labelled, rows: Sequence[Decision]) -> Target:
    """Readers may name the classes of a cohort that has too few. Otherwise a new one is a slip."""
    target = target_of(study, original.classes)
    if not target.has_classes or len(target.classes) > 1 or study.labels.classes:
        return target
    named = [*target.classes, *(row.new_label for row in rows if row.action == "relabel")]
    named += study.labels.model_dump(include={"event", "background"}).values()
    spellings = {name.casefold(): study.labels.rename.get(name, name) for name in reversed(named)}
    return target_of(study, class_order(spellings.values()))


def _meant(text: str, target: Target) -> str:
    """A label as the target spells it, or nothing if it has none like it."""
    if target.has_classes:
        found = target.meanings([text], False).get(text)
        return target.classes[int(found["label"])] if found else ""
    try:
        return min(target.read({"": Labels(spans=(LabelledSpan(label=text),))}).labels[""].names, default="")
    except InputError:
        return ""


def _event(target: Target) -> str:
    """The label of an event, or nothing if the labels are not of events."""
    labels = target.study.labels
    return _meant(getattr(labels, "event", EVENT), target) if labels.reads_marks else ""


def _background(target: Target) -> str:
    return _meant(getattr(target.study.labels, "background", BACKGROUND), target)


def _obstacle(row: Decision, draft: Draft, target: Target) -> str | None:
    item = row.item
    if item.kind == "label":
        new = _meant(row.new_label, target) if row.action == "relabel" else None
        seen = {_meant(item.label, target)} if item.label else set()
        if new == "":
            return "unknown_label"
        # The lab may have made the same correction in its own files.
        return None if draft.labels_at(item) in (seen, {new}) else "label_changed"
    if item.kind != "quality" and not _event(target):
        return "other_target"
    return "label_changed" if item.kind == "mark" and not draft.has_mark(item) else None


def _as_the_study_spells(row: Decision, target: Target) -> Decision:
    if row.item.kind != "label":
        return row
    item = replace(row.item, label=_meant(row.item.label, target))
    return replace(row, item=item, new_label=_meant(row.new_label, target) if row.action == "relabel" else "")


def _is_whole(item: Item) -> bool:
    return item.kind == "quality" or (item.channel, item.start_s, item.stop_s) == (None, None, None)


def _correct(drafts: Mapping[str, Draft], rows: Sequence[Decision], target: Target) -> Counter[str]:
    """Events are added last, so that the removal of a neighbour takes nothing from them."""
    changes = [drafts[row.item.recording].correct(row, row.new_label) for row in rows]
    for row in rows:
        if row.event and row.corrects:
            is_new = drafts[row.item.recording].add_event(row, _event(target))
            changes.append("events_added" if is_new and row.item.kind != "mark" else None)
    return Counter(filter(None, changes))
