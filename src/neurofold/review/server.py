"""The review's server: a page, the queue and the viewer, behind the guards of the prediction server."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from neurofold._internal.progress import log
from neurofold.errors import NeurofoldError
from neurofold.review.desk import Answer, Desk, Seat
from neurofold.review.session import Session
from neurofold.review.viewer.routes import Viewer
from neurofold.serving import home
from neurofold.serving.access import HEADERS, Access, token_needed
from neurofold.serving.listening import Lingering, Tls, hush_libraries, listen, url_of, web_server
from neurofold.serving.queue import body_chunks
from neurofold.serving.refusals import JSON, Refusal, as_refusal

MAX_BODY_BYTES = 4096
STATIC = files("neurofold.review") / "static"
SCRIPTS = {f"/static/{file.name}": file for file in STATIC.iterdir() if file.name.endswith(".js")}
PUBLIC = ("/", *SCRIPTS)
"""They hold nothing of the cohort, and a browser needs them to ask for the token."""

Model = TypeVar("Model", bound=BaseModel)


@dataclass
class ReviewServer:
    """`reader` is the name that the page suggests. With `blind`, no reader can see the model's opinion."""

    session: Session
    reader: str | None = None
    blind: bool = False
    access: Access = field(default_factory=Access)

    def __post_init__(self) -> None:
        self._desk = Desk(self.session)
        self._viewer = Viewer(self.session.cohort, self.session.workspace)
        routes = [
            Route("/", _page),
            *(Route(path, _script) for path in SCRIPTS),
            Route("/session", self._session),
            Route("/queue", self._queue),
            Route("/context", self._context),
            Route("/decisions", self._decide, methods=["POST"]),
            *self._viewer.routes(),
        ]
        guards = [Middleware(Lingering), Middleware(BaseHTTPMiddleware, dispatch=self._guarded)]
        self.application = Starlette(routes=routes, middleware=guards)

    def close(self) -> None:
        """Close the recordings."""
        self._viewer.close()

    async def _guarded(self, request: Request, route: RequestResponseEndpoint) -> Response:
        """Here a GET shows patients' signals, so it is checked as a POST is."""
        try:
            self.access.check_host(request)
            if request.scope["path"] not in PUBLIC:
                self.access.check_site(request)
                if not self.access.admits(request):
                    raise token_needed()
            response = await route(request)
        except NeurofoldError as error:  # Such as a table that is damaged, or on a full disk.
            response = Refusal(503, "table", str(error), "TEMPORARILY_UNAVAILABLE").response()
        except Exception as error:
            response = as_refusal(error).response()
        response.headers.update(HEADERS)
        return response

    def _session(self, request: Request) -> Response:
        session = self.session
        return JSONResponse(
            {
                "model": session.model,
                "table": str(session.table),
                "classes": session.classes,
                "event": session.event,
                "instants": session.instants,
                "notices": [notice.message for notice in session.notices],
                "reader": self.reader,
                "blind": self.blind,
            }
        )

    def _queue(self, request: Request) -> Response:
        return JSONResponse(self._desk.queue(self._seat(dict(request.query_params))))

    def _context(self, request: Request) -> Response:
        query = dict(request.query_params)
        return JSONResponse(self._desk.context(query.pop("recording", ""), self._seat(query).blind))

    def _seat(self, query: dict[str, str]) -> Seat:
        return _valid(Seat.model_validate, (query | {"blind": True}) if self.blind else query)

    async def _decide(self, request: Request) -> Response:
        if request.headers.get("content-type", "").partition(";")[0].strip().lower() != JSON:
            raise Refusal(415, "media-type", "Send Content-Type: application/json.")
        body = b""
        async for chunk in body_chunks(request):
            body += chunk
            if len(body) > MAX_BODY_BYTES:
                raise Refusal(413, "too-large", f"A decision takes at most {MAX_BODY_BYTES} bytes.")
        answer = _valid(Answer.model_validate_json, body)
        if self.blind and not answer.blind:  # The page is from before a restart, and shows the opinion.
            raise Refusal(409, "stale", "This review is blind. Reload the page.")
        return JSONResponse(await run_in_threadpool(self._desk.decide, answer))


def _valid(parse: Callable[[Any], Model], given: Any) -> Model:
    try:
        return parse(given)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ")
        raise Refusal(400, "invalid", f"{': '.join([*map(str, fault['loc']), cause])}.") from None


def _page(request: Request) -> Response:
    html, *styles = (
        (STATIC / name).read_text(encoding="utf-8") for name in ("review.html", "review.css", "viewer.css")
    )
    return home.shown(html.replace("/* styles */", "".join(styles)))


def _script(request: Request) -> Response:
    return Response(SCRIPTS[request.scope["path"]].read_bytes(), media_type="text/javascript")


def serve_review(
    session: Session,
    host: str = "127.0.0.1",
    port: int = 8001,
    *,
    reader: str | None = None,
    blind: bool = False,
    access: Access | None = None,
    tls: Tls | None = None,
    ready: Callable[[str], object] | None = None,
) -> None:
    """Answer requests until interrupted. `ready` is given the page's address once that can be opened."""
    with listen(host, port) as listener:
        access = (access or Access()).listening(host, listener.getsockname()[0])
        for warning in access.warnings(encrypted=bool(tls)):
            log.warning("Warning: %s", warning)
        with closing(ReviewServer(session, reader, blind, access)) as server:
            url = f"{url_of(host, listener, tls)}/"
            log.info("In a browser, open %s", url)
            if ready:
                ready(url)
            hush_libraries()
            web_server(server.application, tls).run([listener])
