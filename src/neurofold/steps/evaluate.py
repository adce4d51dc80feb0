"""Step 4: metrics over the held-out predictions, and the report."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from neurofold.evaluation.pooling import at_level, probability_columns
from neurofold.evaluation.summary import Summary, cautions, summarise_levels
from neurofold.progress import log_step
from neurofold.registry.package import CARD
from neurofold.registry.tracking import tracked
from neurofold.report.analyses.trials import TrialsAnalysis
from neurofold.steps.train import TrainingResult, train
from neurofold.steps.validate import REPORTS, report_key
from neurofold.storage.tables import write_table
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from neurofold.training.outcome import held_out

REPORT, METRICS, METHODS = "report.html", "metrics.json", "methods.txt"


@dataclass(frozen=True)
class EvaluationResult:
    """The result of evaluate. `folder` is on this machine, and holds the report, metrics and tables."""

    training: TrainingResult
    summary: Summary
    folder: Path

    @property
    def report(self) -> Path:
        """The HTML report."""
        return self.folder / REPORT

    @property
    def card(self) -> Path:
        """The model card."""
        return self.folder / CARD

    def to_json(self) -> dict[str, Any]:
        """What `evaluate --json` prints."""
        summary = self.summary
        return {
            "run_id": self.training.run_id,
            "report": str(self.report),
            "model_card": str(self.card),
            "simulated": summary.simulated,
            "classes": list(summary.classes),
            "folds": self.training.to_json()["folds"],
            "counts": {name: level.count for name, level in summary.levels.items()},
            "metrics": summary.metrics,
            "intervals": {name: level.intervals for name, level in summary.levels.items()},
            "fold_metrics": {name: level.per_fold for name, level in summary.levels.items()},
            "analyses": summary.analyses,
            "evidence": summary.evidence,
            "warnings": [asdict(notice) for notice in summary.notices],
        }


def evaluate(study: Study, workspace: Workspace, training: TrainingResult | None = None) -> EvaluationResult:
    """Score the folds and write the report. Trains first, unless given that step's result."""
    training = training or train(study, workspace)
    cohort = training.prepared.cohort
    with tracked(workspace, cohort, "evaluate") as run:
        key, reused = report_key(cohort), True
        while (folder := workspace.fetch(REPORTS, key)) is None:
            reused = False
            with workspace.publish(REPORTS, key) as new:
                _write(new, training, workspace)
        summary = Summary.model_validate_json((folder / METRICS).read_bytes())
        run.once("evaluated", key, partial(run.log_results, summary.metrics, folder))
    log_step("evaluate", f"metrics by {', '.join(summary.levels)}, and the report{' (reused)' * reused}")
    return EvaluationResult(training, summary, folder)


def _write(folder: Path, training: TrainingResult, workspace: Workspace) -> None:
    from neurofold.report.card import render_card
    from neurofold.report.evidence import answers, audit, baselines, slices
    from neurofold.report.methods import methods
    from neurofold.report.norms import norms_of
    from neurofold.report.results import Results
    from neurofold.report.study_report import render_report

    prepared = training.prepared
    cohort, study = prepared.cohort, prepared.cohort.study
    predictions = held_out(training.folds)
    levels = summarise_levels(predictions, study, cohort.classes, cohort.has_subjects)
    results = Results(
        workspace, cohort, prepared.summaries, training.folds, training.final, predictions, levels
    )
    analyses = list(study.evaluation.analyses)
    if study.search and TrialsAnalysis() not in analyses:
        analyses.append(TrialsAnalysis())
    chosen = [(spec.name, spec.resolve()(spec, results)) for spec in analyses]
    always = {"baselines": baselines, "answers": answers, "audit": audit, "slices": slices}
    evidence = [(name, module.section(results)) for name, module in always.items()]
    sections = [section for _, section in evidence + chosen]
    summary = Summary(
        classes=cohort.classes,
        simulated=cohort.simulated,
        levels=levels,
        calibration=results.calibration,
        norms=norms_of(results),
        notices=(
            *cohort.notices,
            *prepared.plan.notices,
            *cautions(predictions, study, cohort.classes),
            *(n for s in sections for n in s.notices),
        ),
        analyses={name: section.values for name, section in chosen if section.values},
        evidence={name: section.values for name, section in evidence if section.values},
    )
    (folder / METRICS).write_text(summary.model_dump_json(indent=1), encoding="utf-8")
    (folder / REPORT).write_text(render_report(results, summary, sections), encoding="utf-8")
    (folder / CARD).write_text(render_card(results, summary), encoding="utf-8")
    (folder / METHODS).write_text(methods(results, summary) + "\n", encoding="utf-8")
    headings = dict(
        zip(probability_columns(len(cohort.classes)), (f"p_{name}" for name in cohort.classes), strict=True)
    )
    for level in list(levels)[1:]:
        table = at_level(study.evaluation.pooling, predictions, level).rename(columns=headings)
        write_table(table.assign(label=[cohort.classes[i] for i in table["label"]]), folder / f"{level}s.csv")
    for section in sections:
        for name, table in section.exports.items():
            write_table(table, folder / name)
