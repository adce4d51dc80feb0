"""Freeing the outputs that no current study and no version needs."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import psutil

from neurofold.errors import DiskFullError, InputError, Notice
from neurofold.registry.embedded import DATABASE
from neurofold.registry.store import is_embedded, pages, registry
from neurofold.steps.validate import REPORTS
from neurofold.storage.access import is_held
from neurofold.storage.active_processes import others, present
from neurofold.storage.journal import OPEN
from neurofold.storage.json_store import JsonStore
from neurofold.storage.retention import Output, current, needed, outputs_in
from neurofold.storage.roster import merge_rosters
from neurofold.storage.usage import CLEAN, ENDED, forget, read_usage
from neurofold.storage.workspace import Workspace

QUIET_S = 24 * 3600
"""An earlier release's run that MLflow shows as running counts as dead after this long without output."""


@dataclass(frozen=True)
class Cleaning:
    """The result of clean: the bytes of each output `KIND/KEY` that was, or would be, removed and kept."""

    dry_run: bool
    removed: dict[str, int] = field(default_factory=dict)
    kept: dict[str, int] = field(default_factory=dict)
    under_way: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """What `clean --json` prints."""
        kinds: dict[str, dict[str, int]] = defaultdict(lambda: {"outputs": 0, "bytes": 0})
        for name, size in self.removed.items():
            kind = kinds[name.partition("/")[0]]
            kind["outputs"] += 1
            kind["bytes"] += size
        return {
            "dry_run": self.dry_run,
            "freed_bytes": sum(self.removed.values()),
            "kept_bytes": sum(self.kept.values()),
            "kinds": dict(kinds),
            "removed": list(self.removed),
            "under_way": list(self.under_way),
            "warnings": [vars(notice) for notice in self.notices],
        }


def clean(workspace: Workspace, dry_run: bool = False) -> Cleaning:
    """Remove what is no longer needed. A run may turn to any output, so while one is under way nothing is."""
    if not workspace.remote and not workspace.local.is_dir():
        raise InputError(workspace.location, "is no workspace", "Give the --workspace to clean.")
    try:
        return _clean(workspace, dry_run)
    except DiskFullError:
        if dry_run:
            raise
    return _clean_full_disk(workspace)


def _clean_full_disk(workspace: Workspace) -> Cleaning:
    """Remove outputs unannounced until there is room for the sign. No run can put up its own until then."""
    workspace.sweep()
    # On S3 the full disk holds only copies, and the outputs themselves wait for the sign.
    freed: dict[str, int] = {}
    for ask_registry in (False, True):  # MLflow may need room itself.
        found = _clean(workspace, dry_run=True, ask_registry=ask_registry)
        for name, size in sorted(found.removed.items(), key=lambda item: -item[1]):
            workspace.uncache(*name.split("/"))
            freed |= {} if workspace.remote else {name: size}
            with suppress(DiskFullError):
                rest = _clean(workspace, dry_run=False)
                return replace(rest, removed=dict(sorted((freed | rest.removed).items())))
    if workspace.remote:
        return _clean(workspace, dry_run=False)
    notice = Notice("disk-full", "The disk is still full, and no other output can be removed now.")
    return replace(
        found, dry_run=False, removed=dict(sorted(freed.items())), notices=(*found.notices, notice)
    )


def _clean(workspace: Workspace, dry_run: bool, ask_registry: bool = True) -> Cleaning:
    with nullcontext() if dry_run else present(workspace, CLEAN, "another clean") as sign:
        under_way = tuple(others(workspace, sign, tidy=not dry_run))
        store, now_s = JsonStore(workspace.location), time.time()
        files = store.under()
        outputs = outputs_in(store, files)
        sizes = {name: outputs[name].bytes for name in sorted(outputs)}
        if under_way:
            message = (
                f"Nothing is removed while work is under way: {', '.join(under_way)}. Clean again later."
            )
            return Cleaning(dry_run, {}, sizes, under_way, (Notice("under-way", message),))
        records = read_usage(workspace)
        counting = current(records, now_s)
        spare = outputs.keys() - needed(outputs, [records[name] for name in counting], now_s)
        if not ask_registry:
            spare = {n for n in spare if not n.startswith(f"{REPORTS}/") and outputs[n].inputs is not None}
        spare, notices = _unclaimed(workspace, spare, outputs, {usage.key for usage in records.values()})
        if not dry_run:
            for name in sorted(spare):
                workspace.discard(*name.split("/"))
            places = defaultdict(list)
            for name in (name for name in files if name.startswith((f"{OPEN}/", f"{ENDED}/"))):
                places["/".join(name.split("/")[:3])].append(name)
            for place in places.keys() - counting:
                forget(workspace, place, places[place])
            if workspace.remote:  # This machine may still cache what another one removed.
                cache = JsonStore(str(workspace.local))
                for name in outputs_in(cache, cache.under()).keys() - outputs.keys():
                    workspace.uncache(*name.split("/"))
            merge_rosters(workspace)
            workspace.sweep()
    removed = {name: sizes.pop(name) for name in sorted(spare)}
    return Cleaning(dry_run, removed, sizes, (), notices)


def _unclaimed(
    workspace: Workspace, spare: set[str], outputs: Mapping[str, Output], recorded_keys: set[str | None]
) -> tuple[set[str], tuple[Notice, ...]]:
    """Those that neither a version nor a run of an earlier release has a claim to."""
    reports = {name for name in spare if name.startswith(f"{REPORTS}/")}
    earlier = {name for name in spare if outputs[name].inputs is None}
    runs, versioned = _runs(workspace) if reports or earlier else ([], set())
    # A report that this registry does not know may be that of a version in another.
    named = {f"{REPORTS}/{run.data.tags.get('evaluated')}": run for run in runs}
    claimed = {f"{REPORTS}/{r.data.tags.get('evaluated')}" for r in runs if r.info.run_id in versioned}
    spare = spare - (reports - named.keys()) - claimed
    if not earlier:
        return spare, ()
    newest_s = max(outputs[name].made_s for name in earlier)
    running = [
        run
        for run in runs
        if run.info.status == "RUNNING"
        and "step" in run.data.tags
        and run.data.tags.get("key") not in recorded_keys
        and time.time() - max(newest_s, run.info.start_time / 1000) < QUIET_S
    ]
    if running or _is_in_use(workspace):
        message = "The outputs of an earlier release are kept, since a run of it may be under way."
        return spare - earlier, (Notice("under-way", message),)
    return spare, ()


def _runs(workspace: Workspace) -> tuple[list[Any], set[str]]:
    """The studies' MLflow runs, deleted ones too, and the ids of those that made a version."""
    if is_embedded() and not workspace.remote and not (workspace.local / DATABASE).exists():
        return [], set()
    with registry(workspace) as client:
        from mlflow.entities import ViewType

        found = pages(client.search_experiments, ViewType.ALL)
        ids = [experiment.experiment_id for experiment in found]
        runs = pages(client.search_runs, ids, "tags.step LIKE '%'", ViewType.ALL)
        return runs, {version.run_id for version in pages(client.search_model_versions)}


def _is_in_use(workspace: Workspace) -> bool:
    """Whether another process on this machine is writing an output or a log."""
    return any(map(is_held, workspace.local.glob("tmp/*.lock"))) or any(_open_logs(workspace))


def _open_logs(workspace: Workspace) -> Iterator[bool]:
    for path in workspace.local.glob("logs/*.log"):
        with suppress(psutil.Error, ValueError):
            pid = int(path.stem.rpartition("-")[2])
            if pid != os.getpid():
                yield str(path) in {file.path for file in psutil.Process(pid).open_files()}
