"""Diagnosing files with a registered model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.errors import NeurofoldError, Notice
from neurofold.prediction.diagnose import Diagnosis, diagnosing
from neurofold.readers.recording import Hints
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.storage.access import disk_errors
from neurofold.storage.workspace import Workspace


@dataclass(frozen=True)
class Predictions:
    """A diagnosis or a refusal for each recording, and the files that the study's outputs wrote.

    `pages` has the page of each diagnosis that got one, by its position among them.
    """

    name: str
    version: int
    diagnoses: list[Diagnosis]
    files: list[Path] = field(default_factory=list)
    pages: dict[int, Path] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


def predict(
    model: str,
    paths: Sequence[str | Path],
    workspace: Workspace,
    out: Path | None = None,
    hints: Hints | None = None,
    *,
    pages: bool = True,
) -> Predictions:
    """Score files, folders or manifests with a registered or an exported model. Files go to `out`."""
    opened = open_model(model, workspace)
    entries = [entry for path in paths for entry in entries_of(str(path), hints or Hints())]
    return predict_entries(opened, entries, out, pages=pages)


def predict_entries(
    model: OpenedModel, entries: Sequence[Entry], out: Path | None = None, *, pages: bool = True
) -> Predictions:
    """Score recordings with a model that is open. Its outputs, and each answer's page, go to `out`."""
    package = model.package
    files: list[Path] = []
    written: dict[int, Path] = {}
    notices = []
    with diagnosing(package.trained, entries, package.notices) as diagnoses:
        scored = [diagnosis for diagnosis in diagnoses if diagnosis.error is None]
        outputs = package.trained.info.study.prediction.outputs
        if out and scored and outputs:
            existed = out.exists()
            with disk_errors(out):
                out.mkdir(parents=True, exist_ok=True)
                files = [
                    path for spec in outputs for path in spec.resolve()(spec, scored, package.trained, out)
                ]
            if not existed and not any(out.iterdir()):
                out.rmdir()
        if out and scored and pages:
            try:
                for position, path in _write_pages(model, diagnoses, out):
                    written[position] = path
            except NeurofoldError as error:  # The answers stand, also in a folder that may only be read.
                notices.append(Notice("no-page", f"Not every answer got its page. {error}"))
    return Predictions(model.name, model.version, diagnoses, files, written, tuple(notices))


def _write_pages(model: OpenedModel, diagnoses: list[Diagnosis], out: Path) -> Iterator[tuple[int, Path]]:
    from neurofold.report.outputs.file_names import free_stem
    from neurofold.report.pages.answer import answer_pages

    scored, taken = {i: one for i, one in enumerate(diagnoses) if one.error is None}, set[str]()
    made = answer_pages(model.package, list(scored.values()), model=f"{model.name}/{model.version}")
    with disk_errors(out):
        out.mkdir(parents=True, exist_ok=True)
        for (position, diagnosis), page in zip(scored.items(), made, strict=True):
            path = out / f"{free_stem(diagnosis.entry, taken)}.answer.html"
            path.write_text(page, encoding="utf-8", errors="replace")
            yield position, path
