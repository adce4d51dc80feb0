"""One model behind a page, a form and the routes of MLflow's scoring server, following its alias."""

import os
import sys
import threading
import time
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import metadata
from typing import Any, NamedTuple

from neurofold._internal.progress import log
from neurofold.compute.threads import MAX_THREADS, cores
from neurofold.errors import NeurofoldError
from neurofold.registry.opening import open_model
from neurofold.serving import home
from neurofold.serving.access import Access, is_loopback
from neurofold.serving.exchange import JSON, Exchange, Refusal, Reply
from neurofold.serving.helpers import Helpers
from neurofold.serving.listening import Tls, as_refusal, hush_libraries, listen, web_server
from neurofold.serving.metrics import Metrics
from neurofold.serving.queue import Queue
from neurofold.serving.scoring import Scorer
from neurofold.storage.workspace import Workspace

ROUTES = {
    "/": ("GET", "POST"),
    "/predict": ("POST",),
    "/invocations": ("POST",),
    **dict.fromkeys(["/ping", "/health", "/version", "/metrics", "/home.js"], ("GET",)),
}
PUBLIC = ("/ping", "/health", "/home.js")
"""Probes have no token, and neither has a browser that is about to ask for it."""
HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}


class _Loaded(NamedTuple):
    scorer: Scorer
    page: Reply
    helpers: Helpers


@dataclass
class Server:
    """An ASGI application. It answers 503 until `refresh` has loaded a version.

    It runs the installed code, never code from the registry.
    """

    reference: str
    workspace: Workspace
    max_request_bytes: int
    workers: int | None = None
    """How many requests are scored at once. By default one for each core, up to four."""
    max_queue: int = 16
    access: Access = field(default_factory=Access)
    processes: bool = False
    """Whether requests that overlap go to further processes, and not only to threads."""

    def __post_init__(self) -> None:
        self.queue = Queue(self.workers or min(cores(), MAX_THREADS), self.max_queue, self.max_request_bytes)
        self._metrics = Metrics(self.queue)
        self._loaded: _Loaded | None = None

    def refresh(self) -> None:
        """Load the version that the reference names now. Requests under way finish on the one before."""
        os.environ["NEUROFOLD_SERVING"] = "1"
        opened, before = open_model(self.reference, self.workspace), self._loaded
        scorer = Scorer(opened, partial(self._metrics.diagnosed, f"{opened.name}/{opened.version}"))
        if not before or (before.scorer.name, before.scorer.model.identity) != (scorer.name, opened.identity):
            helpers = Helpers(scorer, (self.queue.workers - 1) * self.processes)
            self._loaded = _Loaded(scorer, home.home(opened, self.max_request_bytes), helpers)
            if before:
                before.helpers.close()
            self._metrics.serving(scorer.name, opened.package.trained.info.classes)
            log.info("Serving %s", scorer.name)
            for notice in opened.package.notices:
                log.warning("Warning: %s", notice.message)

    def follow(self, every_s: float) -> None:
        """Refresh for ever. While the registry is down, the loaded version goes on answering."""
        while True:
            time.sleep(every_s)
            try:
                self.refresh()
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, NeurofoldError))

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            return
        request, loaded, start, headers = (
            Exchange(scope, receive, send),
            self._loaded,
            time.monotonic(),
            HEADERS,
        )
        try:
            self.access.check_host(request)
            if loaded and self.access.admits(request):
                headers = headers | {"x-model-version": loaded.scorer.name}
            reply = await self._answer(request, loaded)
        except Exception as error:
            refusal = as_refusal(error)
            self._metrics.refused(refusal.reason)
            reply = refusal.reply
        route = request.route if request.route in ROUTES else "other"
        self._metrics.replied(route, reply.status, time.monotonic() - start)
        await request.reply(reply, **headers)

    async def _answer(self, request: Exchange, loaded: _Loaded | None) -> Reply:
        route, is_home = request.route, (request.method, request.route) == ("GET", "/")
        if request.method == "POST":
            self.access.check_site(request)
        if route not in PUBLIC and not self.access.admits(request):
            if is_home:
                return home.locked()
            message = "The token is missing or wrong. Send it as `Authorization: Bearer TOKEN`."
            raise Refusal(401, "token", message, "UNAUTHENTICATED", www_authenticate="Bearer")
        if route not in ROUTES:
            return Reply(b'{"detail":"Not Found"}', 404)
        if request.method not in ROUTES[route]:
            return Reply(b'{"detail":"Method Not Allowed"}', 405, headers={"allow": ", ".join(ROUTES[route])})
        if route == "/metrics":
            return self._metrics.reply()
        if route == "/home.js":
            return home.script()
        if is_home:
            return loaded.page if loaded else home.waiting()
        if not loaded:
            raise Refusal(
                503, "not-loaded", f"{self.reference} is not loaded yet.", "TEMPORARILY_UNAVAILABLE"
            )
        if request.method == "POST":
            return await self._score(request, loaded.helpers)
        # MLflow's clients ask which release's protocol they are speaking.
        return Reply(metadata.version("mlflow").encode() if route == "/version" else b"\n")

    async def _score(self, request: Exchange, helpers: Helpers) -> Reply:
        content_type = request.headers.get("content-type", "")
        kind, *options = content_type.lower().replace(" ", "").split(";")
        if request.route == "/invocations":
            if kind != JSON or options not in ([], ["charset=utf-8"]):
                message = "Send Content-Type: application/json, in UTF-8. A form goes to /predict."
                raise Refusal(415, "media-type", message)
            return await self.queue.answer(request, partial(helpers.run, Scorer.invocation))
        if kind != "multipart/form-data":
            message = "Send a form, as `curl -F file=@night.edf` does. JSON goes to /invocations."
            raise Refusal(415, "media-type", message)
        form = partial(Scorer.form, content_type=content_type, limit_bytes=self.max_request_bytes)
        return await self.queue.answer(request, partial(helpers.run, form))


def serve(server: Server, host: str, port: int, refresh_s: float, wait: bool, tls: Tls | None = None) -> None:
    """Answer requests until interrupted. With `wait`, a model that cannot be loaded yet is no error."""
    from threadpoolctl import threadpool_limits

    # The workers share the cores, or their threads would get in each other's way.
    allowed = int(given) if (given := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() else cores()
    threads, server.processes = max(1, allowed // server.queue.workers), True
    # For the helpers, and for torch, which only some models load.
    os.environ.update({f"{name}_NUM_THREADS": str(threads) for name in ("OMP", "OPENBLAS", "MKL")})
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(threads)
    with threadpool_limits(threads), listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        # The name that it was told to listen on is one of its names.
        named = {host.lower()} if is_loopback(address) or server.access.hosts else set()
        server.access = replace(
            server.access, loopback=is_loopback(address), hosts=server.access.hosts | named
        )
        for warning in server.access.warnings(encrypted=bool(tls)):
            log.warning("Warning: %s", warning)
        try:
            server.refresh()
        except NeurofoldError as error:
            if not wait:
                raise
            log.warning("Waiting. %s", error)
        threading.Thread(target=server.follow, args=(refresh_s,), daemon=True).start()
        url = f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
        log.info("Listening on %s/invocations", url)
        log.info("In a browser, open %s/", url)
        hush_libraries()
        web_server(server, tls).run([listener])
