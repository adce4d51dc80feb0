"""Results in the forms that the Kubeflow UI shows, and the references that tasks pass on."""

from __future__ import annotations

import json
import os
import shutil
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurofold._internal.text import markdown
from neurofold.registry.store import registry, tracking_uri
from neurofold.report.markdown import markdown_list, markdown_table
from neurofold.storage.access import without_credentials

if TYPE_CHECKING:
    from neurofold.data.cohort import Cohort
    from neurofold.evaluation.summary import Summary
    from neurofold.steps.predict import Predictions
    from neurofold.steps.register import Registration
    from neurofold.storage.workspace import Workspace

FORMAT = 1


def refer(artifact: Any, **facts: object) -> None:
    """Fill a Dataset or Model with addresses, keys and counts, and nothing of a subject: KFP keeps it.

    Its `uri` stays in KFP's store, since the launcher copies what lies there into each pod that reads it.
    """
    known = {key: value for key, value in facts.items() if value not in (None, "")}
    artifact.metadata.update(known)
    Path(artifact.path).write_text(json.dumps({"format": FORMAT} | known, indent=2), encoding="utf-8")


def refer_to_data(
    artifact: Any, data: str | None, repository: str, revision: str | None, **facts: str
) -> None:
    refer(artifact, data=data, repository=without_credentials(repository), revision=revision, **facts)


def derive(artifact: Any, source: Any, **facts: object) -> None:
    """Refer to what was made from another artifact."""
    refer(artifact, **(_reference(source) | facts))


def plan_of(artifact: Any) -> str:
    return _reference(artifact)["plan"]


def _reference(artifact: Any) -> dict[str, Any]:
    # Not its metadata, to which KFP adds keys of its own.
    stored = json.loads(Path(artifact.path).read_text(encoding="utf-8"))
    return {key: value for key, value in stored.items() if key != "format"}


def write_page(artifact: Any, *paragraphs: str) -> None:
    Path(artifact.path).write_text("\n\n".join(filter(None, paragraphs)) + "\n", encoding="utf-8")


def run_link(workspace: Workspace, run_id: str) -> str:
    """The run's page, at the address by which people reach MLflow."""
    with registry(workspace) as client:
        experiment = client.get_run(run_id).info.experiment_id
    site = without_credentials(os.environ.get("NEUROFOLD_MLFLOW_UI_URL") or tracking_uri(workspace))
    return f"{site.rstrip('/')}/#/experiments/{experiment}/runs/{run_id}"


def record_figures(summary: Summary, metrics: Any, roc: Any, confusion: Any) -> None:
    """Metrics of every level; the headline's curve and matrix. KFP draws one curve: the last class's."""
    from neurofold.evaluation.summary import ANSWERS, WHICH_TO_QUOTE

    answers = {f"{ANSWERS}_{name}": level.metrics for name, level in summary.answers.items()}
    for name, values in (answers | summary.metrics).items():
        for metric, value in values.items():
            if value is not None:
                metrics.log_metric(f"{name}_{metric}", value)
    if answers:
        metrics.metadata["figures"] = WHICH_TO_QUOTE
    level = summary.quoted
    for positive, curve in list(level.roc.items())[-1:]:
        roc.log_roc_curve(curve.false_positive_rate, curve.true_positive_rate, curve.thresholds)
        roc.metadata["positive_class"] = positive
    if level.confusion:
        confusion.log_confusion_matrix(list(summary.classes), level.confusion)
    if summary.positive_class:
        metrics.metadata["positive_class"] = summary.positive_class
    for artifact in (metrics, roc, confusion):
        artifact.metadata["simulated"] = summary.simulated
    roc.metadata["level"], confusion.metadata["level"] = summary.level, summary.answer_level


def cohort_facts(cohort: Cohort) -> dict[str, object]:
    subjects = len({member.subject for member in cohort.members})
    return {"fingerprint": cohort.fingerprint, "recordings": len(cohort.members), "subjects": subjects}


def describe_cohort(cohort: Cohort, artifact: Any) -> None:
    subjects = cohort_facts(cohort)["subjects"]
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
        bands = drift.get("bands", {})
        rows = [
            f"| {markdown(bands.get(name, name))} | {m['ratio']:.2f} | {m['p']:.2g} |"
            for name, m in drift["measures"].items()
        ]
        paragraphs += [
            f"### Drift of {drift['new_recordings']} new recordings from the champion's training data",
            "\n".join(["| Measure | Ratio | p |", "|---|---|---|", *rows]),
        ]
    write_page(artifact, *paragraphs)


def describe_adaptation(result: dict[str, Any], link: str, outputs: Mapping[str, Any]) -> str:
    """Fill the task's `version`, `metrics`, `summary` and `report`. Gives NAME/VERSION."""
    from neurofold.report.adaptation import COLUMNS, before_and_after, what_was_done

    model = result["model"]
    reference = f"{model['name']}/{model['version']}"
    refer(outputs["version"], model=reference, parent=result["parent"], site=result["site"])
    for when in ("before", "after"):
        for name, figure in (result[when]["performance"] | result[when]["shares"]).items():
            outputs["metrics"].log_metric(f"{name}_{when}", figure["value"])
    outputs["metrics"].metadata.update(mlflow_run=link, simulated=result["simulated"])
    shutil.copyfile(result["report"], outputs["report"].path)
    write_page(
        outputs["summary"],
        f"## {markdown(reference)} is {'champion' if model['promoted'] else 'not champion'}",
        markdown(" ".join(what_was_done(result))),
        markdown_table(COLUMNS, before_and_after(result)),
        markdown_list([*model["reasons"], *(warning["message"] for warning in result["warnings"])]),
        f"[The run in MLflow]({link})",
    )
    return reference


def table_of(result: Predictions, out: str) -> str:
    return f"{out}/{result.table.name if result.table else 'predictions.csv'}"


def describe_scores(result: Predictions, out: str, artifact: Any) -> None:
    counts = Counter(each.answer for each in result.diagnoses if each.label)
    write_page(
        artifact,
        f"## Predictions of {markdown(result.name)} version {result.version}",
        f"{sum(not each.error for each in result.diagnoses)} recordings were scored.",
        markdown_list(f"{label}: {count}" for label, count in counts.most_common()),
        markdown_list(f"Refused {each.error}" for each in result.diagnoses if each.error),
        f"The table, with each recording's warnings, is {markdown(table_of(result, out))}.",
    )
