"""A model's scores for a cohort. No recording is scored by a model that learned from it."""

from collections.abc import Sequence
from dataclasses import replace

from neurofold._internal.hashing import hash_of
from neurofold._internal.text import first_few
from neurofold.data.cohort import Cohort, Member
from neurofold.errors import Notice
from neurofold.evaluation.pooling import concatenated
from neurofold.registry.held_out import HeldOut
from neurofold.registry.opening import OpenedModel
from neurofold.steps.external import prepared
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key

KIND, OWN = "scores", "registered model"
EXPORT = Notice(
    "training-subjects-unknown",
    "An export holds no held-out scores. It will agree with any label that it trained on, right or wrong: "
    "to review those, name the version in its registry.",
)


def scores_of(
    model: OpenedModel, stored: HeldOut | None, cohort: Cohort, workspace: Workspace
) -> tuple[HeldOut | None, list[Notice]]:
    """Its folds' scores where `stored` has them, and its own for the recordings that are new to it."""
    lineage = model.package.lineage
    tested = set(stored.predictions["recording"]) if stored else set()
    rest = [m for m in cohort.members if m.name not in tested and not m.labels.control]
    new = [member for member in rest if not lineage.has_seen_signal(member)]
    notices = [] if lineage.has_hashes else [EXPORT]
    if untested := [member.name for member in rest if lineage.has_seen_signal(member)]:
        message = (
            f"{model.source} trained on {len(untested):,} recordings for which it has no held-out scores "
            f"({first_few(untested, 3)}), so it gives no opinion of them. Cross-validate to get one."
        )
        notices.append(Notice("not-held-out", message))
    added = [member for member in new if member.facts.signal_hash not in lineage.known_signals]
    if known := sorted({member.subject for member in added if lineage.has_seen(member)}):
        message = (
            f"{model.source} trained on other recordings of {first_few(known, 3)}. "
            "If those ids mean the same people here, it leans towards the labels that it was taught."
        )
        notices.append(Notice("seen-subjects", message))
    found = (stored, _scored(model, cohort, new, workspace) if new else None)
    parts = [part for part in found if part and len(part.predictions)]
    if not parts:
        return None, notices
    rows = concatenated([part.predictions for part in parts], ("recording", "subject", "channel", "fold"))
    return HeldOut(rows, {name: one for part in parts for name, one in part.calibrations.items()}), notices


def _scored(model: OpenedModel, cohort: Cohort, members: Sequence[Member], workspace: Workspace) -> HeldOut:
    """Stored as a version's held-out scores are, without labels, so that a new label scores nothing again."""
    trained = model.package.trained
    files = sorted(hash_of(m.content_hash, m.entry.hints, m.entry.columns) for m in members)
    key = hash_of(code_key(__name__, trained.info.study), model.identity, files)
    while (folder := workspace.fetch(KIND, key)) is None:
        with workspace.publish(KIND, key) as new:
            examples = prepared(workspace, replace(cohort, members=tuple(members)), model.package)[0]
            rows = trained.predict(examples) if len(examples) else examples.index
            HeldOut(rows.assign(fold=OWN), {OWN: trained.info.calibration}).write(new, members)
    return HeldOut.read(folder, members, trained.info.target)
