"""A subject in MLflow: the runs' files and tags, and the versions that learned from them.

Runs and versions stay, as a record. Their tables lose the subject's rows, and their pages go.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from neurofold.registry.files import CARD, CHECKSUMS, DATA, LINEAGE
from neurofold.registry.lineage import forgotten, snapshot
from neurofold.registry.package import Lineage
from neurofold.registry.references import PARENT
from neurofold.registry.store import pages
from neurofold.registry.versions import MAX_DESCRIPTION, place_of
from neurofold.steps.forgetting import versions
from neurofold.steps.forgetting.files import LISTINGS, PICTURES, READABLE, holds, listed_in, without
from neurofold.steps.forgetting.removal import EDIT, MARK, REMOVE, Removal
from neurofold.steps.forgetting.subject import Subject
from neurofold.storage.roster import Listed
from neurofold.training.model_info import INFO

MLFLOW = "MLflow"
CHILD = "mlflow.parentRunId"


class RunFiles:
    """The files of one run. Those of a version that was deleted are still among them."""

    def __init__(self, client: Any, run: Any, study: str) -> None:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        self.id, self.study = run.info.run_id, study
        self._repository = get_artifact_repository(run.info.artifact_uri, client.tracking_uri)
        self._kept: dict[str, bytes] = {}

    @cached_property
    def names(self) -> list[str]:
        """All but a model's source."""
        found, folders = [], [None]
        while folders:
            for one in self._repository.list_artifacts(folders.pop()):
                if not one.is_dir:
                    found.append(one.path)
                elif not one.path.endswith("/code"):
                    folders.append(one.path)
        return sorted(found)

    @cached_property
    def models(self) -> list[str]:
        """The folders of its models."""
        return [
            name.removesuffix(f"/{DATA}/{LINEAGE}")
            for name in self.names
            if name.endswith(f"/{DATA}/{LINEAGE}")
        ]

    @cached_property
    def listed(self) -> set[Listed]:
        """The recordings that it lists. Only a snapshot is sure to be of the study's own cohort."""
        return {
            row
            for name in self.names
            if name.endswith(LISTINGS) and self.model_of(name) is None
            for row in listed_in(name, self.read(name), self.study if name.endswith(snapshot.FILE) else "")
        }

    def model_of(self, name: str) -> str | None:
        """The model that a file belongs to."""
        return next((model for model in self.models if name.startswith(f"{model}/")), None)

    def read(self, name: str) -> bytes:
        """A model's small files are fetched once."""
        if name in self._kept:
            return self._kept[name]
        with TemporaryDirectory(prefix="neurofold-") as folder:
            content = Path(self._repository.download_artifacts(name, folder)).read_bytes()
        if self.model_of(name):
            self._kept[name] = content
        return content

    def write(self, name: str, content: bytes | None) -> None:
        """Replace a file, or with None delete it."""
        if content is None:
            self._repository.delete_artifacts(name)
            return
        path = PurePosixPath(name)
        with TemporaryDirectory(prefix="neurofold-") as folder:
            Path(folder, path.name).write_bytes(content)
            self._repository.log_artifact(str(Path(folder, path.name)), name.rpartition("/")[0] or None)


