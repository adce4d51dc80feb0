"""From a request's body to its answers. No error shows a traceback, or a folder of the server."""

import json
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, Protocol

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis, diagnosing
from neurofold.registry.opening import OpenedModel
from neurofold.registry.pyfunc import COLUMNS, item_of
from neurofold.report.pages.answer import answer_page
from neurofold.serving.exchange import Refusal, Reply, gone
from neurofold.serving.form import read_form
from neurofold.serving.listening import log_failure
from neurofold.serving.metrics import Counted
from neurofold.serving.protocol import read_json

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


class Body(Protocol):
    """A request's body, and whether its caller has left."""

    @property
    def file(self) -> IO[bytes]: ...
    @property
    def abandoned(self) -> bool: ...


@dataclass(frozen=True)
class Scorer:
    """A loaded model version. Several threads use it at once."""

    model: OpenedModel
    count: Callable[[Counted], None]

    @property
    def name(self) -> str:
        """NAME/VERSION."""
        return f"{self.model.name}/{self.model.version}"

    def invocation(self, upload: Body) -> Reply:
        """Answer MLflow's JSON."""
        with _private_folder() as folder:
            items = [item_of(one, folder) for one in self._diagnoses(read_json(upload.file, folder), upload)]
            return _predictions([{key: item[key] for key in COLUMNS} for item in items])

    def form(self, upload: Body, content_type: str, limit_bytes: int) -> Reply:
        """Answer a form, with each answer's page if it asks for them."""
        with _private_folder() as folder:
            form, items = read_form(upload.file, content_type, folder, limit_bytes), []
            pages = MAX_PAGES * form.pages
            for diagnosis in map(_for_a_form, self._diagnoses(form.entries, upload)):
                items.append(item := item_of(diagnosis, folder))
                if pages and not diagnosis.error:
                    item["page"], pages = self._page(diagnosis, item["path"]), pages - 1
            return _predictions(items)

    def _diagnoses(self, entries: list[Entry], upload: Body) -> Iterator[Diagnosis]:
        """One at a time, so that the work ends soon after its caller has left."""
        package = self.model.package
        for entry in entries:
            if upload.abandoned:
                raise gone()
            with diagnosing(package.trained, [entry], package.notices) as (diagnosis,):
                codes = frozenset(notice.code for notice in diagnosis.notices)
                self.count(Counted(diagnosis.label, diagnosis.uncertain, codes))
                yield diagnosis

    def _page(self, diagnosis: Diagnosis, title: str) -> str | None:
        """A page that cannot be drawn does not cost the caller the answer."""
        try:
            with _DRAWING:
                return answer_page(self.model.package, diagnosis, model=self.name, title=title)
        except Exception as error:
            log_failure("An answer's page failed", error)
            return None


@contextmanager
def _private_folder() -> Iterator[Path]:
    """For one request's files. What goes wrong with them becomes a refusal."""
    with TemporaryDirectory(prefix="neurofold-") as folder:
        try:
            yield Path(folder)
        except InputError as error:
            raise Refusal(400, "malformed", str(error).replace(folder + os.sep, "")) from None
        except (Refusal, OSError):
            raise
        except Exception as error:
            log_failure("A request failed", error)
            message = f"The request could not be scored ({type(error).__name__}). Check its form."
            raise Refusal(400, "failed", message) from None


def _for_a_form(diagnosis: Diagnosis) -> Diagnosis:
    """Advice that names a flag of `predict` names the form's field instead."""
    if (error := diagnosis.error) and (fields := [f for flag, f in FIELD_OF.items() if flag in error.remedy]):
        remedy = f"Fill in {' and '.join(fields)}, and send it again."
        return replace(diagnosis, error=InputError(error.source, error.cause, remedy))
    notices = diagnosis.notices
    for flag, name in FIELD_OF.items():
        notices = tuple(replace(n, message=n.message.replace(f"with {flag}", f"as {name}")) for n in notices)
    return replace(diagnosis, notices=notices)


def _predictions(items: list[dict[str, Any]]) -> Reply:
    return Reply(json.dumps({"predictions": items}, default=lambda value: value.tolist()).encode())
