"""From a request's body to its answers. No error shows a traceback, or a folder of the server."""

import json
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from starlette.responses import Response

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis, diagnosing
from neurofold.registry.opening import OpenedModel
from neurofold.registry.pyfunc import COLUMNS, item_of
from neurofold.report.pages.answer import answer_page
from neurofold.serving.form import read_form
from neurofold.serving.metrics import Counted
from neurofold.serving.protocol import read_json
from neurofold.serving.queue import Upload
from neurofold.serving.refusals import JSON, Refusal, gone, log_failure
from neurofold.serving.workers import Workers

MAX_PAGES = 20
"""Of one request, since a table of spectra can hold thousands of patients."""
FIELD_OF = {
    "--rate": '"Sampling rate" (rate_hz)',
    "--unit": '"Unit" (unit)',
    "--spectrometer-mhz": '"Spectrometer frequency" (spectrometer_mhz)',
    "--bandwidth-hz": '"Bandwidth" (bandwidth_hz)',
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
    count: Callable[[Counted], None]

    @property
    def name(self) -> str:
        """NAME/VERSION."""
        return f"{self.model.name}/{self.model.version}"

    def invocation(self, upload: Upload) -> Response:
        """Answer MLflow's JSON."""
        with TemporaryDirectory(prefix="neurofold-") as folder:
            with _callers_fault(folder):
                entries = read_json(upload.file, Path(folder))
            items = [self._item(upload, partial(_answer, entry, Path(folder))) for entry in entries]
        return _predictions([{key: item[key] for key in COLUMNS} for item in items])

    def form(self, upload: Upload, content_type: str, limit_bytes: int) -> Response:
        """Answer a form, with each answer's page if it asks for them."""
        with TemporaryDirectory(prefix="neurofold-") as folder:
            with _callers_fault(folder):
                form = read_form(upload.file, content_type, Path(folder), limit_bytes)
            items, pages_left = [], MAX_PAGES if form.pages else 0
            for entry in form.entries:
                work = partial(_answer, entry, Path(folder), for_form=True, with_page=pages_left > 0)
                items.append(self._item(upload, work))
                if "page" in items[-1]:
                    pages_left -= 1
        return _predictions(items)

    def _item(self, upload: Upload, work: Callable[[OpenedModel], tuple[Item, Counted]]) -> Item:
        """One recording at a time, so that the work ends soon after its caller has left."""
        if upload.abandoned:
            raise gone()
        item, counted = self.workers.run(work, self.model)
        self.count(counted)
        return item


@contextmanager
def _callers_fault(folder: str) -> Iterator[None]:
    """Around the reading of a request. Any other error, here or later, is the server's."""
    try:
        yield
    except InputError as error:
        raise Refusal(400, "malformed", str(error).replace(folder + os.sep, "")) from None


def _answer(
    entry: Entry, folder: Path, model: OpenedModel, for_form: bool = False, with_page: bool = False
) -> tuple[Item, Counted]:
    with diagnosing(model.package.trained, [entry], model.package.notices) as (diagnosis,):
        if for_form:
            diagnosis = _for_a_form(diagnosis)
        item = item_of(diagnosis, folder)
        if with_page and not diagnosis.error:
            item["page"] = _page(model, diagnosis, item["path"])
    codes = frozenset(notice.code for notice in diagnosis.notices)
    return item, Counted(None if diagnosis.error else diagnosis.label or "", diagnosis.uncertain, codes)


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
