"""From a request's body to its answers. No error shows a traceback, or a folder of the server."""

import json
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from starlette.responses import Response

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.prediction.logged import logged
from neurofold.registry.opening import OpenedModel
from neurofold.registry.pyfunc import COLUMNS, item_of
from neurofold.report.pages.answer import answer_page
from neurofold.serving.form import Form, read_form
from neurofold.serving.protocol import read_json
from neurofold.serving.queue import Upload
from neurofold.serving.recorder import Recorder
from neurofold.serving.refusals import JSON, Refusal, gone, log_failure
from neurofold.serving.remedies import diagnosis_for_a_form, error_for_a_form
from neurofold.serving.shadow import Shadow
from neurofold.serving.workers import Workers
from neurofold.storage.answer_log import LoggedAnswer

MAX_PAGES = 20
"""Of one request, since a table of spectra can hold thousands of patients."""
_DRAWING = threading.Lock()
"""Some outputs draw with Matplotlib, which is not safe in threads."""
Item = dict[str, Any]
"""A recording's answer, as JSON."""


@dataclass(frozen=True)
class Scorer:
    """A loaded model version. Several threads use it at once."""

    model: OpenedModel
    workers: Workers
    count: Callable[[LoggedAnswer], None]
    recorder: Recorder | None
    shadow: Shadow | None

    @property
    def name(self) -> str:
        """NAME/VERSION."""
        return f"{self.model.name}/{self.model.version}"

    @property
    def covariates(self) -> tuple[str, ...]:
        """What must come with each recording."""
        return self.model.package.trained.info.study.covariates

    def invocation(self, upload: Upload) -> Response:
        """Answer MLflow's JSON."""
        return self._reply(
            upload, lambda folder: Form(read_json(upload.file, folder, self.covariates), False), False
        )

    def form(self, upload: Upload, content_type: str, limit_bytes: int) -> Response:
        """Answer a form, with each answer's page if it asks for them."""
        read = partial(
            read_form, upload.file, content_type, limit_bytes=limit_bytes, covariates=self.covariates
        )
        return self._reply(upload, read, True)

    def _reply(self, upload: Upload, read: Callable[[Path], Form], for_form: bool) -> Response:
        """One recording at a time, so that the work ends soon after its caller has left."""
        with ExitStack() as files:
            folder = Path(files.enter_context(TemporaryDirectory(prefix="neurofold-")))
            with _callers_fault(folder):
                received, pages = read(folder)
                if not received.entries and (faults := [*received.faults, *received.skipped]):
                    raise _without_recordings(faults, _modality(self.model))
            items, answers, pages_left = [], [], MAX_PAGES if pages else 0
            for one in received.items:
                if upload.abandoned:
                    raise gone()
                work = partial(_answer, one, folder, for_form=for_form, with_page=pages_left > 0)
                item, answer = self.workers.run(work, self.model)
                if isinstance(one, Entry) and (companions := received.companions.get(one.location)):
                    item["companions"] = [_within(folder, path) for path in companions]
                self.count(answer)
                items.append(item)
                answers.append(answer)
                if "page" in item:
                    pages_left -= 1
            if self.recorder and not upload.abandoned:  # Nobody has the ids of a reply that was not awaited.
                self.recorder.add(answers)
                if self.shadow:
                    both = zip(received.items, answers, strict=True)
                    self.shadow.offer(
                        [(one, its) for one, its in both if isinstance(one, Entry)], folder, files
                    )
        reply = {"predictions": items}
        if skipped := [error_for_a_form(one, _modality(self.model)) for one in received.skipped]:
            reply["skipped"] = [
                {"path": _within(folder, one.source), "reason": _within(folder, f"{one.cause}. {one.remedy}")}
                for one in skipped
            ]
        return Response(json.dumps(reply, default=lambda value: value.tolist()), media_type=JSON)


def _within(folder: Path, said: object) -> str:
    return str(said).replace(f"{folder}{os.sep}", "")


def _modality(model: OpenedModel) -> str:
    return model.package.trained.info.study.data.modality


def _without_recordings(faults: list[InputError], modality: str) -> InputError:
    lines = "".join(f"\n  - {error_for_a_form(fault, modality)}" for fault in faults)
    return InputError(
        "request", f"its files hold no recording{lines}", "Send recordings, with their companions."
    )


@contextmanager
def _callers_fault(folder: Path) -> Iterator[None]:
    """Around the reading of a request. Any other error, here or later, is the server's."""
    try:
        yield
    except InputError as error:
        raise Refusal(400, "malformed", _within(folder, error)) from None


def _answer(
    sent: Entry | InputError, folder: Path, model: OpenedModel, for_form: bool, with_page: bool
) -> tuple[Item, LoggedAnswer]:
    with ExitStack() as scratch:
        if isinstance(sent, InputError):
            diagnosis = Diagnosis(Entry(sent.source, sent.source), error=sent)
        else:
            (diagnosis,) = scratch.enter_context(model.package.diagnosing([sent]))
        if for_form:
            diagnosis = diagnosis_for_a_form(diagnosis, _modality(model))
        item = item_of(diagnosis, folder)
        if not for_form:
            item = {key: item[key] for key in (*COLUMNS, *diagnosis.values, "covariates") if key in item}
        answer = logged(diagnosis, str(uuid.uuid4()), model.name, model.version)
        item |= {
            "id": answer.id,
            "case": answer.case,
            "model": f"{model.name}/{model.version}",
            "version": model.version,
        }
        if diagnosis.assumed:
            item["assumed"] = diagnosis.assumed
        if with_page and not diagnosis.error:
            item["page"] = _page(model, diagnosis, item["path"])
    return item, answer


def _page(model: OpenedModel, diagnosis: Diagnosis, title: str) -> str | None:
    """A page that cannot be drawn does not cost the caller the answer."""
    try:
        with _DRAWING:
            return answer_page(model.package, diagnosis, model=f"{model.name}/{model.version}", title=title)
    except Exception as error:
        log_failure("An answer's page failed", error)
        return None
