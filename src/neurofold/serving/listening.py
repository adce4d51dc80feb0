"""The process around the application: its socket, its TLS, its connections and what it logs."""

import asyncio
import logging
import socket
import ssl
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from neurofold._internal.progress import log
from neurofold.errors import InputError

GRACE_S = 25
"""For requests under way when the server is stopped."""
PATIENCE_S = 30.0
"""How long a caller may be silent."""


@dataclass(frozen=True)
class Tls:
    """PEM files. Without `key`, the certificate's file holds it too."""

    certificate: Path
    key: Path | None = None

    def __post_init__(self) -> None:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self.certificate, self.key, lambda: "")
        except OSError as error:
            why = "not a matching pair" if isinstance(error, ssl.SSLError) else error.strerror
            files = " and ".join(str(file) for file in (self.certificate, self.key) if file)
            remedy = "Give --tls-cert a PEM certificate, and --tls-key its key without a passphrase."
            raise InputError(files, f"cannot be used for TLS ({why})", remedy) from None


def listen(host: str, port: int) -> socket.socket:
    """A bound socket."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = f"cannot be listened on: {error.strerror}"
        raise InputError(f"{host}:{port}", cause, "Choose another --host or --port.") from None
    # Connections inherit it. Without it, a reply's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(host: str, listener: socket.socket, tls: Tls | None) -> str:
    """Without a path, and with the port that was bound."""
    name = f"[{host}]" if ":" in host else host
    return f"{'https' if tls else 'http'}://{name}:{listener.getsockname()[1]}"


def hush_libraries() -> None:
    """What they say of a file may quote it, so of a warning only the kind and the place are logged."""

    def show(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        log.warning("%s at %s:%d", category.__name__, filename, lineno)

    warnings.showwarning = show  # type: ignore[assignment]
    for name in ("python_multipart.multipart", "pydicom", "nibabel.global", "mne"):
        logging.getLogger(name).disabled = True


@dataclass
class Lingering:
    """Middleware that sends an early reply at once, but closes only after the rest of the request.

    Most clients read only after they have sent all. Closing sooner would show them a broken pipe.
    """

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        unread = headers.get("content-length", "0") != "0" or "transfer-encoding" in headers

        async def receiving() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def sending(message: Message) -> None:
            if unread and message["type"] == "http.response.start":
                MutableHeaders(scope=message)["connection"] = "close"
            elif unread and not message.get("more_body"):
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(PATIENCE_S):
                        while unread:
                            await receiving()
                message = {"type": "http.response.body"}
            await send(message)

        await self.app(scope, receiving, sending)


class _Impatient(H11Protocol):
    """Uvicorn waits for ever for a request's headers, and silent callers would use up the descriptors."""

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._look(None)

    def _look(self, before: object) -> None:
        """Drop a connection on which neither a request nor a reply has moved since the last look."""
        if self not in self.connections:
            return
        now = (self.cycle, self.transport.get_write_buffer_size()) if self._is_idle() else None
        if now and now == before:
            self.transport.abort()
        else:
            self.loop.call_later(PATIENCE_S, self._look, now)

    def _is_idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def shutdown(self) -> None:
        """With TLS, closing would wait for a farewell that an idle client never sends."""
        if self._is_idle() and not self.transport.get_write_buffer_size():
            self.transport.abort()
        else:
            super().shutdown()


def web_server(application: ASGIApp, tls: Tls | None = None) -> uvicorn.Server:
    """Ready to run on a socket."""
    settings = uvicorn.Config(
        application,
        interface="asgi3",
        http=_Impatient,
        lifespan="off",
        ws="none",
        log_level="warning",
        timeout_graceful_shutdown=GRACE_S,
        ssl_certfile=tls.certificate if tls else None,
        ssl_keyfile=tls.key if tls else None,
    )
    return uvicorn.Server(settings)
