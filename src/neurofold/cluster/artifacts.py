"""Results in the forms that the Kubeflow UI shows."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurofold._internal.text import markdown
from neurofold.registry.store import registry, tracking_uri
from neurofold.report.markdown import markdown_list
from neurofold.storage.access import without_credentials

if TYPE_CHECKING:
    from neurofold.data.cohort import Cohort
    from neurofold.evaluation.summary import Summary
    from neurofold.steps.predict import Predictions
    from neurofold.steps.register import Registration
    from neurofold.storage.workspace import Workspace


def write_page(artifact: Any, *paragraphs: str) -> None:
    Path(artifact.path).write_text("\n\n".join(filter(None, paragraphs)) + "\n", encoding="utf-8")


def run_link(workspace: Workspace, run_id: str) -> str:
    """The run's page, at the address by which people reach MLflow."""
    with registry(workspace) as client:
        experiment = client.get_run(run_id).info.experiment_id
    site = without_credentials(os.environ.get("NEUROFOLD_MLFLOW_UI_URL") or tracking_uri(workspace))
    return f"{site.rstrip('/')}/#/experiments/{experiment}/runs/{run_id}"


def record_figures(summary: Summary, metrics: Any, roc: Any, confusion: Any) -> None:
    """Metrics of every level; the curve and matrix of the coarsest. KFP draws one curve: the last class's."""
    for name, values in summary.metrics.items():
        for metric, value in values.items():
            if value is not None:
                metrics.log_metric(f"{name}_{metric}", value)
    level = summary.levels[summary.level]
    for positive, curve in list(level.roc.items())[-1:]:
        roc.log_roc_curve(curve.false_positive_rate, curve.true_positive_rate, curve.thresholds)
        roc.metadata["positive_class"] = positive
    if level.confusion:
        confusion.log_confusion_matrix(list(summary.classes), level.confusion)
    if summary.positive_class:
        metrics.metadata["positive_class"] = summary.positive_class
    for artifact in (metrics, roc, confusion):
        artifact.metadata["simulated"] = summary.simulated
    roc.metadata["level"] = confusion.metadata["level"] = summary.level


def describe_cohort(cohort: Cohort, artifact: Any) -> None:
    subjects = len({member.subject for member in cohort.members})
    write_page(
        artifact,
        f"{len(cohort.members)} recordings of {subjects} subjects passed {len(cohort.checks)} checks.",
        markdown_list(
            [f"Fingerprint: {cohort.fingerprint}", f"Revision: {cohort.study.data.revision or 'none'}"]
        ),
        markdown_list(notice.message for notice in cohort.notices),
        markdown_list(f"Excluded {problem}" for problem in cohort.problems),
    )


def describe_registration(result: Registration, link: str, artifact: Any) -> None:
    decision, drift = result.decision, result.decision.drift
    paragraphs = [
        f"## {markdown(result.name)} version {result.version} is {result.title}",
        markdown_list(decision.reasons),
        markdown_list(notice.message for notice in (*decision.notices, *result.evaluation.summary.notices)),
        f"[The run in MLflow]({link})",
    ]
    if drift and drift["measures"]:
        rows = [
            f"| {markdown(name)} | {m['ratio']:.2f} | {m['p']:.2g} |" for name, m in drift["measures"].items()
        ]
        paragraphs += [
            f"### Drift of {drift['new_recordings']} new recordings from the champion's training data",
            "\n".join(["| Measure | Ratio | p |", "|---|---|---|", *rows]),
        ]
    write_page(artifact, *paragraphs)


def describe_scores(result: Predictions, out: str, artifact: Any) -> None:
    table = result.table.name if result.table else "predictions.csv"
    counts = Counter(each.answer for each in result.diagnoses if each.label)
    write_page(
        artifact,
        f"## Predictions of {markdown(result.name)} version {result.version}",
        f"{sum(not each.error for each in result.diagnoses)} recordings were scored.",
        markdown_list(f"{label}: {count}" for label, count in counts.most_common()),
        markdown_list(f"Refused {each.error}" for each in result.diagnoses if each.error),
        f"The table, with each recording's warnings, is {markdown(out)}/{table}.",
    )
