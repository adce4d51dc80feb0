"""Diagnosing files with a registered model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.prediction.diagnose import Diagnosis, diagnosing
from neurofold.readers.recording import Hints
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.storage.access import disk_errors
from neurofold.storage.workspace import Workspace


@dataclass(frozen=True)
class Predictions:
    """A diagnosis or a refusal for each recording, and the files that the study's outputs wrote."""

    name: str
    version: int
    diagnoses: list[Diagnosis]
    files: list[Path] = field(default_factory=list)


def predict(
    model: str,
    paths: Sequence[str | Path],
    workspace: Workspace,
    out: Path | None = None,
    hints: Hints | None = None,
) -> Predictions:
    """Score files, folders or manifests with a registered or an exported model. Outputs go to `out`."""
    opened = open_model(model, workspace)
    entries = [entry for path in paths for entry in entries_of(str(path), hints or Hints())]
    return predict_entries(opened, entries, out)


def predict_entries(model: OpenedModel, entries: Sequence[Entry], out: Path | None = None) -> Predictions:
    """Score recordings with a model that is open. Outputs go to `out`."""
    package = model.package
    files: list[Path] = []
    with diagnosing(package.trained, entries, package.notices) as diagnoses:
        scored = [diagnosis for diagnosis in diagnoses if diagnosis.error is None]
        if out and scored and (outputs := package.trained.info.study.prediction.outputs):
            existed = out.exists()
            with disk_errors(out):
                out.mkdir(parents=True, exist_ok=True)
                files = [
                    path for spec in outputs for path in spec.resolve()(spec, scored, package.trained, out)
                ]
            if not existed and not any(out.iterdir()):
                out.rmdir()
    return Predictions(model.name, model.version, diagnoses, files)
