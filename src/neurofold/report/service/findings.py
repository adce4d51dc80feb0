"""All that one look at a log found, and its wording for the page and the terminal."""

from typing import Any

from pydantic import BaseModel

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.service.alarms import Alarm
from neurofold.evaluation.service.review import By, Review, Shadowing
from neurofold.report.wording import METRIC_NAMES, listed, number, several, span

NAMES = METRIC_NAMES | {
    "brier": "Brier score",
    "overconfidence": "Overconfidence",
    "calibration_error": "Calibration error",
    "coverage": "Truths within the interval",
}


class Findings(BaseModel, frozen=True):
    """`version` is the one that the reference named. Shadows' answers are not among the counts."""

    format: int = 1
    name: str
    version: int
    log: str
    by: By
    simulated: bool
    answers: int
    cases: int
    labelled: int
    alarms: list[Alarm]
    past_alarms: list[Alarm]
    versions: list[Review]
    shadows: list[Shadowing]
    unused_labels: dict[str, list[dict[str, Any]]]
    warnings: list[Notice]

    def to_json(self) -> dict[str, Any]:
        """As plain values."""
        return self.model_dump(mode="json")

    @property
    def verdict(self) -> str:
        """The first sentence."""
        if self.alarms:
            return f"There is an alarm of {listed(sorted({alarm.kind for alarm in self.alarms}))}."
        if not self.answers:
            return f"The log holds no answer of {'this version' if self.shadows else self.name} to a caller."
        return "There is no alarm." if self.labelled else "There is no alarm of drift."

    @property
    def points(self) -> list[str]:
        """The sentences that follow it."""
        points = [f"Version {alarm.version}, {alarm.kind}. {alarm.message}" for alarm in self.alarms]
        if self.cases and not self.labelled:
            points.append("No case has a label, so accuracy is unknown.")
        elif self.labelled:
            doubt = " They may be a chosen few, such as the doubtful ones, and so unlike the rest."
            counted = f"{self.labelled:,} of {several(self.cases, 'case')} have a label."
            points.append(counted + doubt if self.labelled < self.cases else counted)
        return points + [_of_shadow(one) for one in self.shadows]


def shown(figure: Figure | None) -> str:
    """A figure with its interval in brackets, or a dash."""
    if figure is None:
        return number(None)
    return number(figure.value) + (f" ({span(figure.interval)})" if figure.interval else "")


def performance_rows(review: Review) -> list[list[str]]:
    """For each figure: its name, its value on the card, and its value in service."""
    card, now = review.card.performance if review.card else {}, review.overall.performance
    return [[NAMES[name], shown(card.get(name)), shown(now.get(name))] for name in card | now]


def _of_shadow(one: Shadowing) -> str:
    text = (
        f"The shadow, version {one.shadow}, disagrees with version {one.version} on "
        f"{len(one.disagreements):,} of {several(one.cases, 'case')}."
    )
    if one.difference:
        name, figure = next(iter(one.difference.items()))
        text += f" {NAMES[name]}, shadow less served, on {one.labelled:,} with a label: {shown(figure)}."
    return text
