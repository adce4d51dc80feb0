"""Watching a model in service: its log of answers and late labels, against its card and its training data."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, get_args

from neurofold._internal.hashing import code_version, hash_of
from neurofold._internal.progress import log_step
from neurofold.errors import InputError
from neurofold.evaluation.service.alarms import Alarm
from neurofold.evaluation.service.review import By
from neurofold.registry.gate.outside import catch_up
from neurofold.registry.lineage.origin import dataset_input
from neurofold.registry.opening import open_model
from neurofold.registry.store import registry
from neurofold.registry.tracking import begin
from neurofold.registry.webhook import announce
from neurofold.report.service.findings import Findings
from neurofold.report.service.page import render
from neurofold.steps.service import Service
from neurofold.storage.answer_log import AnswerLog
from neurofold.storage.last_looks import Look, OpenAlarm, last_looks, write_look
from neurofold.storage.workspace import Workspace, write_json

KIND, PAGE, FIGURES = "monitors", "monitor.html", "monitor.json"


@dataclass(frozen=True)
class Monitoring:
    """The result of `monitor`. An export has no run."""

    findings: Findings
    page: Path
    run_id: str | None

    @property
    def alarms(self) -> list[Alarm]:
        """Those that stand."""
        return self.findings.alarms

    def to_json(self) -> dict[str, Any]:
        """What `monitor --json` prints."""
        return {**self.findings.to_json(), "page": str(self.page), "run_id": self.run_id}


def monitor(
    model: str, log: str, workspace: Workspace, labels: str | None = None, by: By = "week", wait_days: int = 0
) -> Monitoring:
    """Review the log, write the page and an MLflow run, and announce new alarms.

    A bare name stands for every version in the log, and any other reference for that version alone.
    The alarm of accuracy leaves out the answers of the last `wait_days`, whose labels are still coming in.
    """
    if by not in get_args(By):
        raise InputError(by, "is no period", "Give week or month.")
    named, answer_log = open_model(model, workspace), AnswerLog(log)
    service = Service(workspace, named, model == named.name, answer_log, labels)
    findings = service.findings(by, datetime.now(UTC) - timedelta(wait_days))

    key = hash_of(model, answer_log.place)
    with workspace.publish(KIND, key, replace=True) as folder:
        (folder / PAGE).write_text(render(findings), encoding="utf-8")
        write_json(folder / FIGURES, findings.to_json())
        _remember(workspace, findings, service.every_version, bool(labels))
        run_id = _log_run(workspace, findings, folder) if service.is_registered else None
    log_step(
        "monitor",
        f"answers: {findings.answers}, labelled: {findings.labelled}, alarms: {len(findings.alarms)}",
    )
    return Monitoring(findings, workspace.local / KIND / key / PAGE, run_id)


def _remember(workspace: Workspace, findings: Findings, every_version: bool, has_labels: bool) -> None:
    """Announce each alarm that the webhook has not yet heard of, and leave the state for the exporter."""
    before = last_looks(workspace).get((findings.name, findings.log))
    known = {(one.version, one.kind): one for one in (before.alarms if before else ())}
    # This look says nothing of the versions that it left out, nor without labels of accuracy.
    standing = {
        (version, kind): one
        for (version, kind), one in known.items()
        if not (every_version or version == findings.version) or (kind == "accuracy" and not has_labels)
    }
    for alarm in findings.alarms:
        key = alarm.version, alarm.kind
        text = f"{findings.name}/{alarm.version} has an alarm of {alarm.kind}. {alarm.message}"
        told = (key in known and known[key].announced) or announce(
            "alarm", findings.name, text, str(alarm.version)
        )
        standing[key] = OpenAlarm(version=alarm.version, kind=alarm.kind, announced=told)
    look = Look(
        model=findings.name,
        log=findings.log,
        ended_s=time.time(),
        answers=findings.answers,
        labelled=findings.labelled,
        alarms=tuple(standing.values()),
    )
    write_look(workspace, look)


def _log_run(workspace: Workspace, findings: Findings, folder: Path) -> str:
    """The counts, and each version's figures with a step for each period."""
    with registry(workspace) as client:
        catch_up(client, findings.name)
        run = begin(client, workspace, findings.name, f"monitor of {findings.name}")
        kinds = ", ".join(sorted({alarm.kind for alarm in findings.alarms})) or "none"
        run.set_tags(
            {"step": "monitor", "log": findings.log, "alarms": kinds, "code_version": code_version()}
        )
        for one in findings.versions:
            steps = [period.shares | period.performance for period in one.periods]
            run.log_metrics(
                *({f"v{one.version}.{name}": figure.value for name, figure in step.items()} for step in steps)
            )
        counts = findings.model_dump(include={"answers", "cases", "labelled"})
        answers = dataset_input(
            "answers", hash_of(findings.log, counts), {"log": findings.log}, counts, "monitoring"
        )
        client.log_inputs(run.id, [answers])
        run.log_results(counts | {"alarms": len(findings.alarms)}, folder)
        run.finish()
    return run.id
