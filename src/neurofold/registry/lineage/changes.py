"""What changed since a version: for `diff`, the gate's decision and the check before a retraining."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort
from neurofold.data.decisions.applied import in_words
from neurofold.errors import InputError
from neurofold.evaluation.summary import ANSWERS
from neurofold.registry.files import LINEAGE, verify
from neurofold.registry.lineage.snapshot import TAG, Snapshot, fetch_snapshot
from neurofold.registry.lineage.subjects import CORRECTED, KINDS, Rows, SubjectChanges, compare_subjects
from neurofold.registry.package import Lineage
from neurofold.registry.store import download_artifacts
from neurofold.registry.versions import fetch_files
from neurofold.study.load import parse_study
from neurofold.study.schema import Study

MAX_NAMED = 8
Differences = dict[str, dict[str, Any]]
"""For each name, its value `before` and `after`."""


@dataclass(frozen=True)
class Changes:
    """From a version to another, or to a cohort that is not trained on yet."""

    before: str
    after: str | None
    data_changed: bool
    subjects: SubjectChanges
    study: Differences
    code: Differences
    figures: Differences
    """The held-out metrics of both, whether or not they differ."""
    unknown: list[str]
    """What cannot be told, and why."""
    decisions: dict[str, dict[str, int]] = field(default_factory=dict)
    """What readers' decisions changed of the original labels, `before` and `after`, if that differs."""

    def sentences(self) -> list[str]:
        """In counts and keys. They name no subject and no value, so they may go to a tag or a webhook."""
        counts = self.subjects.counts
        parts = [f"{_subjects(counts[kind])} {words}" for kind, words in KINDS.items() if counts.get(kind)]
        if self.data_changed and not parts:
            parts.append("the data's fingerprint changed")
        # A deeper key is the user's own word, and may be a subject's name.
        keys = sorted({".".join(key.split(".")[:2]) for key in self.study})
        for what, names in (("study", keys), ("code", sorted(self.code))):
            if names:
                more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
                parts.append(f"the {what} changed ({', '.join(names[:MAX_NAMED])}{more})")
        said = [f"Since {self.before}: {'; '.join(parts) or 'no change was found'}."]
        if corrected := counts.get(CORRECTED):
            said.append(
                f"{self.before} trained on labels that were corrected since ({_subjects(corrected)})."
            )
        if self.decisions:
            before, after = (in_words(self.decisions[side]) for side in ("before", "after"))
            said.append(f"Readers' decisions: {after} (in {self.before}: {before}).")
        return said + self.unknown

    def to_json(self) -> dict[str, Any]:
        """What `diff --json` prints. A list or a count that cannot be known is null."""
        kinds = (*KINDS, CORRECTED)
        return {
            "before": self.before,
            "after": self.after,
            **{kind: self.subjects.names.get(kind) for kind in kinds},
            "counts": {kind: self.subjects.counts.get(kind) for kind in kinds},
            "decisions": self.decisions or None,
            "study": self.study,
            "code": self.code,
            "figures": self.figures,
            "unknown": self.unknown,
            "summary": " ".join(self.sentences()),
        }


@dataclass(frozen=True)
class _Side:
    """What is known of a version or a cohort. None is what is not."""

    name: str | None
    fingerprint: str | None
    code: Mapping[str, str | None]
    study: Mapping[str, Any] | None = None
    subjects: Rows | Lineage | None = None
    figures: Mapping[str, float] = field(default_factory=dict)
    unknown: str | None = None
    decisions: dict[str, int] = field(default_factory=dict)


def changes_since(client: Any, version: Any, later: Any) -> Changes:
    """From a version to a later one, or to a `Cohort` with the installed code."""
    old = _of_version(client, version)
    if isinstance(later, Cohort):
        now = Snapshot.of(later)
        new = _Side(None, now.fingerprint, now.code, now.study, now.recordings, decisions=now.decisions)
    else:
        new = _of_version(client, later)
    data_changed = old.fingerprint != new.fingerprint
    if not data_changed:
        kinds = (*KINDS, CORRECTED)
        subjects = SubjectChanges({kind: [] for kind in kinds}, dict.fromkeys(kinds, 0))
    elif old.subjects is None or new.subjects is None:
        subjects = SubjectChanges()
    else:
        subjects = compare_subjects(old.subjects, new.subjects)
    # The libraries of an earlier release's version are not on record.
    code = {name: pair for name, pair in _both(old.code, new.code).items() if None not in pair.values()}
    study = _both(dict(_dotted(old.study)), dict(_dotted(new.study))) if old.study and new.study else {}
    figures = _both(old.figures, new.figures) if new.name else {}
    unknown = list(dict.fromkeys(side.unknown for side in (old, new) if side.unknown))
    decisions = {"before": old.decisions, "after": new.decisions} if old.decisions != new.decisions else {}
    differences = _differing(study), _differing(code), figures
    return Changes(str(old.name), new.name, data_changed, subjects, *differences, unknown, decisions)


def _of_version(client: Any, version: Any) -> _Side:
    name, tags = f"{version.name}/{version.version}", version.tags
    fingerprint, code = tags.get("data_fingerprint"), {"neurofold": tags.get("code_version")}
    logged = client.get_run(version.run_id).data.metrics if "level" in tags else {}
    shown = (f"{ANSWERS}.{tags.get('answer_level')}.", f"{tags.get('level')}.")
    figures = {key: value for key, value in sorted(logged.items()) if key.startswith(shown)}
    try:
        with TemporaryDirectory(prefix="neurofold-") as scratch:
            if TAG in tags:
                stored = fetch_snapshot(client, version, Path(scratch))
                known = stored.code, stored.study, stored.recordings, figures
                return _Side(name, fingerprint, *known, decisions=stored.decisions)
            study, lineage = _of_earlier_release(client, version, Path(scratch))
    except InputError as error:  # This only explains, so it must not stop the run that replaces the version.
        unknown = f"The subjects and the study of {name} cannot be told: its record cannot be read."
        log_step("diff", str(error))
        return _Side(name, fingerprint, code, figures=figures, unknown=unknown)
    unknown = (
        f"{name} is of an earlier release, which kept only hashes of the subjects that it trained on: "
        "their names, labels and recordings, and its libraries, cannot be compared."
    )
    return _Side(name, fingerprint, code, study.identity(), lineage, figures, unknown)


def _of_earlier_release(client: Any, version: Any, scratch: Path) -> tuple[Study, Lineage]:
    """The run's study is the one that was asked for; the model's has what a search or a fit chose."""
    folder = fetch_files(client, version, scratch)
    verify(folder, f"{version.name}/{version.version}")
    text = download_artifacts(client, version.run_id, "study.yaml", scratch).read_text(encoding="utf-8")
    return parse_study(text), Lineage.model_validate_json((folder / LINEAGE).read_bytes())


def _dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _both(old: Mapping[str, Any], new: Mapping[str, Any]) -> Differences:
    return {key: {"before": old.get(key), "after": new.get(key)} for key in {**old, **new}}


def _differing(pairs: Differences) -> Differences:
    return {key: pair for key, pair in pairs.items() if pair["before"] != pair["after"]}


def _subjects(count: int) -> str:
    return "1 subject" if count == 1 else f"{count} subjects"
