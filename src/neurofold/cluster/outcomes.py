"""How a pipeline run ended, and why.

KFP tells the exit handler neither the study nor the cause, and its launcher turns every exit status into 1,
so that Argo cannot tell a fault in the input from one that is worth a retry. The tasks keep a note instead.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log_step
from neurofold.errors import InputError, NeurofoldError
from neurofold.registry.tracking import log_failure, mark_failed
from neurofold.registry.webhook import announce
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

NOTES, RETRAININGS = "pipelines/notes", "pipelines/retrainings"
UNNAMED = "neurofold-pipelines"
"""The experiment of a run that failed before its study could be read."""
SUCCESS = ("SUCCEEDED", "COMPLETE")
"""KFP's SDK documents the first, and its driver sends the second."""


class Note(BaseModel):
    """What the tasks of one run know. Runs with one `source` had the same parameters."""

    format: int = 1
    source: str | None = None
    study: str | None = None
    step: str | None = None
    cause: str | None = None
    refusal: tuple[str, str, str] | None = None
    """The arguments of an InputError."""
    announced: bool = False


class Retraining(BaseModel):
    """The last run of a schedule."""

    format: int = 1
    study: str
    ended_s: float
    succeeded: bool


Stored = TypeVar("Stored", Note, Retraining)


def _read(workspace: Workspace, names: list[str], kind: type[Stored]) -> dict[str, Stored]:
    found = {}
    for name, value in JsonStore(workspace.location).read(names).items():
        with suppress(ValidationError):
            found[name] = kind.model_validate(value)
    return found


@dataclass(frozen=True)
class PipelineRun:
    """One run of a pipeline, as its tasks and its exit handler see it."""

    workspace: Workspace
    id: str

    @property
    def _name(self) -> str:
        return f"{NOTES}/{hash_of(self.id)}.json"

    def note(self) -> Note:
        """What has been noted so far."""
        return _read(self.workspace, [self._name], Note).get(self._name, Note())

    def add(self, **facts: object) -> None:
        """Note more. The tasks of a run follow one another, so none overwrites another's."""
        JsonStore(self.workspace.location).write(self._name, self.note().model_dump() | facts)

    @contextmanager
    def attempt(self, step: str) -> Iterator[None]:
        """Note why a step fails. Once it has refused its input, a retry repeats that and does no work."""
        if refusal := self.note().refusal:
            raise InputError(*refusal)
        self.add(step=step, cause=None)
        try:
            yield
        except Exception as error:
            with suppress(NeurofoldError):  # The fault may be S3's own, and must not be hidden.
                # To fetch, a Git host that is down for a moment looks like a wrong address.
                if isinstance(error, InputError) and step != "fetch":
                    self.add(cause=str(error), refusal=error.args)
                elif not self.note().cause:  # A Ray job knows more than the task that waits for it.
                    known = isinstance(error, NeurofoldError)
                    self.add(cause=str(error) if known else f"{type(error).__name__}: {error}")
            raise

    def close(self, state: str, message: str | None, retraining: bool) -> None:
        """Record the end in MLflow and for the alerts. Each is tried, though the other's service be down."""
        note = Note()
        try:
            note = self.note()
            if retraining and note.source:
                note.study = self._record_retraining(note, state in SUCCESS)
        finally:
            if state not in SUCCESS:
                self._fail(note, note.cause or f"The pipeline ended as {state}. {message or ''}".strip())
        # A run that is retried from the UI starts afresh.
        JsonStore(self.workspace.location).remove([self._name])

    def _record_retraining(self, note: Note, succeeded: bool) -> str:
        name = f"{RETRAININGS}/{note.source}.json"
        before = _read(self.workspace, [name], Retraining).get(name)
        study = note.study or (before.study if before else UNNAMED)
        last = Retraining(study=study, ended_s=time.time(), succeeded=succeeded)
        JsonStore(self.workspace.location).write(name, last.model_dump())
        return study

    def _fail(self, note: Note, cause: str) -> None:
        study, step = note.study or UNNAMED, note.step or "fetch"
        if not note.announced:
            # The cause may name recordings, so it stays in MLflow.
            announce("failed", study, f"{study}: the pipeline run {self.id} failed at {step}.")
            with suppress(NeurofoldError):
                self.add(announced=True)
        failed = mark_failed(self.id, cause, self.workspace)
        failed = failed or [log_failure(self.workspace, study, step, cause, self.id)]
        log_step("exit", f"MLflow runs marked as failed: {', '.join(failed)}")


def last_retrainings(workspace: Workspace) -> dict[str, Retraining]:
    """By study. A schedule that was replaced gives way to its successor."""
    names = [name for name in JsonStore(workspace.location).under(RETRAININGS) if name.endswith(".json")]
    found = _read(workspace, names, Retraining)
    return {each.study: each for each in sorted(found.values(), key=lambda each: each.ended_s)}
