"""Requests that get no answer. A caller's fault has a status of 4xx, and the server's own one of 5xx."""

import errno
import json
import traceback
from dataclasses import dataclass, field

from starlette.responses import Response

from neurofold._internal.progress import log

JSON = "application/json"


@dataclass(eq=False)
class Refusal(Exception):
    """`reason` is a fixed word for the metrics; `message` is for people."""

    status: int
    reason: str
    message: str
    code: str = "BAD_REQUEST"
    headers: dict[str, str] = field(default_factory=dict)

    def response(self) -> Response:
        """In the form of MLflow's errors."""
        body = json.dumps({"error_code": self.code, "message": self.message})
        return Response(body, self.status, self.headers, JSON)


def gone() -> Refusal:
    """For a caller that hung up. Nobody reads it, but it is counted."""
    return Refusal(499, "gone", "The connection was closed.")


def as_refusal(error: Exception) -> Refusal:
    """What the caller is told of it. One that was not expected is the server's fault, and is logged."""
    if isinstance(error, Refusal):
        return error
    log_failure("A request failed", error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        message = "The server's disk is full. Tell whoever runs it."
        return Refusal(507, "disk-full", message, "RESOURCE_EXHAUSTED")
    return Refusal(500, "failed", f"The server failed ({type(error).__name__}).", "INTERNAL_ERROR")


def log_failure(what: str, error: BaseException) -> None:
    """Log the kind of error and where it arose, but not its message, which may quote a file or its name."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    log.error("%s (%s):\n%s", what, type(error).__name__, frames.rstrip())
