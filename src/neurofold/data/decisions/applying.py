"""From the original labels and the readers' decisions to the labels that a run uses."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from neurofold.data.decisions import table
from neurofold.data.decisions.applied import NOT_APPLIED, Applied
from neurofold.data.decisions.edits import Draft
from neurofold.data.decisions.row import Decision, Item
from neurofold.data.decisions.standing import by_reader, together, verdict
from neurofold.data.labelling.interval_spans import EVENT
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


def apply_table(
    study: Study,
    source: str,
    original: Labelled,
    listed: Collection[str],
    facts: Mapping[str, Facts],
    hashes: Mapping[str, str],
) -> tuple[Labelled, Applied]:
    """The corrected labels. `source` is the manifest, `listed` its recordings, `hashes` their files'."""
    if study.data.decisions is False:
        return original, Applied()
    location = table.place(source, study.data.decisions)
    rows = table.read(location, required=study.data.decisions is not True)
    if not rows:
        return original, Applied()
    own, unapplied = of_study(rows, study), defaultdict(list)
    unapplied["other_target"] = list(set(rows) - set(own))
    standing = [row for last in by_reader(own).values() for row in last.values() if row.action != "skip"]
    target, lasting = _target(study, original, standing), study.labels.uses_durations
    drafts = {
        name: Draft(original.labels[name], facts[name].duration_s, lasting)
        for name in {row.item.recording for row in standing} & set(original.labels) - original.left_out
    }
    valid = []
    for row in standing:
        name = row.item.recording
        if name not in listed:
            unapplied["recording_gone"].append(row)
        elif name in drafts:  # Any other cannot be read, or is of a class that the study leaves out.
            if not any(digest.startswith(row.signal) for digest in (hashes[name], facts[name].signal_hash)):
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
        table=location,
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


def _event_label(row: Decision, target: Target) -> str:
    labels = target.study.labels
    return _meant(EVENT if labels.uses_durations else row.item.label, target) if labels.reads_marks else ""


def _obstacle(row: Decision, draft: Draft, target: Target) -> str | None:
    item = row.item
    if item.kind == "label":
        new = _meant(row.new_label, target) if row.action == "relabel" else None
        seen = {_meant(item.label, target)} if item.label else set()
        if new == "":
            return "unknown_label"
        # The lab may have made the same correction in its own files.
        return None if draft.labels_at(item) in (seen, {new}) else "label_changed"
    if item.kind == "mark" and not draft.has_mark(item):
        return "label_changed"
    if item.kind == "background" and not target.study.labels.reads_marks:
        return "other_target"
    return "unknown_label" if row.event and not _event_label(row, target) else None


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
            is_new = drafts[row.item.recording].add_event(row, _event_label(row, target))
            changes.append("events_added" if is_new and row.item.kind != "mark" else None)
    return Counter(filter(None, changes))
