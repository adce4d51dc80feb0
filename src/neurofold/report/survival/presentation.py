"""What the pages and files of a run say where the time to an event is predicted."""

from typing import Any

import pandas as pd

from neurofold._internal.text import markdown
from neurofold.data.cohort import Member
from neurofold.errors import Notice
from neurofold.evaluation.summary import Summary
from neurofold.evaluation.survival.curves import EVENT, LANDMARK, time_name
from neurofold.evaluation.survival.survival_scoring import BRIER, CONCORDANCE
from neurofold.report.markdown import markdown_table
from neurofold.report.presentation import CardParts, MethodsParts, Presentation, tested_on
from neurofold.report.section import Block, Section, Table, Tile
from neurofold.report.survival.figures import (
    brier_over_time,
    calibration_by_risk,
    kaplan_meier_by_risk,
    without_model,
)
from neurofold.report.wording import METRIC_NAMES, number, span, with_interval
from neurofold.targets.follow_up import time_and_event

UNCALIBRATED = Notice(
    "uncalibrated",
    "The curves are not calibrated, as no training subjects were set aside from fitting, so they may be too "
    "sure. Add subjects, or see training.validation_share.",
)


class SurvivalPresentation(Presentation):
    """Risks are judged by their order, and curves by their errors over time."""

    @property
    def _name(self) -> str:
        return self.results.study.target.label

    @property
    def _events(self) -> int:
        """How many of the tested subjects had the event."""
        rows = self.results.at(self.results.level)
        return rows.loc[rows[EVENT] == 1, "subject"].nunique()

    @property
    def _compared(self) -> str:
        """A sentence with a space before it, if the labels have a clock."""
        if LANDMARK not in self.results.predictions:
            return ""
        origin = dict(self.results.study.target)["origin"]
        return (
            f" Subjects were compared only at the same time since {origin}, so that time counts for nothing."
        )

    def verdict(self, summary: Summary) -> str:
        value, bounds = summary.levels[summary.level].metrics[CONCORDANCE], self._against_chance()
        if bounds is None:
            claim = "Too few subjects were tested to say whether the model tells who has the event sooner."
        elif bounds[0] > 0.5:
            claim = "The model tells who has the event sooner better than chance."
        else:
            claim = "This run does not show that the model tells who has the event sooner."
        simulated = "On simulated data: " if summary.simulated else ""
        return (
            f"{simulated}{claim} Tested on {tested_on(self.results)}, of which {self._events:,} had the "
            f"event, its concordance was {number(value)}, where guessing gives 0.50.{self._compared}"
        )

    def _against_chance(self) -> tuple[float, float] | None:
        results = self.results
        return results.scoring.chance_interval(results.at(results.level), len(results.folds))

    def tiles(self, summary: Summary) -> list[Tile]:
        level, brier = summary.levels[summary.level], summary.evidence["brier"]
        bounds = level.intervals.get(CONCORDANCE)
        note = f"95% interval {span(bounds)}" if bounds else ""
        tiles = [(METRIC_NAMES[CONCORDANCE], number(level.metrics[CONCORDANCE]), note)]
        if brier:
            rival = without_model(self.results.predictions).lower()
            note = f"{rival}: {number(brier['integrated_kaplan_meier'], 3)}"
            tiles.append((METRIC_NAMES[BRIER], number(brier["integrated"], 3), note))
        return [*tiles, ("Events", f"{self._events:,}", f"of the tested {self.results.cohort.unit}s")]

    def performance(self) -> list[Section]:
        results = self.results
        overall = [
            {"By": key, "Count": level.count, "Concordance": with_interval(level, CONCORDANCE)}
            for key, level in reversed(results.levels.items())
        ]
        folds = pd.DataFrame(results.levels[results.level].per_fold, dtype=float).T
        caption = (
            "Concordance is the share of pairs of subjects in which the one whose event came first had the "
            "higher risk. A pair counts only if follow-up shows which came first. In brackets, 95% intervals "
            "over subjects; they leave out the variation between trainings, and so are too narrow for a "
            f"model near chance.{self._compared}"
        )
        blocks: list[Block] = [
            kaplan_meier_by_risk(results.at(results.level), self._name, results.level),
            Table(pd.DataFrame(overall), caption),
            Table(folds.rename(columns=METRIC_NAMES).reset_index(names="Fold"), f"By {results.level}."),
        ]
        return [Section("Performance", blocks)]

    def evidence(self) -> dict[str, Section]:
        level, calibration = self.results.answer_level, self.results.calibration
        table, calibrated = self.results.answers[level], bool(calibration and calibration.subjects)
        blocks, values = calibration_by_risk(table, self._name)
        values |= {"level": level, "calibrated": calibrated}
        notices = () if calibrated else (UNCALIBRATED,)
        return {
            "brier": brier_over_time(table, self._name, level),
            "answers": Section("Calibration", [self._answer(values), *blocks], values, notices=notices),
        }

    def _answer(self, values: dict[str, Any]) -> str:
        end = time_name(dict(self.results.study.target)["times"][-1])
        text = (
            f"An answer is the chance of no event at each time up to {end} ({self._name}), and the median "
            "time if that chance falls to one half. All curves have one shape: hazards are taken as "
            "proportional."
        )
        if values["calibrated"]:
            text += " How far they differ was fitted on training subjects that were held out from fitting."
        return text

    def truth_cells(self, member: Member) -> dict[str, str]:
        if len(member.labels.names) != 1:
            return {}
        time, event = time_and_event(*member.labels.names)
        return {self._name: f"{time:f}", "end of follow-up": "event" if event else "censored"}

    def stratum_names(self) -> list[str]:
        return ["early event", "late event", "censored"]

    def label_names(self) -> tuple[str, list[str]]:
        return "Target", [self._name]

    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="label").astype({EVENT: "Int8"})

    def card(self, summary: Summary) -> CardParts:
        rows = [
            (METRIC_NAMES[CONCORDANCE], with_interval(summary.levels[summary.level], CONCORDANCE), "0.500")
        ]
        if brier := summary.evidence["brier"]:
            given = with_interval(summary.answers[brier["level"]], BRIER)
            rows.append((METRIC_NAMES[BRIER], given, number(brier["integrated_kaplan_meier"], 3)))
        return CardParts(
            use=f"the time to an event ({self._name})",
            figures=markdown_table(
                ["Held out", "Model (95% interval)", without_model(self.results.predictions)], rows
            ),
            limit=f"Its figures rest on {self._events:,} events, and take censoring as unrelated to risk.",
            answers=[markdown(self._answer(summary.evidence["answers"]))],
        )

    def methods(self, summary: Summary) -> MethodsParts:
        training = [
            "The loss was the likelihood of proportional hazards over the training set's Nelson-Aalen "
            "hazard, and any ridge regression was fitted to martingale residuals."
        ]
        testing = [
            "Risks were judged by Harrell's concordance over pairs of different subjects, and curves by the "
            f"Brier score, weighted by the inverse probability of censoring.{self._compared}"
        ]
        if summary.evidence["answers"]["calibrated"]:
            testing.append(
                "Curves came from a Cox model of the risk with Breslow's baseline, fitted on training "
                "subjects that were held out from fitting."
            )
        if any(level.intervals for level in summary.levels.values()):
            testing.append(
                f"The figures' 95% intervals are by the jackknife over {self.results.cohort.unit}s."
            )
        return MethodsParts(
            f"each with its time to the event or to censoring ({self._name})", training, testing
        )
