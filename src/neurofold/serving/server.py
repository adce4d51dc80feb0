"""One model behind a page, a form and the routes of MLflow's scoring server, following its alias."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from joblib import cpu_count
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send
from threadpoolctl import threadpool_limits

from neurofold._internal.progress import log
from neurofold.compute.pool import thread_variables, usual_processes
from neurofold.errors import InputError, NeurofoldError
from neurofold.registry.opening import open_model
from neurofold.registry.references import AbsentError
from neurofold.serving import home
from neurofold.serving.access import HEADERS, Access, token_needed
from neurofold.serving.listening import Lingering, Tls, hush_libraries, listen, url_of, web_server
from neurofold.serving.metrics import Metrics
from neurofold.serving.queue import Queue
from neurofold.serving.recorder import Recorder
from neurofold.serving.refusals import JSON, Refusal, as_refusal
from neurofold.serving.scoring import Scorer
from neurofold.serving.shadow import Shadow
from neurofold.serving.workers import Workers
from neurofold.storage.answer_log import AnswerLog
from neurofold.storage.locations import is_remote
from neurofold.storage.workspace import Workspace
from neurofold.study.code import installed_version

PROTOCOL = "3.18.0"
"""The release of MLflow whose protocol it speaks. A light install has none to ask."""
PUBLIC = ("/ping", "/health", "/home.js")
"""Probes have no token, and neither has a browser that is about to ask for it."""
NOT_LOADED = "The model is not loaded yet."
WITHDRAWN = "The model was withdrawn: its alias or version is gone. Answers resume when it is back."


class _Loaded(NamedTuple):
    scorer: Scorer
    page: str


@dataclass
class Server:
    """An ASGI application. It answers 503 until `refresh` has loaded a version, and once it is withdrawn.

    It runs the installed code, never code from the registry.
    """

    reference: str
    workspace: Workspace
    max_request_bytes: int
    workers: int | None = None
    """How many requests are scored at once. By default one for each core, up to four."""
    max_queue: int = 16
    access: Access = field(default_factory=Access)
    answer_log: AnswerLog | None = None
    log_days: int | None = None
    shadow_reference: str | None = None

    def __post_init__(self) -> None:
        if not self.answer_log and (self.shadow_reference or self.log_days):
            flag = "--shadow" if self.shadow_reference else "--log-days"
            raise InputError(flag, "is of no use without a log", "Give --log a folder or an s3:// prefix.")
        self.queue = Queue(self.workers or usual_processes(), self.max_queue, self.max_request_bytes)
        self._metrics = Metrics(self.queue)
        self._loaded: _Loaded | None = None
        self._absence = NOT_LOADED
        self.pool = Workers()
        self.recorder = Recorder(self.answer_log, self.log_days, self._metrics) if self.answer_log else None
        self.shadow = None
        if self.recorder and self.shadow_reference:
            self.shadow = Shadow(
                self.shadow_reference, self.workspace, self.queue, self.recorder, self._metrics
            )
        routes = [
            Route("/", self._home, methods=["GET", "POST"]),
            Route("/predict", self._predict, methods=["POST"]),
            Route("/invocations", self._invocations, methods=["POST"]),
            Route("/ping", self._ping),
            Route("/health", self._ping),
            Route("/version", self._version),
            Route("/metrics", self._metrics.show),
            Route("/home.js", home.script),
        ]
        self._paths = {route.path for route in routes}
        self._application = Starlette(
            routes=routes,
            middleware=[Middleware(Lingering), Middleware(BaseHTTPMiddleware, dispatch=self._guarded)],
            exception_handlers={HTTPException: _no_such_route},
        )

    def refresh(self) -> None:
        """Load the version that the reference names now. Requests under way finish on the one before."""
        os.environ["NEUROFOLD_SERVING"] = "1"
        before = self._loaded
        try:
            opened = open_model(self.reference, self.workspace)
        except AbsentError:
            if before:
                self._loaded, self._absence = None, WITHDRAWN
                self._metrics.serving(None)
                log.warning("Warning: %s was withdrawn, and nothing is answered.", before.scorer.name)
            raise
        scorer = Scorer(opened, self.pool, self._metrics.diagnosed, self.recorder, self.shadow)
        if not before or (before.scorer.name, before.scorer.model.identity) != (scorer.name, opened.identity):
            self._loaded = _Loaded(scorer, home.home(opened, self.max_request_bytes))
            self._metrics.serving(scorer.name, opened.package.trained.info.classes)
            log.info("Serving %s", scorer.name)
            for notice in opened.package.notices:
                log.warning("Warning: %s", notice.message)
            if self.recorder:
                self.recorder.look_after(opened.name)

    def follow(self, every_s: float) -> None:
        """Refresh for ever."""
        _repeat(self.refresh, every_s)

    def close(self) -> None:
        """End its processes, and write what the log still lacks."""
        with ExitStack() as parts:  # In reverse order, and each one even after a second Ctrl-C.
            for part in (self.recorder, self.shadow, self.pool):
                if part:
                    parts.callback(part.close)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # Starlette would redirect from /predict/, which few clients follow with their upload.
            await self._application({**scope, "path": scope["path"].removesuffix("/") or "/"}, receive, send)

    async def _guarded(self, request: Request, route: RequestResponseEndpoint) -> Response:
        """Every request passes here: it is checked, answered or refused, and counted."""
        path, headers, start = request.scope["path"], dict(HEADERS), time.monotonic()
        request.state.loaded = loaded = self._loaded
        try:
            self.access.check_host(request)
            admitted = self.access.admits(request)
            if loaded and admitted:
                headers["x-model-version"] = loaded.scorer.name
            if request.method == "POST":
                self.access.check_site(request)
            response = await route(request) if admitted or path in PUBLIC else _without_token(request)
        except Exception as error:
            refusal = as_refusal(error)
            self._metrics.refused(refusal.reason)
            response = refusal.response()
        response.headers.update(headers)
        counted_as = path if path in self._paths else "other"
        self._metrics.replied(counted_as, response.status_code, time.monotonic() - start)
        return response

    def _scorer(self, request: Request) -> Scorer:
        """That of the version which was loaded when the request came."""
        if not request.state.loaded:
            raise Refusal(503, "not-loaded", self._absence, "TEMPORARILY_UNAVAILABLE")
        return request.state.loaded.scorer

    async def _home(self, request: Request) -> Response:
        if request.method == "POST":
            return await self._predict(request)
        return home.shown(request.state.loaded.page) if request.state.loaded else home.waiting(self._absence)

    async def _predict(self, request: Request) -> Response:
        scorer = self._scorer(request)
        if _media_type(request)[0] != "multipart/form-data":
            message = "Send a form, as `curl -F file=@night.edf` does. JSON goes to /invocations."
            raise Refusal(415, "media-type", message)
        content_type = request.headers["content-type"]
        work = partial(scorer.form, content_type=content_type, limit_bytes=self.max_request_bytes)
        return await self.queue.answer(request, work)

    async def _invocations(self, request: Request) -> Response:
        scorer = self._scorer(request)
        if _media_type(request) not in ([JSON], [JSON, "charset=utf-8"]):
            message = "Send Content-Type: application/json, in UTF-8. A form goes to /predict."
            raise Refusal(415, "media-type", message)
        return await self.queue.answer(request, scorer.invocation)

    async def _ping(self, request: Request) -> Response:
        self._scorer(request)
        return Response("\n", media_type=JSON)

    async def _version(self, request: Request) -> Response:
        """MLflow's clients ask which release's protocol they are speaking."""
        self._scorer(request)
        return Response(installed_version("mlflow") or PROTOCOL, media_type=JSON)


def _media_type(request: Request) -> list[str]:
    """The type, and then its options."""
    return request.headers.get("content-type", "").lower().replace(" ", "").split(";")


def _without_token(request: Request) -> Response:
    if (request.method, request.scope["path"]) == ("GET", "/"):
        return home.locked()
    raise token_needed()


async def _no_such_route(request: Request, error: Any) -> Response:
    return JSONResponse({"detail": error.detail}, error.status_code, error.headers)


def _attempt(refresh: Callable[[], None]) -> None:
    """While the registry is down, the loaded version goes on answering."""
    try:
        refresh()
    except Exception as error:
        log.warning("%s", error, exc_info=not isinstance(error, NeurofoldError))


def _repeat(refresh: Callable[[], None], every_s: float) -> None:
    while True:
        time.sleep(every_s)
        _attempt(refresh)


def serve(server: Server, host: str, port: int, refresh_s: float, wait: bool, tls: Tls | None = None) -> None:
    """Answer requests until interrupted. With `wait`, neither a missing model nor S3's outage is an error."""
    # The workers share the cores, or their threads would get in each other's way.
    given = os.environ.get("OMP_NUM_THREADS", "")
    threads = max(1, (int(given) if given.isdecimal() else cpu_count()) // server.queue.workers)
    server.pool.processes, server.pool.threads = server.queue.workers - 1, threads
    os.environ.update(thread_variables(threads))  # For torch, which only some models load.
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(threads)
    with threadpool_limits(threads), listen(host, port) as listener, closing(server):
        server.access = server.access.listening(host, listener.getsockname()[0])
        for warning in server.access.warnings(encrypted=bool(tls)):
            log.warning("Warning: %s", warning)
        if server.answer_log and not (wait and is_remote(server.answer_log.place)):
            server.answer_log.check()
        try:
            server.refresh()
        except NeurofoldError as error:
            if not wait:
                raise
            log.warning("Waiting. %s", error)
        threading.Thread(target=server.follow, args=(refresh_s,), daemon=True).start()
        if server.shadow:  # In a thread of its own, so that its download holds up no promotion.
            _attempt(server.shadow.refresh)
            threading.Thread(target=_repeat, args=(server.shadow.refresh, refresh_s), daemon=True).start()
        url = url_of(host, listener, tls)
        log.info("Listening on %s/invocations", url)
        log.info("In a browser, open %s/", url)
        hush_libraries()
        web_server(server, tls).run([listener])
