"""Watching a model in service: its log of answers and late labels, against its card and its training data."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from neurofold._internal.hashing import code_version, hash_of
from neurofold._internal.progress import log_step
from neurofold.data.late_labels import LateLabels
from neurofold.errors import InputError, Notice
from neurofold.evaluation.scoring import Scoring, scoring_of
from neurofold.evaluation.service.alarms import Alarm, UsualInputs
from neurofold.evaluation.service.figures import card_of
from neurofold.evaluation.service.review import By, Shadowing, alarms_of, labelled_in, review, shadowing
from neurofold.registry.gate.outside import catch_up
from neurofold.registry.lineage.origin import dataset_input
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.registry.store import registry
from neurofold.registry.tracking import begin
from neurofold.registry.webhook import announce
from neurofold.report.service.findings import Findings
from neurofold.report.service.page import render
from neurofold.signal.quality import PROFILE
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from neurofold.storage.last_looks import Look, Standing, last_looks, write_look
from neurofold.storage.workspace import Workspace, write_json
from neurofold.study.load import changed
from neurofold.targets.base import Target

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
    entries = answer_log.read(named.name)
    late = LateLabels(
        labels, named.package.trained.info.study.target.label, [one for one in entries if not one.shadow]
    )
    service = _Service(workspace, named, model == named.name, entries, late)
    if entries.skipped:
        message = f"{entries.skipped} lines or files of the log are damaged or no answers, and were skipped."
        service.notices.append(Notice("damaged-log", message))
    findings = service.findings(answer_log.place, by, datetime.now(UTC) - timedelta(wait_days))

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


class _Service:
    """A model's answers, each judged by the version that gave it."""

    def __init__(
        self,
        workspace: Workspace,
        named: OpenedModel,
        every_version: bool,
        entries: Sequence[LoggedAnswer],
        late: LateLabels,
    ) -> None:
        self.workspace, self.named, self.entries, self.late = workspace, named, entries, late
        self.is_registered = named.source == f"{named.name}/{named.version}"
        self.every_version = every_version and self.is_registered
        self.served = {one.id: one for one in entries if not one.shadow}
        self.notices: list[Notice] = []
        self._opened: dict[int, OpenedModel | None] = {named.version: named}

    def findings(self, log: str, by: By, labelled_until: datetime) -> Findings:
        wanted = [one for one in self.served.values() if self._wants(one.version)]
        if others := len(self.served) - len(wanted):
            self.notices.append(Notice("other-versions", f"{others} answers of other versions are left out."))
        reviews, standing, past, labelled = [], [], [], set()
        for number in sorted({one.version for one in wanted}):
            if not (opened := self._open(number)):
                continue
            trained, card = opened.package.trained, card_of(opened.package.context)
            table = self._table([one for one in wanted if one.version == number], trained.info.target)
            profiles, rate = trained.info.profiles, trained.info.study.prediction.unfamiliar_rate
            subjects = min(len(profiles) or math.inf, card.subjects) if card else len(profiles)
            judged = (
                number,
                table,
                _scoring(opened),
                card,
                UsualInputs(profiles, subjects, trained.heeds_gain, rate),
            )
            reviews.append(review(*judged, by))
            labelled |= set(labelled_in(table)["subject"])
            if card is None or card.mistakes is None:
                message = f"Version {number} has no record of tested recordings, and so no alarm of accuracy."
                self.notices.append(Notice("no-card-figures", message))
            # A version that has been replaced gives no further answers, so its alarms could never end.
            in_service = number in (self.named.version, wanted[-1].version)
            for alarm in alarms_of(*judged, labelled_until):
                if alarm.ended is None and in_service:
                    standing.append(alarm)
                else:
                    past.append(alarm.model_copy(update={"ended": alarm.ended or table["time"].iloc[-1]}))
        shadows = self._shadows()
        return Findings(
            name=self.named.name,
            version=self.named.version,
            log=log,
            by=by,
            simulated=self.named.package.lineage.simulated,
            answers=len(wanted),
            cases=len({_case(one) for one in wanted if not one.refused}),
            labelled=len(labelled),
            alarms=standing,
            past_alarms=past,
            versions=reviews,
            shadows=shadows,
            unused_labels=self.late.to_json(),
            warnings=[*self.notices, *self.late.notices],
        )

    def _shadows(self) -> list[Shadowing]:
        pairs, found = defaultdict(list), []
        for one in self.entries:
            if one.shadow and (served := self.served.get(one.id)):
                pairs[served.version, one.version].append(one)
        for (number, shadow), answers in sorted(pairs.items()):
            if not (self._wants(number) or self._wants(shadow)):
                continue
            opened = self._open(number) if self.is_registered else self.named
            if opened is None:
                continue
            target = opened.package.trained.info.target
            try:
                tables = [
                    self._table(each, target) for each in ([self.served[one.id] for one in answers], answers)
                ]
            except InputError:
                message = f"Version {number} and its shadow, version {shadow}, predict different things."
                self.notices.append(Notice("other-task", message))
                continue
            found.append(shadowing(number, shadow, tables[0], tables[1], _scoring(opened)))
        return found

    def _wants(self, number: int) -> bool:
        return self.every_version or number == self.named.version

    def _open(self, number: int) -> OpenedModel | None:
        if number not in self._opened:
            try:
                self._opened[number] = open_model(f"{self.named.name}/{number}", self.workspace)
            except InputError as error:
                self._opened[number] = None
                self.notices.append(
                    Notice("version-gone", f"Its answers are not judged: {error.source} {error.cause}.")
                )
        return self._opened[number]

    def _table(self, answers: Sequence[LoggedAnswer], target: Target) -> pd.DataFrame:
        rows = []
        for one in answers:
            predictions = {} if one.refused else target.row_of(one.label, one.probabilities, one.values)
            if predictions is None:
                cause = f"{target.task}, and the log's answer {one.id} does not"
                raise InputError(f"{one.model}/{one.version}", cause, "Give the log that this model wrote.")
            facts = one.model_dump(include={"id", "refused", "uncertain"})
            facts |= {
                "time": one.time.astimezone(UTC),
                "subject": _case(one),
                "unfamiliar": "unfamiliar" in one.warnings,
            }
            rows.append(
                facts
                | dict(zip(PROFILE, one.profile or [math.nan] * len(PROFILE), strict=True))
                | predictions
            )
        return pd.DataFrame(rows).join(self.late.truth([one.id for one in answers], target))


def _case(answer: LoggedAnswer) -> str:
    return f"case {answer.case}" if answer.case else f"id {answer.id}"


def _scoring(opened: OpenedModel) -> Scoring:
    """With intervals, even if the study left them out."""
    info = opened.package.trained.info
    return scoring_of(changed(info.study, {"evaluation.resamples": 1}), info.classes)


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
        standing[key] = Standing(version=alarm.version, kind=alarm.kind, announced=told)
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
