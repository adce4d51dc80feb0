"""Step 4: metrics over the held-out predictions, and the report."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from neurofold._internal.process import memory_returned
from neurofold._internal.progress import log_step
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.scoring import scoring_of, summarise_levels
from neurofold.evaluation.service.figures import card_figures
from neurofold.evaluation.summary import Summary
from neurofold.registry.files import CARD
from neurofold.registry.folds import log_fold_answers
from neurofold.registry.tracking import Run, tracked
from neurofold.report.analyses.training.trials import TrialsAnalysis
from neurofold.steps.train import TrainingResult, train
from neurofold.steps.validate import REPORTS, report_key
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from neurofold.training.outcome import held_out

REPORT, METRICS, METHODS = "report.html", "metrics.json", "methods.txt"
MANY_SEGMENTS = 1_000_000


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
        document = self.summary.to_json()
        document["warnings"][:0] = map(asdict, self.training.prepared.cohort.unlike_archive)
        return {
            "run_id": self.training.run_id,
            "report": str(self.report),
            "model_card": str(self.card),
            "folds": self.training.to_json()["folds"],
            **document,
        }


def evaluate(study: Study, workspace: Workspace, training: TrainingResult | None = None) -> EvaluationResult:
    """Score the folds and write the report. Trains first, unless given that step's result."""
    training = training or train(study, workspace)
    cohort = training.prepared.cohort
    with tracked(workspace, cohort, "evaluate") as run:
        key, reused = report_key(cohort), True
        while (folder := workspace.fetch(REPORTS, key)) is None:
            reused = False
            large = sum(one.segments for one in training.prepared.summaries.values()) > MANY_SEGMENTS
            memory = memory_returned() if large else nullcontext()
            # The matrices are small, so further threads of BLAS would only spin, and slow a busy machine.
            with workspace.publish(REPORTS, key) as new, memory, threadpool_limits(1, "blas"):
                _write(new, training, workspace)
        summary = Summary.model_validate_json((folder / METRICS).read_bytes())
        run.once("evaluated", key, partial(_log, run, summary, folder))
    log_step(
        "evaluate", f"metrics by {', '.join(summary.levels)}, and the report{' (reused)' if reused else ''}"
    )
    return EvaluationResult(training, summary, folder)


def _log(run: Run, summary: Summary, folder: Path) -> None:
    run.log_summary(summary, folder)
    log_fold_answers(run, summary)


def _write(folder: Path, training: TrainingResult, workspace: Workspace) -> None:
    from neurofold.report.methods import methods
    from neurofold.report.pages.card import render_card
    from neurofold.report.pages.files import evidence_of, summarise, write_tables
    from neurofold.report.pages.study import render_report
    from neurofold.report.paper import checklist, participants
    from neurofold.report.presentation import presentation_of
    from neurofold.report.results import Results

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
    evidence = evidence_of(results)
    evidence.append(("participants", participants.section(results)))
    sections = [section for _, section in evidence + chosen]
    summary = summarise(results, evidence, chosen, prepared.plan.notices)
    context = presentation_of(results).answer_context() or AnswerContext()
    figures = card_figures(results.answers, summary, scoring_of(study, cohort.classes))
    summary = summary.model_copy(update={"norms": context.model_copy(update={"figures": figures})})
    sections.append(checklist.section(results, summary))
    (folder / METRICS).write_text(summary.model_dump_json(indent=1), encoding="utf-8")
    (folder / REPORT).write_text(render_report(results, summary, sections, folder), encoding="utf-8")
    (folder / CARD).write_text(render_card(results, summary), encoding="utf-8")
    (folder / METHODS).write_text(methods(results, summary) + "\n", encoding="utf-8")
    write_tables(folder, results, sections)
