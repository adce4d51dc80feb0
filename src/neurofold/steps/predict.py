"""Diagnosing files with a registered model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import bar, log_step
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_and_doubts
from neurofold.errors import NeurofoldError, Notice
from neurofold.prediction.covariates import refuse_others, with_covariates
from neurofold.prediction.diagnose import LINE_EVERY_S, Diagnosis, diagnosing
from neurofold.prediction.saved import SavedAnswers
from neurofold.readers.recording import Hints
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.report.outputs.answer_table import add_answers, answer_table
from neurofold.report.outputs.file_names import ANSWERS, finished_files, writing_own, written_in
from neurofold.storage.access import disk_errors
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key

PAGE = ".answer.html"


@dataclass(frozen=True)
class Predictions:
    """A diagnosis or a refusal for each recording, and the files that the study's outputs wrote.

    `pages` has the page of each diagnosis that got one, by its position among them. `table` is
    predictions.csv.
    """

    name: str
    version: int
    diagnoses: list[Diagnosis]
    files: list[Path] = field(default_factory=list)
    pages: dict[int, Path] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    table: Path | None = None

    @property
    def model(self) -> str:
        """NAME/VERSION of the model that answered, whichever alias or file it was opened by."""
        return f"{self.name}/{self.version}"


def predict(
    model: str,
    paths: Sequence[str | Path],
    workspace: Workspace,
    out: Path | None = None,
    hints: Hints | None = None,
    *,
    pages: bool = True,
    table: bool = True,
    saved_in: str | None = None,
    covariates: Mapping[str, object] | None = None,
) -> Predictions:
    """Score files, folders or manifests with a registered or an exported model. Files go to `out`."""
    opened = open_model(model, workspace)
    read = [entries_and_doubts(str(path), hints or Hints()) for path in paths]
    entries = [entry for found, _ in read for entry in found]
    result = predict_entries(
        opened, entries, out, pages=pages, table=table, saved_in=saved_in, covariates=covariates
    )
    return replace(result, notices=(*(doubt for _, doubts in read for doubt in doubts), *result.notices))


def predict_entries(
    model: OpenedModel,
    entries: Sequence[Entry],
    out: Path | None = None,
    *,
    pages: bool = True,
    table: bool = True,
    saved_in: str | None = None,
    covariates: Mapping[str, object] | None = None,
) -> Predictions:
    """Score recordings with a model that is open. Its outputs, the table and the pages go to `out`.

    With the table or the pages, the answers are saved there too, or at the address `saved_in`.
    """
    package, version = model.package, f"{model.name}/{model.version}"
    if covariates:
        refuse_others(covariates, package.trained.info)
        entries = with_covariates(entries, covariates)
    if out:
        # A folder of recordings may hold `out`, and so the tables of an earlier call.
        with suppress(PermissionError):  # Writing will report it.
            ours = written_in(out)
            entries = [one for one in entries if Path(Diagnosis(one).full_path) not in ours] or entries
    files: list[Path] = []
    written: dict[int, Path] = {}
    notices, listed = [], None
    if covariates and (unnamed := sum(entry.subject is None for entry in entries)) > 1:
        message = f"{unnamed} recordings were given the same covariates, as if they were one subject's."
        notices.append(Notice("covariates-shared", f"{message} If they are not, list them in a manifest."))
    saved = None
    if out and (table or pages):
        code = code_key(diagnosing.__module__, package.trained.info.study)
        made_by = hash_of(version, model.identity, code, package.notices)
        saved = SavedAnswers(saved_in or str(out / ANSWERS), made_by)
    with package.diagnosing(entries, saved) as diagnoses:
        if reused := sum(diagnosis.reused for diagnosis in diagnoses):
            log_step("predict", f"{reused:,} of {len(diagnoses):,} answers are those of an earlier call")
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
        if out and scored and table:
            try:
                with disk_errors(out):
                    listed = add_answers(answer_table(diagnoses, version), out, diagnoses)
            except NeurofoldError as error:
                notices.append(Notice("no-table", f"The table of answers was not written. {error}"))
        if out and scored and pages:
            try:
                for position, path in _write_pages(model, diagnoses, out):
                    written[position] = path
            except NeurofoldError as error:  # The answers stand, also in a folder that may only be read.
                notices.append(Notice("no-page", f"Not every answer got its page. {error}"))
    return Predictions(model.name, model.version, diagnoses, files, written, tuple(notices), listed)


def _write_pages(model: OpenedModel, diagnoses: list[Diagnosis], out: Path) -> Iterator[tuple[int, Path]]:
    from neurofold.report.pages.answer import answer_pages

    scored = {i: one for i, one in enumerate(diagnoses) if one.error is None}
    with disk_errors(out), bar("pages", len(diagnoses), LINE_EVERY_S) as advance:
        out.mkdir(parents=True, exist_ok=True)
        finished, version = finished_files(out, PAGE), f"{model.name}/{model.version}"
        wanted = [one for one in scored.values() if one.key not in finished]
        made = answer_pages(model.package, wanted, model=version, among=list(scored.values()))
        for position, diagnosis in scored.items():
            if (paths := finished.get(diagnosis.key)) is None:
                page = next(made)
                with writing_own(out, diagnosis, PAGE) as paths:
                    paths[0].write_text(page, encoding="utf-8", errors="replace")
            yield position, paths[0]
            advance(position + 1)