class Runs:
    """Neurofold's runs in a tracking store, deleted ones too, and their versions."""

    def __init__(self, client: Any) -> None:
        from mlflow.entities import ViewType

        self.client = client
        studies = {one.experiment_id: one.name for one in pages(client.search_experiments, ViewType.ALL)}
        found = pages(client.search_runs, list(studies), "", ViewType.ALL)
        self.runs = [run for run in found if run.data.tags.keys() & {"key", "step"}]
        self.files = {
            run.info.run_id: RunFiles(client, run, studies[run.info.experiment_id])
            for run in self.runs
            if CHILD not in run.data.tags
        }
        self.versions = [v for v in pages(client.search_model_versions) if v.run_id in self.files]

    def listed(self) -> Iterator[Listed]:
        """The recordings that their files list."""
        for files in self.files.values():
            yield from files.listed

    def leave_out_namesakes(self, subject: Subject) -> None:
        """From now on pass over the runs whose model shows that the id means another person there."""
        for run_id, files in list(self.files.items()):
            lineages = filter(None, (_lineage(files, model) for model in files.models))
            if subject.is_namesakes({digest for one in lineages for digest in one.known_signals}):
                del self.files[run_id]
        self.runs = [run for run in self.runs if run.data.tags.get(CHILD, run.info.run_id) in self.files]
        self.versions = [version for version in self.versions if version.run_id in self.files]

    def trained_on(self, subject: Subject) -> list[Any]:
        """The versions that learned from them."""
        found = []
        for version in self.versions:
            files, model = self.files[version.run_id], place_of(self.client, version)
            if model in files.models and _has_learned(files, model, subject):
                found.append(version)
        return sorted(found, key=lambda version: (version.name, int(version.version)))

    def removals(self, subject: Subject, trained: list[Any]) -> Iterator[Removal]:
        """Marks come first, as the files that tell who trained on them are about to change."""
        client = self.client
        for version in trained:
            is_own = PARENT not in version.tags or bool(
                self.files[version.run_id].listed & subject.recordings
            )
            if not forgotten.is_marked(version) or (is_own and not forgotten.has_marked_cohort(version)):
                mark = forgotten.TAG, forgotten.mark_of(inherited=not is_own)
                apply = partial(client.set_model_version_tag, version.name, version.version, *mark)
                yield Removal(MLFLOW, "versions", f"{version.name}/{version.version}", MARK, apply)
        for version in self.versions:
            yield from self._texts_of(version, subject, marked=version in trained)
        for run in self.runs:
            for key, value in _edited(run.data.tags, subject).items():
                place = f"{run.info.run_id}, {key}"
                yield Removal(MLFLOW, "tags", place, EDIT, partial(self._set_tag, run, key, value))
        for files in self.files.values():
            yield from _of_files(files, subject)

    def unchangeable(self, subject: Subject) -> tuple[list[str], list[str]]:
        """The runs whose parameters or inputs name them, and the studies that are named after them."""
        runs = []
        for run in self.runs:
            inputs = {str(i): one.dataset.source for i, one in enumerate(run.inputs.dataset_inputs)}
            if _edited(run.data.params | inputs, subject):
                runs.append(run.info.run_id)
        names = {files.study for files in self.files.values()} | {version.name for version in self.versions}
        return runs, sorted(name for name in names if subject.blanked(name) != name)

    def _texts_of(self, version: Any, subject: Subject, *, marked: bool) -> Iterator[Removal]:
        client, place = self.client, f"{version.name}/{version.version}"
        for key, value in _edited(version.tags, subject).items():
            apply = partial(client.set_model_version_tag, version.name, version.version, key, value)
            yield Removal(MLFLOW, "tags", f"{place}, {key}", EDIT, apply)
        before = version.description or ""
        after = versions.card_without(before, subject, marked=marked) if marked else subject.blanked(before)
        if after != before:
            apply = partial(
                client.update_model_version, version.name, version.version, after[:MAX_DESCRIPTION]
            )
            yield Removal(MLFLOW, "descriptions", place, EDIT, apply)

    def _set_tag(self, run: Any, key: str, value: str) -> None:
        with self._restored(run):
            self.client.set_tag(run.info.run_id, key, value)

    @contextmanager
    def _restored(self, run: Any) -> Iterator[None]:
        """MLflow only hides a deleted run, and changes none while it is hidden."""
        is_deleted = run.info.lifecycle_stage != "active"
        if is_deleted:
            self.client.restore_run(run.info.run_id)
        try:
            yield
        finally:
            if is_deleted:
                self.client.delete_run(run.info.run_id)


