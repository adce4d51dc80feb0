"""The report of one stored model on a labelled cohort that it was not trained on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import Fold, whole
from neurofold.data.folds.protocols import GivenSplit
from neurofold.data.preprocessing.shards import ShardSummary
from neurofold.errors import Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.scoring import summarise_levels
from neurofold.evaluation.summary import Summary
from neurofold.report.evidence import added_value
from neurofold.report.page import render_page
from neurofold.report.pages.files import Named, evidence_of, summarise, write_tables
from neurofold.report.presentation import opening_tiles, presentation_of
from neurofold.report.results import Results
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from neurofold.training.model_info import ModelInfo
from neurofold.training.outcome import Outcome, held_out

if TYPE_CHECKING:
    from neurofold.training.trained import Trained

ANALYSES = ("detection", "pooling-lengths")
"""Those of a study that lead its report, and need nothing but predictions."""


@dataclass(frozen=True)
class Tested(Outcome):
    """A stored model as a fold that trained on nobody here. It keeps the calibration that it has."""

    trained: "Trained" = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    p_values: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def info(self) -> ModelInfo:
        return self.trained.info

    def table(self, name: str) -> pd.DataFrame | None:
        return {"predictions": self.predictions, "familiarity": self.p_values}.get(name)

    def calibration(self, study: Study, level: str) -> Calibration | None:
        return self.info.calibration

    def model(self) -> "Trained":
        return self.trained


def write_test_report(
    folder: Path,
    workspace: Workspace,
    cohort: Cohort,
    shards: dict[str, ShardSummary],
    trained: "Trained",
    predictions: pd.DataFrame,
    *,
    title: str,
    p_values: pd.DataFrame | None = None,
    sections: Named = (),
    notices: Sequence[Notice] = (),
) -> Summary:
    """Write report.html, metrics.json and the tables. Labels and classes are in the model's order."""
    # However the model was validated, these subjects are new to it.
    study = cohort.study.model_copy(update={"folds": GivenSplit()})
    cohort = replace(cohort, study=study)
    tested = Tested(
        Fold(name="test", train=(), test=whole(predictions)), "", folder, trained, predictions, p_values
    )
    rows = held_out([tested])
    levels = summarise_levels(rows, study, cohort.classes, cohort.has_subjects)
    results = Results(workspace, cohort, shards, (tested,), tested, rows, levels)
    chosen = [(s.name, s.resolve()(s, results)) for s in study.evaluation.analyses if s.name in ANALYSES]
    evidence = [*evidence_of(results), *sections]
    summary = summarise(results, evidence, chosen, notices)
    presentation = presentation_of(results)
    shown = [*(one for _, one in chosen), *presentation.performance(), *(one for _, one in evidence)]
    page = render_page(
        title,
        shown,
        answer=added_value.opened(presentation.verdict(summary), summary),
        tiles=opening_tiles(shown, results, summary),
        findings=[one.finding for _, one in evidence if one.finding],
        notices=summary.notices,
        simulated=summary.simulated,
        folder=folder,
        with_terms=True,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    (folder / "metrics.json").write_text(summary.model_dump_json(indent=1), encoding="utf-8")
    write_tables(folder, results, shown)
    return summary
