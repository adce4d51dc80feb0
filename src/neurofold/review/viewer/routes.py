"""The viewer's routes. A request names a recording of the cohort, and never a path."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, partial
from threading import Lock
from typing import Any

import numpy as np
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from neurofold.data.cohort import Cohort, Member
from neurofold.data.manifests.sources import Identity, open_unchanged
from neurofold.errors import InputError, NeurofoldError
from neurofold.readers.recording import Recording
from neurofold.review.viewer.description import USUAL, described, longest_page_s
from neurofold.review.viewer.montages import montages_of
from neurofold.review.viewer.pages import Filters, lines
from neurofold.review.viewer.spectra import CohortSpectra
from neurofold.serving.refusals import Refusal
from neurofold.signal.continuous import Signal
from neurofold.storage.workspace import Workspace

KEPT_OPEN = 4
"""Recordings. Opening one can mean a download, or a pass over its annotations."""
MAX_POINTS, MAX_TRACES = 16384, 256
LOWEST_CUT_HZ = 0.05
"""A lower one would need minutes of signal either side of a page."""


class OpenRecording:
    """Opened when it is first read. Hold `lock` meanwhile, since not every reader can serve two threads."""

    def __init__(self, member: Member, types: dict[str, str]) -> None:
        self.member, self.lock, self._stack = member, Lock(), ExitStack()
        self.montages = montages_of(member.facts.channels, types)
        self._recording: Recording | None = None

    @property
    def recording(self) -> Recording:
        """That which was validated, and no later content of its file."""
        if self._recording is None:
            known = Identity(self.member.content_hash, self.member.stamp)
            source = self._stack.enter_context(open_unchanged(self.member.entry, known))
            assert isinstance(source, Recording)
            self._recording = source
        return self._recording

    @cached_property
    def description(self) -> dict[str, Any]:
        """For `/viewer/recording`."""
        return described(self.member, self.recording, self.montages)

    def close(self) -> None:
        """Remove its download, if it has one. Nothing was stored of it, so a change meanwhile is no fault."""
        with self.lock, suppress(NeurofoldError):
            self._recording = None
            self._stack.close()


class Viewer:
    """Serves a cohort's signals. It knows nothing of a model, so it is safe for a blind review."""

    def __init__(self, cohort: Cohort, workspace: Workspace) -> None:
        self._members = {member.name: member for member in cohort.members}
        self._types = dict(cohort.study.preprocessing.channel_types)
        self._spectra = CohortSpectra(cohort, workspace)
        self._open: dict[str, OpenRecording] = {}
        self._lock = Lock()
        if any(member.facts.modality == "eeg" for member in cohort.members):
            # Loading the compiled filter takes a second, which the first page should not wait for.
            USUAL.applied(Signal.of(np.zeros((1, 256)), 256)).read(0, 1)

    def routes(self) -> list[Route]:
        """To be put behind the server's guards."""
        answers = {"recording": self._recording, "page": self._page, "spectrum": self._spectrum}
        return [Route(f"/viewer/{name}", partial(self._answer, answer)) for name, answer in answers.items()]

    def close(self) -> None:
        """Let go of the open recordings."""
        while self._open:
            self._open.popitem()[1].close()

    def _answer(self, answer: Callable[[Member, Request], Response], request: Request) -> Response:
        try:
            if (member := self._members.get(request.query_params.get("recording", ""))) is None:
                message = "The cohort has no such recording. Give `recording` as the manifest names it."
                raise Refusal(404, "recording", message, "RESOURCE_DOES_NOT_EXIST")
            response = answer(member, request)
        except Refusal as refusal:
            response = refusal.response()
        except InputError as error:
            response = Refusal(409, "unreadable", str(error)).response()
        response.headers["cache-control"] = "no-store"  # A browser would keep patients' signals on its disk.
        return response

    def _recording(self, member: Member, request: Request) -> Response:
        if member.facts.modality == "mrs":
            return JSONResponse({"kind": "spectra"})
        with self._opened(member) as opened:
            return JSONResponse(opened.description)

    def _page(self, member: Member, request: Request) -> Response:
        """Little-endian float32. For each trace: the number of its values, the time of the first since the
        page's start, the step between them, and the values."""
        with self._opened(member) as opened:
            name = request.query_params.get("montage", next(iter(opened.montages)))
            if name not in opened.montages:
                raise Refusal(400, "parameter", f"`montage` must be one of: {', '.join(opened.montages)}.")
            traces, number = opened.montages[name], partial(_number, request)
            first = int(number("first", 0, 0, len(traces) - 1))
            traces = traces[first : first + int(number("count", MAX_TRACES, 1, MAX_TRACES))]
            start_s = number("start", 0, 0, member.facts.duration_s)
            length_s = number("length", 10, 0.1, longest_page_s(opened.recording))
            points = int(number("points", 4096, 16, MAX_POINTS))
            filters = Filters(number("low", 0, 0, 1e4), number("high", 0, 0, 1e5), number("notch", 0, 0, 60))
            _check(filters)
            parts = []
            for line in lines(opened.recording, traces, start_s, length_s, filters):
                thin = line.thinned(points)
                parts.append(np.r_[len(thin.values), thin.first_s - start_s, thin.step_s, thin.values])
        return Response(np.concatenate(parts).astype("<f4").tobytes(), media_type="application/octet-stream")

    def _spectrum(self, member: Member, request: Request) -> Response:
        if member.facts.modality != "mrs":
            raise Refusal(400, "kind", "This recording is EEG. Ask for /viewer/page.")
        number = None
        if "spectrum" in request.query_params:
            number = int(_number(request, "spectrum", 0, 0, member.facts.spectra - 1))
        with self._lock:
            return JSONResponse(self._spectra.shown(member, number))

    @contextmanager
    def _opened(self, member: Member) -> Iterator[OpenRecording]:
        if member.facts.modality != "eeg":
            raise Refusal(400, "kind", "This recording holds spectra. Ask for /viewer/spectrum.")
        with self._lock:
            opened = self._open.pop(member.name, None) or OpenRecording(member, self._types)
            self._open[member.name] = opened
            oldest = [self._open.pop(name) for name in list(self._open)[:-KEPT_OPEN]]
        for one in oldest:
            one.close()
        with opened.lock:
            yield opened


def _number(request: Request, name: str, default: float, least: float, most: float) -> float:
    with suppress(ValueError):
        value = float(request.query_params.get(name, default))
        if least <= value <= most:
            return value
    raise Refusal(400, "parameter", f"`{name}` must be a number from {least:g} to {most:g}.")


def _check(filters: Filters) -> None:
    if 0 < filters.low_hz < LOWEST_CUT_HZ or 0 < filters.high_hz < 1:
        message = f"`low` must be at least {LOWEST_CUT_HZ} Hz and `high` at least 1 Hz, or 0 for none."
    elif 0 < filters.high_hz <= filters.low_hz:
        message = "The low cut must lie below the high cut."
    elif filters.notch_hz not in (0, 50, 60):
        message = "`notch` must be 50 or 60, or 0 for none."
    else:
        return
    raise Refusal(400, "parameter", message)
