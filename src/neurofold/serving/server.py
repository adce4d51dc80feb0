"""One model behind the routes of MLflow's scoring server, with a size limit, following its alias."""

import asyncio
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, NamedTuple

from neurofold.errors import InputError, NeurofoldError
from neurofold.progress import log
from neurofold.registry.opening import open_model
from neurofold.registry.pyfunc import FileModel
from neurofold.serving.scoring import refusal, score
from neurofold.storage.workspace import Workspace

ROUTES = {"/invocations": "POST", "/ping": "GET", "/health": "GET", "/version": "GET"}
JSON = b"application/json"
TIMEOUT = "MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT"


class _Loaded(NamedTuple):
    name: str
    identity: str
    model: FileModel


@dataclass
class Server:
    """An ASGI application. It answers 503 until `refresh` has loaded a version.

    It runs the installed code, never code from the registry.
    """

    reference: str
    workspace: Workspace
    max_request_bytes: int
    _loaded: _Loaded | None = None
    # One request at a time: the memory for scoring then depends on the size limit, not on the callers.
    _scorer: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1), repr=False)

    def refresh(self) -> None:
        """Load the version that the reference names now. Requests under way finish on the one before."""
        os.environ["NEUROFOLD_SERVING"] = "1"
        opened = open_model(self.reference, self.workspace)
        name = f"{opened.name}/{opened.version}"
        if not self._loaded or self._loaded[:2] != (name, opened.identity):
            notices = opened.package.notices
            self._loaded = _Loaded(name, opened.identity, FileModel(opened.package))
            log.info("Serving %s", name)
            for notice in notices:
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
        if not (loaded := self._loaded):
            message = f"{self.reference} is not loaded yet."
            return await _send(send, 503, refusal(message, "TEMPORARILY_UNAVAILABLE"))
        status, body = await self._answer(loaded.model, scope, receive)
        await _send(send, status, body, (b"x-model-version", loaded.name.encode()))

    async def _answer(self, model: FileModel, scope: Any, receive: Any) -> tuple[int, bytes]:
        given = dict(scope["headers"]).get(b"content-type", b"").lower().replace(b" ", b"").split(b";")
        if scope["method"] == "POST" and given not in ([JSON], [JSON, b"charset=utf-8"]):
            return 415, refusal("Send Content-Type: application/json, in UTF-8.")
        if (body := await self._read(receive)) is None:
            limit = f"A request may hold {self.max_request_bytes} bytes. `--max-request-mb` raises that."
            return 413, refusal(limit)
        if (route := scope["path"].removesuffix("/")) not in ROUTES:
            return 404, b'{"detail":"Not Found"}'
        if scope["method"] != ROUTES[route]:
            return 405, b'{"detail":"Method Not Allowed"}'
        if route != "/invocations":
            # MLflow's clients ask which release's protocol they are speaking.
            return 200, metadata.version("mlflow").encode() if route == "/version" else b"\n"
        scoring = asyncio.get_running_loop().run_in_executor(self._scorer, score, model, body)
        try:
            return await asyncio.wait_for(scoring, float(os.environ.get(TIMEOUT) or 600))
        except TimeoutError:
            return 504, b"Request processing time exceeded limit"

    async def _read(self, receive: Any) -> bytes | None:
        """The body, or None as soon as it passes the limit. A stated length is not trusted."""
        body = bytearray()
        while len(body) <= self.max_request_bytes:
            message = await receive()
            body += message.get("body", b"")
            if not message.get("more_body"):
                break
        return bytes(body) if len(body) <= self.max_request_bytes else None


async def _send(send: Any, status: int, body: bytes, *headers: tuple[bytes, bytes]) -> None:
    every = [(b"content-type", JSON), (b"content-length", b"%d" % len(body)), *headers]
    await send({"type": "http.response.start", "status": status, "headers": every})
    await send({"type": "http.response.body", "body": body})


def serve(server: Server, host: str, port: int, refresh_s: float, wait: bool) -> None:
    """Answer requests until interrupted. With `wait`, a model that cannot be loaded yet is no error."""
    import uvicorn

    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = f"cannot be listened on: {error.strerror}"
        raise InputError(f"{host}:{port}", cause, "Choose another --host or --port.") from None
    with listener:
        try:
            server.refresh()
        except NeurofoldError as error:
            if not wait:
                raise
            log.warning("Waiting. %s", error)
        threading.Thread(target=server.follow, args=(refresh_s,), daemon=True).start()
        log.info("Listening on http://%s:%d/invocations", host, listener.getsockname()[1])
        settings = uvicorn.Config(server, interface="asgi3", lifespan="off", ws="none", log_level="warning")
        uvicorn.Server(settings).run([listener])
