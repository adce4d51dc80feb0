"""How a pipeline run ended, and why.

KFP tells the exit handler neither the study nor the cause, and a task learns only that its Ray job failed.
The tasks and jobs keep a note instead. Nor does the state that KFP sends prove a failure: after a skipped
condition it stays RUNNING, or FAILED if an earlier task needed a second attempt.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log_step
from neurofold.errors import InputError, NeurofoldError
from neurofold.registry.webhook import announce
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

NOTES, RETRAININGS = "pipelines/notes", "pipelines/retrainings"
UNNAMED = "neurofold-pipelines"
"""The experiment of a run that failed before its study could be read."""
SUCCESS = ("SUCCEEDED", "COMPLETE")
"""KFP's SDK documents the first, and its driver sends the second."""
RETRIES = 2
"""How often Argo starts a failed task again."""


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
    started_by: str = ""
    finished: bool = False
    """Whether the last task has left nothing for another to do."""
    closed: bool = False
    """Whether the exit handler has recorded a failure. A retry from the UI does not run it again."""
    attempts: dict[str, int] = {}
    """By task, since the last failure was recorded."""


class Retraining(BaseModel):
    """The last run of a schedule."""

    format: int = 1
    study: str
    ended_s: float
    succeeded: bool
    run: str = ""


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
        return JsonStore(self.workspace.location).records([self._name], Note).get(self._name, Note())

    def _join(self) -> Note:
        """The note. From here on, this process acts for whoever started the run."""
        note = self.note()
        if note.started_by:
            os.environ["NEUROFOLD_STARTED_BY"] = note.started_by
        return note

    def add(self, **facts: object) -> None:
        """Note more. The tasks of a run follow one another, so none overwrites another's."""
        JsonStore(self.workspace.location).write(self._name, self.note().model_dump() | facts)

    @contextmanager
    def attempt(self, step: str) -> Iterator[None]:
        """Note why a step fails. Where Argo retries a refusal of the input, that does no work."""
        if refusal := self._join().refusal:
            raise InputError(*refusal)
        self.add(step=step, cause=None, finished=False)
        try:
            yield
        except Exception as error:
            with suppress(NeurofoldError):  # The fault may be S3's own, and must not be hidden.
                note = self.note()  # A Ray job knows more than the task that waits for it.
                refusal = note.refusal
                if isinstance(error, InputError):
                    self.add(cause=str(error), refusal=error.args)
                elif not note.cause:
                    known = isinstance(error, NeurofoldError)
                    self.add(cause=str(error) if known else f"{type(error).__name__}: {error}")
            if refusal:
                raise InputError(*refusal) from error
            raise

    @contextmanager
    def task(self, step: str) -> Iterator[None]:
        """A task's attempt. After a retry from the UI, the task that ends the run also records that."""
        note = self.note()
        number = note.attempts.get(step, 0) + 1
        if note.closed:
            self.add(attempts=note.attempts | {step: number})
        try:
            with self.attempt(step):
                yield
        except Exception as error:
            if note.closed and (isinstance(error, InputError) or number > RETRIES):
                with suppress(NeurofoldError):
                    self._announce(self.note(), "failed again")
                    self._start_afresh()
                    self._amend_retraining(succeeded=False)
            raise
        if note.closed and self.note().finished:
            self._amend_retraining(succeeded=True)

    def close(self, state: str, message: str | None, retraining: bool) -> None:
        """Record the end in MLflow and for the alerts. Each is tried, though the other's service be down."""
        note, succeeded = Note(), state in SUCCESS
        try:
            note = self._join()
            succeeded = succeeded or (note.finished and not note.cause)
            if retraining and note.source:
                note.study = self._record_retraining(note, succeeded)
        finally:
            if not succeeded:
                self._fail(note, note.cause or f"The pipeline ended as {state}. {message or ''}".strip())
        if succeeded:
            JsonStore(self.workspace.location).remove([self._name])
        else:
            self._start_afresh()

    def _start_afresh(self) -> None:
        """Keep for a retry what `fetch`, which may not run again, has noted."""
        self.add(closed=True, cause=None, refusal=None, announced=False, attempts={})

    def _amend_retraining(self, *, succeeded: bool) -> None:
        """Unless a later run of the schedule has ended since."""
        note = self.note()
        name = f"{RETRAININGS}/{note.source}.json"
        last = JsonStore(self.workspace.location).records([name], Retraining).get(name)
        if last and last.run == self.id:
            self._record_retraining(note, succeeded)

    def _record_retraining(self, note: Note, succeeded: bool) -> str:
        name = f"{RETRAININGS}/{note.source}.json"
        before = JsonStore(self.workspace.location).records([name], Retraining).get(name)
        study = note.study or (before.study if before else UNNAMED)
        last = Retraining(study=study, ended_s=time.time(), succeeded=succeeded, run=self.id)
        JsonStore(self.workspace.location).write(name, last.model_dump())
        return study

    def _announce(self, note: Note, what: str) -> None:
        """The cause may name recordings, so it stays out."""
        study = note.study or UNNAMED
        announce("failed", study, f"{study}: the pipeline run {self.id} {what} at {note.step or 'fetch'}.")

    def _fail(self, note: Note, cause: str) -> None:
        # Here, since it would take most of the time of every task that only copies files or waits.
        from neurofold.registry.tracking import log_failure, mark_failed

        study, step = note.study or UNNAMED, note.step or "fetch"
        if not note.announced:
            self._announce(note, "failed")
            with suppress(NeurofoldError):
                self.add(announced=True)
        failed = mark_failed(self.id, cause, self.workspace)
        failed = failed or [log_failure(self.workspace, study, step, cause, self.id)]
        log_step("exit", f"MLflow runs marked as failed: {', '.join(failed)}")


def last_retrainings(workspace: Workspace) -> dict[str, Retraining]:
    """By study. A schedule that was replaced gives way to its successor."""
    found = JsonStore(workspace.location).records_under(RETRAININGS, Retraining)
    return {each.study: each for each in sorted(found.values(), key=lambda each: each.ended_s)}
