"""The record of what each run used, which tells `clean` what is still needed.

Whatever is fetched or published within `recording` is recorded, of any kind, and by any process that was sent
the workspace meanwhile.
"""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ValidationError

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log, log_step
from neurofold.errors import InputError, NeurofoldError
from neurofold.storage.active_processes import others, present
from neurofold.storage.journal import BEGUN, OPEN, Journal
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

FORMAT = 1
ENDED, HEAD = "usage/ended", "run.json"
RUN, CLEAN = "run", "clean"
Step = TypeVar("Step", bound=Callable[..., Any])


class Usage(BaseModel):
    """One command or pipeline task. Those with one `key` had the same data, study and code."""

    format: int = FORMAT
    study: str
    key: str | None = None
    pipeline_run: str | None = None
    time_s: float
    steps: set[str] = set()
    """Those that it finished."""
    complete: bool = False
    outputs: set[str] = set()


_CURRENT: ContextVar[tuple[Workspace, Usage] | None] = ContextVar("usage", default=None)


@contextmanager
def recording(workspace: Workspace, study: str, step: str | None, key: str | None = None) -> Iterator[Usage]:
    """Record what a step of a study uses, and keep `clean` away. Nested steps share one record."""
    current = _CURRENT.get()
    with (
        nullcontext(current[1])
        if current and current[0] == workspace
        else _begun(workspace, study, key) as usage
    ):
        usage.key = usage.key or key
        yield usage
        usage.steps |= {step} if step else set()


def recorded(step: str | None = None) -> Callable[[Step], Step]:
    """`recording`, for a function of a study and a workspace. One that only calls steps needs no name."""

    def decorate(function: Step) -> Step:
        @wraps(function)
        def call(study: Any, workspace: Workspace, *arguments: Any, **options: Any) -> Any:
            with recording(workspace, study.name, step):
                return function(study, workspace, *arguments, **options)

        return cast(Step, call)

    return decorate


def identify(key: str, *, replace: bool = False) -> None:
    """Give the record under way its key, once that is known."""
    if (current := _CURRENT.get()) and (replace or not current[1].key):
        current[1].key = key


@contextmanager
def _begun(workspace: Workspace, study: str, key: str | None) -> Iterator[Usage]:
    pipeline_run = os.environ.get("NEUROFOLD_PIPELINE_RUN")
    usage = Usage(study=study, key=key, pipeline_run=pipeline_run, time_s=time.time())
    journal = Journal(workspace.location, uuid.uuid4().hex, os.getpid())
    with present(workspace, RUN, study, journal.store) as sign:
        if others(workspace, sign, CLEAN):
            log_step("clean", "waiting until the workspace has been cleaned")
            while others(workspace, sign, CLEAN):
                time.sleep(1)
        JsonStore(workspace.location).write(f"{OPEN}/{journal.run}/{HEAD}", usage.model_dump(mode="json"))
        BEGUN.append(journal)
        token = _CURRENT.set((workspace, usage))
        try:
            yield usage
            usage.complete = True
        finally:
            _CURRENT.reset(token)
            BEGUN.remove(journal)
            try:
                _end(workspace, journal, usage)
            except (NeurofoldError, OSError) as error:
                if usage.complete:
                    raise
                log.warning("The run's record stays open: %s", error)


def _end(workspace: Workspace, journal: Journal, usage: Usage) -> None:
    """Gather the run's notes in one file. A repeated run writes over its predecessor's."""
    journal.store()
    store, folder = JsonStore(workspace.location), f"{OPEN}/{journal.run}"
    files = store.read(store.under(folder))
    usage.outputs, usage.time_s = _noted(files.values()), time.time()
    name = hash_of(
        usage.model_dump(exclude={"time_s", "steps", "outputs"}), sorted(usage.steps), sorted(usage.outputs)
    )
    store.write(f"{ENDED}/{name}.json", usage.model_dump(mode="json"))
    forget(workspace, folder, files)


def forget(workspace: Workspace, record: str, files: Iterable[str]) -> None:
    """Remove a record, which is one file or a folder of them."""
    JsonStore(workspace.location).remove(files)
    shutil.rmtree(workspace.local / record, ignore_errors=True)


def read_usage(workspace: Workspace) -> dict[str, Usage]:
    """Every record by its place, also those of runs that were killed."""
    store, records = JsonStore(workspace.location), {}
    files = store.read(name for name in {**store.under(ENDED), **store.under(OPEN)} if name.endswith(".json"))
    for name, value in files.items():
        if name.startswith(ENDED):
            records[name] = _parsed(workspace, name, value)
        elif name.endswith(f"/{HEAD}"):
            folder = name.rpartition("/")[0]
            records[folder] = _parsed(workspace, name, value)
            records[folder].outputs = _noted(v for n, v in files.items() if n.startswith(folder))
    return records


def _parsed(workspace: Workspace, name: str, value: Any) -> Usage:
    place = f"{workspace.location}/{name}"
    if isinstance(value, dict) and isinstance(value.get("format"), int) and value["format"] > FORMAT:
        raise InputError(place, "was written by a later release", "Upgrade neurofold.")
    with suppress(ValidationError):
        return Usage.model_validate(value)
    raise InputError(
        place, "is damaged, so what its run needs is unknown", "Delete it, and run your studies again."
    )


def _noted(values: Iterable[Any]) -> set[str]:
    return {output for value in values if isinstance(value, list) for output in value}
