"""A second version that scores what the first has answered, only for the log.

It has a process of its own, of low priority, so neither its crash nor its work reaches a caller.
"""

import os
import tempfile
import threading
import time
from collections import deque
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from neurofold._internal.progress import log
from neurofold.compute.pool import Pool
from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.prediction.logged import logged
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.registry.references import Reference, is_export
from neurofold.serving.metrics import Metrics
from neurofold.serving.queue import Queue
from neurofold.serving.recorder import Recorder
from neurofold.serving.refusals import log_failure
from neurofold.serving.workers import kept, prepare
from neurofold.storage.answer_log import LoggedAnswer
from neurofold.storage.workspace import Workspace

MAX_WAITING, PATIENCE_S = 100, 600.0
"""How many requests may wait for the shadow, and how long their files may stay."""
CLOSING_S, NICENESS = 10, 10


@dataclass(frozen=True)
class _Job:
    """A request that was answered. Closing `files` deletes its uploads."""

    model: OpenedModel
    answered: list[tuple[Entry, LoggedAnswer]]
    files: ExitStack
    size: int
    since_s: float = field(default_factory=time.monotonic)


class Shadow:
    """Follows a reference, which need not name a version yet."""

    def __init__(
        self, reference: str, workspace: Workspace, queue: Queue, recorder: Recorder, metrics: Metrics
    ) -> None:
        if not is_export(reference):
            Reference.parse(reference)  # One that is malformed would only ever seem absent.
        self.reference, self._workspace = reference, workspace
        self._queue, self._recorder, self._metrics = queue, recorder, metrics
        self.pool = Pool(1, prepare=_prepare)
        self._model: OpenedModel | None = None
        self._absence = ""
        self._jobs: deque[_Job] = deque()
        self._changed, self._is_closed = threading.Condition(), False
        self._thread = threading.Thread(target=self._work_until_closed, daemon=True)
        self._thread.start()

    def refresh(self) -> None:
        """Take the version that the reference names now, or none."""
        try:
            opened = open_model(self.reference, self._workspace)
            if opened == self._model:
                return
            sent = _sendable(opened)
        except InputError as error:
            if str(error) != self._absence:
                log.info("No shadow for now. %s", error)
            self._model, self._absence = None, str(error)
            self._metrics.shadowing(None)
            return
        self._model, self._absence = opened, ""
        self._metrics.shadowing(f"{opened.name}/{opened.version}")
        self._recorder.look_after(opened.name)
        log.info("Shadowing with %s/%s", opened.name, opened.version)
        self.pool.submit(_load, sent)

    def offer(self, answered: list[tuple[Entry, LoggedAnswer]], folder: Path, files: ExitStack) -> None:
        """Take over a request's files, if there is room for them. It never waits."""
        model, served = self._model, {(answer.model, answer.version) for _, answer in answered}
        if not model or not served - {(model.name, model.version)}:
            return
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        with self._changed:
            room = 2 * self._queue.max_request_bytes - sum(job.size for job in self._jobs)
            if self._is_closed or len(self._jobs) >= MAX_WAITING or size > room:
                self._count(model, "skipped", len(answered))
            else:
                self._jobs.append(_Job(model, answered, files.pop_all(), size))
                self._changed.notify_all()

    def close(self) -> None:
        """What still waits after a short while is skipped, and its files are deleted."""
        with self._changed:
            self._changed.wait_for(lambda: not self._jobs, CLOSING_S)
            self._is_closed = True
            self._changed.notify_all()
        self.pool.close()
        self._thread.join(CLOSING_S)

    def _work_until_closed(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._is_closed)
                if not self._jobs:
                    return
                job = self._jobs[0]
            with suppress(OSError), job.files:
                for entry, answer in job.answered:
                    self._count(job.model, self._score(job, entry, answer))
            with self._changed:
                self._jobs.popleft()
                self._changed.notify_all()

    def _score(self, job: _Job, entry: Entry, answer: LoggedAnswer) -> str:
        """Once no request is waiting or being scored. Gives the outcome."""
        left_s = job.since_s + PATIENCE_S - time.monotonic()
        if self._is_closed or left_s <= 0 or not self._queue.wait_until_idle(left_s):
            return "skipped"
        try:
            # The folder is ours, so that a process that is killed leaves no file.
            with tempfile.TemporaryDirectory(prefix="neurofold-") as scratch:
                future = self.pool.submit(_answer, _sendable(job.model), entry, answer, scratch)
                try:
                    self._recorder.add([future.result(PATIENCE_S)])
                except TimeoutError:
                    self.pool.close()
                    raise
        except Exception as error:
            if not self._is_closed:
                log_failure("The shadow failed", error)
            return "failed"
        return "scored"

    def _count(self, model: OpenedModel, outcome: str, recordings: int = 1) -> None:
        self._metrics.shadowed.labels(f"{model.name}/{model.version}", outcome).inc(recordings)


def _sendable(model: OpenedModel) -> OpenedModel:
    """With its files fetched. Only the other process loads them."""
    return replace(model, files=model.folder)


def _prepare() -> None:
    prepare()
    if hasattr(os, "nice"):
        os.nice(NICENESS)


def _load(model: OpenedModel) -> None:
    """Ahead of the first request, and where the cause of a failure cannot quote an upload."""
    try:
        kept(model, model.folder).package  # noqa: B018
    except Exception as error:
        log.warning("Warning: The shadow cannot be loaded. %s", error)


def _answer(model: OpenedModel, entry: Entry, served: LoggedAnswer, scratch: str) -> LoggedAnswer:
    tempfile.tempdir = scratch
    try:
        with kept(model, model.folder).package.diagnosing([entry]) as (diagnosis,):
            own = logged(diagnosis, served.id, model.name, model.version)
    finally:
        tempfile.tempdir = None  # The next version is loaded after that folder has gone.
    return own.model_copy(update={"shadow": True, "time": served.time})
