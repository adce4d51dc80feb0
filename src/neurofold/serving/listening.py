"""The process around the application: its socket, its TLS and what it logs."""

import errno
import logging
import socket
import ssl
import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neurofold._internal.progress import log
from neurofold.errors import InputError
from neurofold.serving import exchange
from neurofold.serving.exchange import Refusal

GRACE_S = 25
"""For requests under way when the server is stopped. Kubernetes kills a pod after 30."""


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


def log_failure(what: str, error: BaseException) -> None:
    """Log the kind of error and where it arose, but not its message, which may quote a file or its name."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    log.error("%s (%s):\n%s", what, type(error).__name__, frames.rstrip())


def as_refusal(error: Exception) -> Refusal:
    """What the caller is told of it. One that was not expected is logged."""
    if isinstance(error, Refusal):
        return error
    log_failure("A request failed", error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Refusal(
            507, "disk-full", "The server's disk is full. Tell whoever runs it.", "RESOURCE_EXHAUSTED"
        )
    return Refusal(500, "failed", f"The server failed ({type(error).__name__}).", "INTERNAL_ERROR")


def hush_libraries() -> None:
    """What they say of a file may quote it, so of a warning only the kind and the place are logged."""

    def show(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        log.warning("%s at %s:%d", category.__name__, filename, lineno)

    warnings.showwarning = show  # type: ignore[assignment]
    for name in ("python_multipart.multipart", "pydicom", "nibabel.global", "mne"):
        logging.getLogger(name).disabled = True


def web_server(application: Any, tls: Tls | None = None) -> Any:
    """Uvicorn's, ready to run on a socket."""
    import uvicorn
    from uvicorn.protocols.http.h11_impl import H11Protocol

    class Impatient(H11Protocol):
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
                self.loop.call_later(exchange.PATIENCE_S, self._look, now)

        def _is_idle(self) -> bool:
            return self.cycle is None or self.cycle.response_complete

        def shutdown(self) -> None:
            """With TLS, closing would wait for a farewell that an idle client never sends."""
            if self._is_idle() and not self.transport.get_write_buffer_size():
                self.transport.abort()
            else:
                super().shutdown()

    settings = uvicorn.Config(
        application,
        interface="asgi3",
        http=Impatient,
        lifespan="off",
        ws="none",
        log_level="warning",
        timeout_graceful_shutdown=GRACE_S,
        ssl_certfile=tls.certificate if tls else None,
        ssl_keyfile=tls.key if tls else None,
    )
    return uvicorn.Server(settings)
