"""A sign of life from a pipeline task to its Ray job.

A pod that is killed, or whose launcher does not pass the signal on, cannot stop its job. The job would hold
its GPUs to the end, so it watches this file and stops by itself.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from neurofold.errors import ServiceError
from neurofold.storage.access import bucket


@dataclass(frozen=True)
class Lease:
    """`term_s` is long enough for a retried task to come back and join its job."""

    url: str
    term_s: float = 300

    @contextmanager
    def held(self) -> Iterator[None]:
        released = threading.Event()

        def keep() -> None:
            while not released.wait(self.term_s / 10):
                with suppress(ServiceError):
                    self._renew()

        self._renew()
        keeper = threading.Thread(target=keep, daemon=True)
        keeper.start()
        try:
            yield
        finally:
            released.set()
            keeper.join()
            with suppress(ServiceError, FileNotFoundError), bucket(self.url) as s3:
                s3.rm_file(self.url)

    def watch(self, on_lapse: Callable[[], object]) -> None:
        """Call back from a thread once the file has not changed for a term. No two clocks are compared."""

        def look() -> None:
            seen, since = None, time.monotonic()
            while time.monotonic() - since < self.term_s:
                with suppress(ServiceError, FileNotFoundError), bucket(self.url) as s3:
                    if (content := s3.cat_file(self.url)) != seen:
                        seen, since = content, time.monotonic()
                time.sleep(self.term_s / 10)
            on_lapse()

        threading.Thread(target=look, daemon=True).start()

    def _renew(self) -> None:
        with bucket(self.url) as s3:
            s3.pipe_file(self.url, os.urandom(8).hex().encode())