def text_without(value: str, subject: Subject) -> str:
    """That of a tag or a parameter, which may be JSON."""
    return without(".json" if value.startswith("{") else ".txt", value.encode(), subject).decode()


def _edited(values: dict[str, str], subject: Subject) -> dict[str, str]:
    edited = {key: text_without(value, subject) for key, value in values.items()}
    return {key: value for key, value in edited.items() if value != values[key]}


def _lineage(files: RunFiles, model: str) -> Lineage | None:
    try:
        return Lineage.model_validate_json(files.read(f"{model}/{DATA}/{LINEAGE}"))
    except ValueError:
        return None


def _has_learned(files: RunFiles, model: str, subject: Subject) -> bool:
    """An adaptation also learns the site's equipment from recordings without a label.

    A call that was cut short may have left a model with its mark, and without the hashes that would tell.
    """
    lineage, is_listed = _lineage(files, model), bool(files.listed & subject.recordings)
    if lineage is None or (is_listed and (lineage.parent or lineage.forgotten)):
        return is_listed
    return not subject.hashes.isdisjoint(lineage.trained_subjects | lineage.trained_signals)


def _of_files(files: RunFiles, subject: Subject) -> Iterator[Removal]:
    """Pages go first, and the tables that show the run to hold the subject last."""
    learned = {model: _has_learned(files, model, subject) for model in files.models}
    is_listed = bool(files.listed & subject.recordings)
    read = [n for n in files.names if n.endswith(READABLE)]
    if not (is_listed or any(learned.values()) or any(_holds(files, name, subject) for name in read)):
        return

    def removal(name: str, content: bytes | None, apply: Callable[[], object] | None = None) -> Removal:
        kind = "pages" if name.endswith(PICTURES) else "models' files" if files.model_of(name) else "files"
        action = REMOVE if content is None else EDIT
        return Removal(
            MLFLOW, kind, f"{files.id}/{name}", action, apply or partial(files.write, name, content)
        )

    # What `reproduce` needs is of no use without them.
    rerun = [
        n for n in files.names if n.startswith(f"{snapshot.TAG}-") and not n.endswith(f"/{snapshot.FILE}")
    ]
    going = [name for name in files.names if name.endswith(PICTURES)] + rerun
    yield from (removal(name, None) for name in going)
    for name in files.names:
        if name.endswith(versions.SCORES) and (is_listed or any(learned.values())):
            going.append(name)
            if (edited := versions.scores_without(before := files.read(name), subject)) != before:
                yield removal(name, edited)
    for model, marked in learned.items():
        folder = f"{model}/{DATA}"
        own = {
            n: files.read(f"{folder}/{n}")
            for n in (INFO, CARD, LINEAGE, CHECKSUMS)
            if f"{folder}/{n}" in files.names
        }
        if steps := versions.edits(own, subject, marked=marked, listed=is_listed):
            yield removal(folder, b"", partial(_write_all, files, folder, steps))
    rest = [name for name in read if name not in going and files.model_of(name) is None]
    for name in sorted(rest, key=lambda name: name.endswith(LISTINGS)):
        before = files.read(name)
        if name == CARD:
            edited = versions.card_without(before.decode(), subject, marked=any(learned.values())).encode()
        else:
            edited = without(name, before, subject)
        if edited != before:
            yield removal(name, edited)


def _holds(files: RunFiles, name: str, subject: Subject) -> bool:
    if files.model_of(name) is None:
        return holds(name, files.read(name), subject)
    if name.endswith(f"/{CHECKSUMS}"):  # It lacks one if a call was cut short while it edited the model.
        return any(own.encode() not in files.read(name) for own in (CARD, LINEAGE, INFO))
    return name.endswith((CARD, LINEAGE, INFO)) and holds(name, files.read(name), subject)


def _write_all(files: RunFiles, folder: str, steps: list[tuple[str, bytes]]) -> None:
    for name, content in steps:
        files.write(f"{folder}/{name}", content)
