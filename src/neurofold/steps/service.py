"""A model's log of answers, with each answer judged by the version that gave it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

import pandas as pd

from neurofold.data.late_labels import LateLabels
from neurofold.data.preprocessing.axes import band_names
from neurofold.errors import InputError, Notice
from neurofold.evaluation.scoring import Scoring, scoring_of
from neurofold.evaluation.service.alarms import UsualInputs
from neurofold.evaluation.service.figures import card_of
from neurofold.evaluation.service.review import (
    By,
    Expected,
    Shadowing,
    alarms_of,
    labelled_in,
    review,
    shadowing,
)
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.report.service.findings import Findings
from neurofold.signal.quality import PROFILE
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from neurofold.targets.base import Target


class Service:
    """Of every version in the log, or only of the one that is named. An export knows no other."""

    def __init__(
        self,
        workspace: Workspace,
        named: OpenedModel,
        every_version: bool,
        log: AnswerLog,
        labels: str | None,
    ) -> None:
        self.workspace, self.named, self.log, self.entries = workspace, named, log, log.read(named.name)
        self.is_registered = named.source == f"{named.name}/{named.version}"
        self.every_version = every_version and self.is_registered
        self.served = {one.id: one for one in self.entries if not one.shadow}
        self.late = LateLabels(labels, named.package.trained.info.study.target, list(self.served.values()))
        self.notices: list[Notice] = []
        self._opened: dict[int, OpenedModel | None] = {named.version: named}
        if skipped := self.entries.skipped:
            message = f"Lines or files of the log that are damaged or no answers were skipped: {skipped}."
            self.notices.append(Notice("damaged-log", message))

    def findings(self, by: By, labelled_until: datetime) -> Findings:
        """Answers after `labelled_until` play no part in the alarm of accuracy."""
        wanted = [one for one in self.served.values() if self._wants(one.version)]
        if others := len(self.served) - len(wanted):
            self.notices.append(Notice("other-versions", f"{others} answers of other versions are left out."))
        reviews, standing, past, labelled = [], [], [], set()
        for number in sorted({one.version for one in wanted}):
            if not (opened := self._open(number)):
                continue
            expected, target = _expected(opened), opened.package.trained.info.target
            table = self._table([one for one in wanted if one.version == number], target)
            reviews.append(review(table, expected, by))
            labelled |= set(labelled_in(table)["subject"])
            if not expected.scoring.mistake:
                message = (
                    f"No one outcome refutes an answer of version {number}, so it has no alarm of accuracy. "
                    "Compare its figures with the card's, and label every case, not only those with an event."
                )
                self.notices.append(Notice("no-accuracy-alarm", message))
            elif expected.card is None or expected.card.mistakes is None:
                message = f"Version {number} has no record of tested recordings, and so no alarm of accuracy."
                self.notices.append(Notice("no-card-figures", message))
            # A version that has been replaced gives no further answers, so its alarms could never end.
            in_service = number in (self.named.version, wanted[-1].version)
            for alarm in alarms_of(table, expected, labelled_until):
                if alarm.ended is None and in_service:
                    standing.append(alarm)
                else:
                    past.append(alarm.model_copy(update={"ended": alarm.ended or table["time"].iloc[-1]}))
        shadows = self._shadows()
        return Findings(
            name=self.named.name,
            version=self.named.version,
            log=self.log.place,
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


def _expected(opened: OpenedModel) -> Expected:
    trained, card = opened.package.trained, card_of(opened.package.context)
    profiles, rate = trained.info.profiles, trained.info.study.prediction.unfamiliar_rate
    # A subject's recordings are alike, so they tell less of the usual range than their number suggests.
    subjects = min(len(profiles) or math.inf, card.subjects) if card else len(profiles)
    usual = UsualInputs(
        profiles, subjects, trained.heeds_gain, rate, band_names(trained.info.study.preprocessing)
    )
    return Expected(opened.version, _scoring(opened), card, usual)


def _scoring(opened: OpenedModel) -> Scoring:
    """With intervals, even if the study left them out."""
    info = opened.package.trained.info
    return scoring_of(changed(info.study, {"evaluation.resamples": 1}), info.classes)
