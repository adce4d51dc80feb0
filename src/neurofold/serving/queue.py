"""Requests wait on disk and are scored in turn, so memory does not grow with the number of callers."""

import asyncio
import gc
import math
import os
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import IO, Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from neurofold.serving import listening
from neurofold.serving.refusals import Refusal, as_refusal, gone

TIMEOUT = "MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT"
SCORED_BYTES = 256_000_000
"""The most that is scored at once. A larger request is scored alone."""
UNCOLLECTED_BYTES = 64_000_000
"""The most, of requests that are done with, that may still lie in memory."""
LEAST_BYTES = 1000
"""A caller that sends less within `PATIENCE_S` is given up."""


@dataclass(eq=False)
class Upload:
    """A request's body. Its file has no name, so not even a killed server leaves it behind."""

    file: IO[bytes] = field(default_factory=tempfile.TemporaryFile)
    size: int = 0
    abandoned: bool = False


class Queue:
    """`workers` requests are scored at once, and `waiting` more may wait.

    A request takes a place only once it has arrived whole, so slow callers cannot fill the queue. Until then
    it counts with the bytes that it has sent, against the disk space that a full queue may take.
    """

    def __init__(self, workers: int, waiting: int, max_request_bytes: int) -> None:
        self.workers, self.places, self.max_request_bytes = workers, workers + waiting, max_request_bytes
        self._pool = ThreadPoolExecutor(workers, "score")
        self._spooled: set[Upload] = set()
        self._placed: set[Upload] = set()
        self._scoring: set[Upload] = set()
        self._next, self._changed = threading.Lock(), threading.Condition()
        self._usual_s, self._uncollected = 1.0, 0

    def state(self) -> dict[str, int]:
        """How many requests are at each stage."""
        with self._changed:
            spooled, placed, scoring = len(self._spooled), len(self._placed), len(self._scoring)
        return {"arriving": spooled - placed, "waiting": placed - scoring, "scoring": scoring}

    def spooled_bytes(self) -> int:
        """Of all bodies that are on disk."""
        with self._changed:
            return sum(upload.size for upload in self._spooled)

    def wait_until_idle(self, seconds: float) -> bool:
        """Whether a moment came in that time at which no request was waiting or being scored."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._placed, seconds)

    async def answer(self, request: Request, work: Callable[[Upload], Response]) -> Response:
        """Receive the body, and give it to `work` in a thread when its turn comes."""
        stated = request.headers.get("content-length", "")
        self._check_size(int(stated) if stated.isdecimal() else 0)
        self._check_place()
        upload = await self._receive(request)
        job = self._pool.submit(self._in_turn, upload, work)
        job.add_done_callback(lambda _: self._release(upload))
        result = asyncio.wrap_future(job)
        leaving: asyncio.Future[Any] = asyncio.ensure_future(request.receive())
        try:
            async with asyncio.timeout(float(os.environ.get(TIMEOUT) or 600)):
                await asyncio.wait([result, leaving], return_when=asyncio.FIRST_COMPLETED)
                if not result.done() and leaving.result()["type"] == "http.disconnect":
                    raise gone()
                return await result
        except TimeoutError:
            raise Refusal(504, "timeout", "Request processing time exceeded limit") from None
        finally:
            leaving.cancel()
            result.cancel()
            with self._changed:
                upload.abandoned = True
                self._changed.notify_all()

    async def _receive(self, request: Request) -> Upload:
        upload = Upload()
        with self._changed:
            self._spooled.add(upload)
        try:
            async for chunk in body_chunks(request):
                upload.size += len(chunk)
                self._check_size(upload.size)  # A stated length is not trusted.
                if self.spooled_bytes() > self.places * self.max_request_bytes:
                    raise self._busy()
                upload.file.write(chunk)
            upload.file.seek(0)
            with self._changed:
                self._check_place()
                self._placed.add(upload)
        except BaseException:
            self._release(upload)
            raise
        return upload

    def _in_turn(self, upload: Upload, work: Callable[[Upload], Response]) -> Response:
        def fits() -> bool:
            return not self._scoring or sum(u.size for u in (upload, *self._scoring)) <= SCORED_BYTES

        # Only the next in line waits for room, or small requests would keep a large one out for ever.
        with self._next, self._changed:
            self._changed.wait_for(lambda: upload.abandoned or fits())
            if upload.abandoned:
                raise gone()
            self._scoring.add(upload)
        start = time.monotonic()
        try:
            reply = work(upload)
        except Exception as error:
            refusal = replace(as_refusal(error))  # A copy has no traceback, whose frames hold the body.
        else:
            self._usual_s += (time.monotonic() - start - self._usual_s) / 4
            return reply
        finally:
            self._collect(upload.size)
        raise refusal

    def _collect(self, size: int) -> None:
        """Errors leave bodies in cycles, and Python's collector goes by the count of objects, not by size."""
        with self._changed:
            self._uncollected += size
            if self._uncollected < UNCOLLECTED_BYTES:
                return
            self._uncollected = 0
        gc.collect()

    def _release(self, upload: Upload) -> None:
        with suppress(OSError):  # On a full disk, closing fails to write what is left, but does close.
            upload.file.close()
        with self._changed:
            for stage in (self._spooled, self._placed, self._scoring):
                stage.discard(upload)
            self._changed.notify_all()

    def _check_size(self, size: int) -> None:
        if size > self.max_request_bytes:
            limit = f"A request may hold {self.max_request_bytes} bytes. `--max-request-mb` raises that."
            raise Refusal(413, "too-large", limit)

    def _check_place(self) -> None:
        if len(self._placed) >= self.places:
            raise self._busy()

    def _busy(self) -> Refusal:
        """The advice is the time in which half of a full queue is scored."""
        wait_s = min(math.ceil(self._usual_s * self.places / self.workers / 2), 120)
        message = f"The server is busy. Send it again in {wait_s} s."
        return Refusal(429, "busy", message, "REQUEST_LIMIT_EXCEEDED", {"retry-after": str(wait_s)})


async def body_chunks(request: Request) -> AsyncIterator[bytes]:
    """The body as it arrives."""
    stream = request.stream()
    deadline, since = time.monotonic() + listening.PATIENCE_S, 0
    try:
        while chunk := await asyncio.wait_for(anext(stream), deadline - time.monotonic()):
            yield chunk
            since += len(chunk)
            if since >= LEAST_BYTES:
                deadline, since = time.monotonic() + listening.PATIENCE_S, 0
    except TimeoutError:
        raise Refusal(408, "stalled", "The upload stalled. Send it again.") from None
    except ClientDisconnect:
        raise gone() from None
