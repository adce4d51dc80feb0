"""One request and its reply, over ASGI."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

JSON = "application/json"
PATIENCE_S, LEAST_BYTES = 30.0, 1000
"""A caller that sends less than the second within the first is given up."""


@dataclass(frozen=True)
class Reply:
    """What is sent back."""

    body: bytes
    status: int = 200
    kind: str = JSON
    headers: dict[str, str] = field(default_factory=dict)


class Refusal(Exception):
    """A request that is not answered. `reason` is a fixed word for the metrics; `message` is for people."""

    def __init__(
        self, status: int, reason: str, message: str, code: str = "BAD_REQUEST", **headers: str
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        body = json.dumps({"error_code": code, "message": message}).encode()
        self.reply = Reply(body, status, headers={k.replace("_", "-"): v for k, v in headers.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return Refusal, (self.reply.status, self.reason, ""), vars(self)


def gone() -> Refusal:
    """For a caller that hung up. Nobody reads it, but it is counted."""
    return Refusal(499, "gone", "The connection was closed.")


class Exchange:
    """A request whose body is still to be read."""

    def __init__(self, scope: Any, receive: Any, send: Any) -> None:
        self.method: str = scope["method"]
        self.route: str = scope["path"].removesuffix("/") or "/"
        self.local_address: str = (scope.get("server") or [""])[0]
        self.headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
        length = self.headers.get("content-length", "")
        self.stated_bytes = int(length) if length.isdecimal() else 0
        self._unread = bool(self.stated_bytes) or "transfer-encoding" in self.headers
        self._receive, self._send = receive, send

    async def chunks(self) -> AsyncIterator[bytes]:
        """The body as it arrives."""
        deadline, since = time.monotonic() + PATIENCE_S, 0
        while True:
            try:
                async with asyncio.timeout(deadline - time.monotonic()):
                    message = await self._receive()
            except TimeoutError:
                raise Refusal(408, "stalled", "The upload stalled. Send it again.") from None
            if message["type"] == "http.disconnect":
                raise gone()
            self._unread = bool(message.get("more_body"))
            yield (chunk := message.get("body", b""))
            if not self._unread:
                return
            if (since := since + len(chunk)) >= LEAST_BYTES:
                deadline, since = time.monotonic() + PATIENCE_S, 0

    async def hung_up(self) -> bool:
        """Wait for the caller to leave, once the body is read."""
        return (await self._receive())["type"] == "http.disconnect"

    async def reply(self, reply: Reply, **headers: str) -> None:
        """Send it at once, even if the caller is still sending."""
        every = {"content-type": reply.kind, "content-length": str(len(reply.body))} | headers | reply.headers
        every |= {"connection": "close"} if self._unread else {}
        encoded = [(name.encode(), value.encode()) for name, value in every.items()]
        await self._send({"type": "http.response.start", "status": reply.status, "headers": encoded})
        await self._send({"type": "http.response.body", "body": reply.body, "more_body": self._unread})
        if self._unread:
            # Most clients read only after they have sent all. Closing now would show them a broken pipe.
            with suppress(Refusal, TimeoutError):
                async with asyncio.timeout(PATIENCE_S):
                    async for _ in self.chunks():
                        pass
            await self._send({"type": "http.response.body", "body": b""})
