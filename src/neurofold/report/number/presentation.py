"""What the pages and files of a run say where a number is predicted."""

from typing import Any

import numpy as np
import pandas as pd

from neurofold._internal.text import markdown
from neurofold.data.cohort import Member
from neurofold.errors import Notice
from neurofold.evaluation.number_scoring import COVERAGE, MARGIN, PREDICTED, TRUE
from neurofold.evaluation.summary import Summary
from neurofold.report.charts.plots import CHANCE, colour, figure
from neurofold.report.markdown import markdown_table
from neurofold.report.number.agreement import agreement, within_subjects
from neurofold.report.presentation import CardParts, MethodsParts, Presentation, tested_on
from neurofold.report.section import Block, Picture, Section, Table, Tile
from neurofold.report.wording import METRIC_NAMES, number, span, with_interval
from neurofold.targets.number import HIGH, LOW

NO_INTERVAL = Notice(
    "uncalibrated",
    f"Answers have no interval: one of {COVERAGE:.0%} takes nine training subjects that were set aside from "
    "fitting. Add subjects, or see training.validation_share.",
)


class NumberPresentation(Presentation):
    """Predicted against true values, and the intervals of the answers."""

    @property
    def _name(self) -> str:
        return self.results.study.target.label

    def verdict(self, summary: Summary) -> str:
        level, name = summary.levels[summary.level], self._name
        if "r2" not in level.intervals:
            claim = f"Too few subjects were tested to say how reliably the model predicts {name}."
        elif level.intervals["r2"][0] > 0:
            claim = f"The model predicts {name} better than the cohort's mean does."
        else:
            claim = f"This run does not show that the model predicts {name} better than the cohort's mean."
        simulated = "On simulated data: " if summary.simulated else ""
        chance = summary.evidence["baselines"]["chance"]["mae"]
        return (
            f"{simulated}{claim} Tested on {tested_on(self.results)}, it was off by "
            f"{number(level.metrics['mae'])} on average, where always giving the mean is off by "
            f"{number(chance)}."
        )

    def tiles(self, summary: Summary) -> list[Tile]:
        metrics, bounds = summary.levels[summary.level].metrics, summary.levels[summary.level].intervals
        return [
            (
                METRIC_NAMES[name],
                number(value),
                f"95% interval {span(bounds[name])}" if name in bounds else "",
            )
            for name, value in metrics.items()
        ]

    def performance(self) -> list[Section]:
        results, shown = self.results, self.results.scoring.shown
        overall = {"Metric": [METRIC_NAMES[metric] for metric in shown]}
        for key, level in reversed(results.levels.items()):
            overall[f"By {key} (n = {level.count:,})"] = [with_interval(level, metric) for metric in shown]
        folds = pd.DataFrame(results.levels[results.level].per_fold, dtype=float).T
        caption = (
            "Over all held-out predictions. In brackets, 95% intervals over subjects; they leave out the "
            "variation between trainings."
        )
        blocks: list[Block] = [
            self._against_truth(),
            Table(pd.DataFrame(overall), caption),
            Table(
                folds.rename(columns=METRIC_NAMES).reset_index(names="Fold"),
                f"Each fold, by {results.level}.",
            ),
        ]
        return [Section("Performance", blocks)]

    def _against_truth(self) -> Picture:
        points = self.results.levels[self.results.level].plots["values"]
        drawn, (axes,) = figure(height=4.2, width=5)
        axes.plot(points["true"], points["predicted"], "o", color=colour(0), ms=4, alpha=0.7)
        axes.axline((points["true"][0],) * 2, slope=1, **CHANCE)
        axes.set(xlabel=f"True {self._name}", ylabel=f"Predicted {self._name}")
        axes.set_aspect("equal", "datalim")
        caption = (
            f"Each held-out {self.results.level}. On the dashed line a prediction is right. A model that is "
            "unsure stays near the mean, so it puts high values too low and low values too high."
        )
        return Picture(drawn, caption)

    def evidence(self) -> dict[str, Section]:
        sections = {
            "agreement": agreement(self.results),
            "within_subjects": within_subjects(self.results),
            "baselines": self._against_chance(),
            "answers": self._intervals(),
        }
        return {key: section for key, section in sections.items() if section}

    def _against_chance(self) -> Section:
        results = self.results
        table = results.at(results.level)
        chance = results.scoring.score(table.assign(**{PREDICTED: table[TRUE].mean()}))
        rows = {"The model": results.levels[results.level].metrics, "The mean": chance}
        shown = pd.DataFrame(rows, dtype=float).T.rename(columns=METRIC_NAMES).reset_index(names="")
        text = f"The mean is that of the tested {results.level}s, given for each of them."
        return Section("Against chance", [text, Table(shown)], {"level": results.level, "chance": chance})

    def _intervals(self) -> Section:
        calibration, level = self.results.calibration, self.results.answer_level
        given = self.results.answers[level].dropna(subset=LOW)
        values = {
            "level": level,
            "calibrated": calibration is not None,
            "margin": calibration and calibration.parameters[MARGIN],
            "coverage": float(given[TRUE].between(given[LOW], given[HIGH]).mean()) if len(given) else None,
        }
        notices = () if calibration else (NO_INTERVAL,)
        return Section("The interval of an answer", [_interval_in_words(values)], values, notices=notices)

    def truth_cells(self, member: Member) -> dict[str, str]:
        return {self._name: member.entry.label or ""}

    def stratum_names(self) -> list[str]:
        return [f"{place} third of {self._name}" for place in ("low", "middle", "high")]

    def label_names(self) -> tuple[str, list[str]]:
        return "Target", [self._name]

    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="label")

    def card(self, summary: Summary) -> CardParts:
        level, chance = summary.levels[summary.level], summary.evidence["baselines"]["chance"]
        rows = [(METRIC_NAMES[m], with_interval(level, m), number(chance[m], 3)) for m in level.metrics]
        truth = self.results.at(summary.level)[TRUE]
        return CardParts(
            use=f"predicting {self._name}",
            figures=markdown_table(
                [f"Held out, by {summary.level}", "Model (95% interval)", "The mean"], rows
            ),
            limit=f"It was tested on values of {self._name} from {np.min(truth):g} to {np.max(truth):g}.",
            answers=[markdown(_interval_in_words(summary.evidence["answers"]))],
        )

    def methods(self, summary: Summary) -> MethodsParts:
        study = self.results.final_study
        training, testing = ["The loss was the squared error."], []
        if study.training.equal_subjects:
            training.append("Subjects counted alike.")
        if self.results.calibration:
            testing.append(
                f"The {COVERAGE:.0%} interval of a prediction is conformal, from the errors of training "
                "subjects that were held out from fitting."
            )
        if any(level.intervals for level in summary.levels.values()):
            testing.append(
                f"The figures' 95% intervals are by the jackknife over {self.results.cohort.unit}s."
            )
        return MethodsParts(f"each with its {self._name}", training, testing)


def _interval_in_words(values: dict[str, Any]) -> str:
    if not values["calibrated"]:
        return "An answer is a value, without an interval."
    text = (
        f"An answer is a value with a {COVERAGE:.0%} interval, which reaches up to {values['margin']:.3g} "
        "to either side. That comes from the errors of training subjects that were held out from fitting."
    )
    if values["coverage"] is not None:
        share = f"{values['coverage']:.0%} of the tested {values['level']}s"
        text += f" The folds' intervals held the true value for {share}."
    return text
