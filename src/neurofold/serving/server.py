"""MLflow's scoring server for one registered model, behind a size limit, following its alias."""

import json
import os
import socket
import threading
import time
from dataclasses import dataclass
from typing import Any

from neurofold.errors import InputError, NeurofoldError
from neurofold.progress import log
from neurofold.registry.pyfunc import FileModel
from neurofold.registry.store import registry
from neurofold.registry.versions import download, find_version
from neurofold.storage.workspace import Workspace


class _Model:
    """What the scoring server needs of a model. It runs the installed code, never code from the registry."""

    def __init__(self, model: FileModel) -> None:
        from mlflow.models import Model

        self.metadata, self._model, self._busy = Model(), model, threading.Lock()

    def predict(self, data: Any, params: dict[str, Any] | None = None) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            # One at a time: memory then depends on the size limit, and not on the number of callers.
            with self._busy:
                return self._model.predict(data, params)
        except InputError as error:
            message = str(error)
        except Exception as error:
            log.exception("A request failed")
            message = f"The request could not be scored ({type(error).__name__}). Check its form."
        refusal = MlflowException.invalid_parameter_value(message)
        # MLflow would answer with a traceback, or quote the request.
        refusal.serialize_as_json = lambda: json.dumps({"error_code": "BAD_REQUEST", "message": message})
        raise refusal


@dataclass
class Server:
    """An ASGI application. It answers 503 until `refresh` has loaded a version."""

    reference: str
    workspace: Workspace
    max_request_bytes: int
    _loaded: tuple[str, Any] | None = None

    def refresh(self) -> None:
        """Load the version that the reference names now. Requests under way finish on the one before."""
        os.environ["NEUROFOLD_SERVING"] = "1"
        os.environ.setdefault("MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT", "600")
        with registry(self.workspace) as client:
            from mlflow.pyfunc import scoring_server

            version = find_version(client, self.reference)
            name = f"{version.name}/{version.version}"
            if not self._loaded or self._loaded[0] != name:
                self._loaded = name, scoring_server.init(_Model(FileModel(download(client, version))))
                log.info("Serving %s", name)

    def follow(self, every_s: float) -> None:
        """Refresh for ever. While the registry is down, the loaded version goes on answering."""
        while True:
            time.sleep(every_s)
            try:
                self.refresh()
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, NeurofoldError))

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if not self._loaded:
            return await _refuse(send, 503, "TEMPORARILY_UNAVAILABLE", f"{self.reference} is not loaded yet.")
        name, scoring_app = self._loaded
        content_type = dict(scope["headers"]).get(b"content-type", b"").partition(b";")[0].strip()
        # Parquet, which MLflow also takes, is compressed: its size says nothing of the memory it needs.
        if scope["method"] == "POST" and content_type != b"application/json":
            return await _refuse(send, 415, "BAD_REQUEST", "Send Content-Type: application/json.")
        if (body := await self._read(receive)) is None:
            limit = f"A request may hold {self.max_request_bytes} bytes. `--max-request-mb` raises that."
            return await _refuse(send, 413, "BAD_REQUEST", limit)
        unread = [{"type": "http.request", "body": body}]

        async def replay() -> Any:
            return unread.pop() if unread else await receive()

        async def send_with_version(message: Any) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"x-model-version", name.encode())]
            await send(message)

        await scoring_app(scope, replay, send_with_version)

    async def _read(self, receive: Any) -> bytes | None:
        """The body, or None as soon as it passes the limit. A stated length is not trusted."""
        body = bytearray()
        while len(body) <= self.max_request_bytes:
            message = await receive()
            body += message.get("body", b"")
            if not message.get("more_body"):
                break
        return bytes(body) if len(body) <= self.max_request_bytes else None


async def _refuse(send: Any, status: int, code: str, message: str) -> None:
    await send(
        {"type": "http.response.start", "status": status, "headers": [(b"content-type", b"application/json")]}
    )
    await send(
        {"type": "http.response.body", "body": json.dumps({"error_code": code, "message": message}).encode()}
    )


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
