"""What readers' decisions changed, and the figures on the original labels beside those on the new."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from neurofold.data.decisions.agreement import Tally, tally
from neurofold.data.decisions.applying import of_study
from neurofold.errors import Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.pooling import counted
from neurofold.evaluation.scoring import summarise_answers, summarise_levels
from neurofold.evaluation.summary import Level, Summary
from neurofold.report.results import Results
from neurofold.report.section import Block, Points, Section, Table
from neurofold.report.wording import METRIC_NAMES, number, span
from neurofold.study.schema import Study
from neurofold.training.model_info import ModelInfo
from neurofold.training.outcome import Outcome, held_out

KEY, TITLE = "decisions", "Readers' decisions"
COLUMNS = ("Figure", "Original labels", "Corrected labels")
CAPTION = "The same held-out predictions, on both sets of labels"
FLATTERY = (
    "Correcting what a model disputes flatters it, since the errors that it shares with the labels stay. "
    "Quote the figures on the original labels too."
)
LEFT_OUT = "The recordings that readers left out count in neither."


@dataclass(frozen=True)
class _Uncorrected(Outcome):
    """A fold whose predictions stand beside the original labels."""

    own: Outcome = field(repr=False)
    predictions: pd.DataFrame | None = field(repr=False)

    @property
    def info(self) -> ModelInfo:
        return self.own.info

    def table(self, name: str) -> pd.DataFrame | None:
        return self.predictions if name == "predictions" else self.own.table(name)

    def calibration(self, study: Study, level: str) -> Calibration | None:
        return self.own.calibration(study, level)


def section(results: Results) -> Section:
    """Empty without a table."""
    applied = results.cohort.decisions
    if not applied.rows:
        return Section(TITLE, [])
    review = tally(of_study(applied.rows, results.study))
    values = {"summary": applied.sentence(), **applied.to_json(), **review.model_dump(mode="json")}
    del values["table"]  # A report is reused wherever its data is moved to.
    values |= _both(results) if applied.changes else {}
    blocks: list[Block] = [applied.sentence()]
    if rows := side_by_side(values):
        blocks.append(Table(pd.DataFrame(rows, columns=COLUMNS), f"{CAPTION}, with 95% intervals."))
    warning = " ".join([applied.sentence(), FLATTERY, *([LEFT_OUT] if applied.left_out else [])])
    blocks += [warning.removeprefix(applied.sentence()).strip()] if applied.changes else []
    blocks += [Points(said)] if (said := review.sentences()) else []
    notices = (Notice("corrected-labels", warning),) if applied.changes else ()
    finding = f"{rows[1][0]}: {rows[1][1]} on the original labels, {rows[1][2]} as corrected." if rows else ""
    return Section(TITLE, blocks, values, notices=notices, finding=finding)


def side_by_side(values: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The rows under `COLUMNS`, from the section's values. None if no label was corrected."""
    if "original_labels" not in values:
        return []

    def cell(side: dict[str, Any], metric: str) -> str:
        bounds = span(side["intervals"].get(metric))
        return number(side["metrics"].get(metric), 3) + (f" ({bounds})" if bounds else "")

    before, after = values["original_labels"], values["corrected_labels"]
    rows = [(METRIC_NAMES[name], cell(before, name), cell(after, name)) for name in values["shown"]]
    return [(f"{values['level'].title()}s", f"{before['count']:,}", f"{after['count']:,}"), *rows]


def without_names(values: dict[str, Any]) -> list[str]:
    """The readers' agreement and the shares that they corrected."""
    return Tally.model_validate(values).sentences(named=False)


def _both(results: Results) -> dict[str, Any]:
    cohort = results.cohort
    folds = tuple(_Uncorrected(o.fold, o.key, o.folder, o, _uncorrected(results, o)) for o in results.folds)
    predictions = held_out(folds)
    if not len(counted(predictions)):
        return {}
    levels = summarise_levels(predictions, results.study, results.classes, cohort.has_subjects)
    # A subject may have one label on one side and two on the other.
    shared = [name for name in levels if name in results.levels]
    original = replace(results, folds=folds, predictions=predictions, levels=levels)
    sides = {"original_labels": original, "corrected_labels": results}
    figures = {
        name: _headline(side, shared).model_dump(include={"count", "metrics", "intervals"})
        for name, side in sides.items()
    }
    return {"level": shared[-1], "shown": list(results.scoring.facts.metrics), **figures}


def _uncorrected(results: Results, fold: Outcome) -> pd.DataFrame | None:
    rows = fold.table("predictions")
    if rows is None:
        return None
    places, truth = rows.groupby("recording", observed=True).indices, {}
    for member in results.cohort.members:
        if member.uncorrected is not None and (own := places.get(member.name)) is not None:
            for column, values in results.cohort.target.encode(member.original, rows.iloc[own]).items():
                if column not in truth:
                    truth[column] = rows[column].to_numpy(copy=True)
                truth[column][own] = values
    return rows.assign(**truth)


def _headline(results: Results, levels: Sequence[str]) -> Level:
    if list(results.levels) != levels:
        results = replace(results, levels={name: results.levels[name] for name in levels})
    answers = {level: summarise_answers(table, results.scoring) for level, table in results.answers.items()}
    return Summary(
        classes=results.classes,
        simulated=results.cohort.simulated,
        levels=results.levels,
        answers=answers,
        answer_level=results.answer_level,
    ).quoted
