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
from neurofold.storage.heartbeat import BEATS_PER_TERM, Silence, heartbeat


@dataclass(frozen=True)
class Lease:
    """`term_s` is long enough for a retried task to come back and join its job."""

    url: str
    term_s: float = 300

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the file changing meanwhile, and then remove it."""
        self._renew()
        try:
            with heartbeat(self._renew, self.term_s):
                yield
        finally:
            with suppress(ServiceError, FileNotFoundError), bucket(self.url) as s3:
                s3.rm_file(self.url)

    def watch(self, on_lapse: Callable[[], object]) -> None:
        """Call back from a thread once the file has not changed for a term."""

        def look() -> None:
            silence = Silence()
            while silence.seconds < self.term_s:
                with suppress(ServiceError, FileNotFoundError), bucket(self.url) as s3:
                    silence.observe(s3.cat_file(self.url))
                time.sleep(self.term_s / BEATS_PER_TERM)
            on_lapse()

        threading.Thread(target=look, daemon=True).start()

    def _renew(self) -> None:
        with bucket(self.url) as s3:
            s3.pipe_file(self.url, os.urandom(8).hex().encode())
