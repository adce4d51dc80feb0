"""From a request's body to its answers. No error shows a traceback, or a folder of the server."""

import json
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from starlette.responses import Response

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis, diagnosing
from neurofold.prediction.logged import logged
from neurofold.registry.opening import OpenedModel
from neurofold.registry.pyfunc import COLUMNS, item_of
from neurofold.report.pages.answer import answer_page
from neurofold.serving.form import Form, read_form
from neurofold.serving.protocol import read_json
from neurofold.serving.queue import Upload
from neurofold.serving.recorder import Recorder
from neurofold.serving.refusals import JSON, Refusal, gone, log_failure
from neurofold.serving.shadow import Shadow
from neurofold.serving.workers import Workers
from neurofold.storage.answer_log import LoggedAnswer

MAX_PAGES = 20
"""Of one request, since a table of spectra can hold thousands of patients."""
FIELD_OF = {
    "--rate": '"Sampling rate" (rate_hz)',
    "--unit": '"Unit" (unit)',
    "--positions": '"Cap" (positions)',
    "--spectrometer-mhz": '"Spectrometer frequency" (spectrometer_mhz)',
    "--bandwidth-hz": '"Bandwidth" (bandwidth_hz)',
    "--covariate": "a field of that name for each (with `unknown` where it is not known)",
}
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
        items = self._items(
            upload, lambda folder: Form(read_json(upload.file, folder, self.covariates), False), False
        )
        return _predictions(items)

    def form(self, upload: Upload, content_type: str, limit_bytes: int) -> Response:
        """Answer a form, with each answer's page if it asks for them."""
        read = partial(
            read_form, upload.file, content_type, limit_bytes=limit_bytes, covariates=self.covariates
        )
        return _predictions(self._items(upload, read, True))

    def _items(self, upload: Upload, read: Callable[[Path], Form], for_form: bool) -> list[Item]:
        """One recording at a time, so that the work ends soon after its caller has left."""
        with ExitStack() as files:
            folder = Path(files.enter_context(TemporaryDirectory(prefix="neurofold-")))
            with _callers_fault(str(folder)):
                entries, pages = read(folder)
            items, answers, pages_left = [], [], MAX_PAGES if pages else 0
            for entry in entries:
                if upload.abandoned:
                    raise gone()
                work = partial(_answer, entry, folder, for_form=for_form, with_page=pages_left > 0)
                item, answer = self.workers.run(work, self.model)
                self.count(answer)
                items.append(item)
                answers.append(answer)
                if "page" in item:
                    pages_left -= 1
            if self.recorder and not upload.abandoned:  # Nobody has the ids of a reply that was not awaited.
                self.recorder.add(answers)
                if self.shadow:
                    self.shadow.offer(list(zip(entries, answers, strict=True)), folder, files)
        return items


@contextmanager
def _callers_fault(folder: str) -> Iterator[None]:
    """Around the reading of a request. Any other error, here or later, is the server's."""
    try:
        yield
    except InputError as error:
        raise Refusal(400, "malformed", str(error).replace(folder + os.sep, "")) from None


def _answer(
    entry: Entry, folder: Path, model: OpenedModel, for_form: bool, with_page: bool
) -> tuple[Item, LoggedAnswer]:
    with diagnosing(model.package.trained, [entry], model.package.notices) as (diagnosis,):
        if for_form:
            diagnosis = _for_a_form(diagnosis)
        item = item_of(diagnosis, folder)
        if not for_form:
            item = {key: item[key] for key in (*COLUMNS, *diagnosis.values)}
        answer = logged(diagnosis, str(uuid.uuid4()), model.name, model.version)
        item |= {
            "id": answer.id,
            "case": answer.case,
            "model": f"{model.name}/{model.version}",
            "version": model.version,
        }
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


def _for_a_form(diagnosis: Diagnosis) -> Diagnosis:
    """Advice that names a flag of `predict` names the form's field instead."""
    error = diagnosis.error
    fields = [name for flag, name in FIELD_OF.items() if error and flag in error.remedy]
    if error and fields:
        remedy = f"Fill in {' and '.join(fields)}, and send it again."
        return replace(diagnosis, error=InputError(error.source, error.cause, remedy))
    notices = diagnosis.notices
    for flag, name in FIELD_OF.items():
        notices = tuple(replace(n, message=n.message.replace(f"with {flag}", f"as {name}")) for n in notices)
    return replace(diagnosis, notices=notices)


def _predictions(items: list[Item]) -> Response:
    return Response(json.dumps({"predictions": items}, default=lambda value: value.tolist()), media_type=JSON)
