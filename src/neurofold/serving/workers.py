"""Where a recording is scored: in the server's own process or, while that is busy, in joblib's pool.

Threads alone would gain nothing, as they wait for Python's lock.
"""

import logging
import os
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from neurofold._internal.progress import log
from neurofold.registry.opening import OpenedModel
from neurofold.serving.listening import hush_libraries
from neurofold.serving.refusals import as_refusal

T = TypeVar("T")


class Workers:
    """This process and `processes` more, which start when requests first overlap. With none, threads work."""

    def __init__(self) -> None:
        self.processes = 0
        self._pool: ProcessPoolExecutor | None = None
        self._own_turn, self._changing = threading.Lock(), threading.Lock()

    def run(self, work: Callable[[OpenedModel], T], model: OpenedModel) -> T:
        """Do it and wait for it. `work` must survive pickling."""
        if not self.processes:
            return work(model)
        if not self._own_turn.acquire(blocking=False):
            return self._in_pool(work, model)
        try:
            return work(model)
        finally:
            self._own_turn.release()

    def close(self) -> None:
        """End the other processes."""
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def _in_pool(self, work: Callable[[OpenedModel], T], model: OpenedModel) -> T:
        # The folder is ours, so that a process that is killed leaves no file.
        with tempfile.TemporaryDirectory(prefix="neurofold-") as scratch:
            job = (_work_there, work, replace(model, files=model.folder), scratch)
            with self._changing:
                self._pool = self._pool or self._new_pool()
                try:
                    result = self._pool.submit(*job)
                except BrokenExecutor:  # One of its processes was killed.
                    self._pool = self._new_pool()
                    result = self._pool.submit(*job)
            return result.result()

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self.processes, initializer=_begin, initargs=(os.getpid(),))


def _begin(server_pid: int) -> None:
    def end_with_the_server() -> None:
        psutil.Process(server_pid).wait()
        os._exit(0)

    threading.Thread(target=end_with_the_server, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # After Ctrl-C, requests under way are finished.
    log.addHandler(logging.StreamHandler())
    hush_libraries()


@lru_cache(maxsize=1)
def _kept(model: OpenedModel, folder: Path) -> OpenedModel:
    """The equal one that has loaded its files already."""
    return model


def _work_there(work: Callable[[OpenedModel], T], model: OpenedModel, scratch: str) -> T:
    tempfile.tempdir = scratch
    try:
        return work(_kept(model, model.folder))
    except Exception as error:
        raise as_refusal(error) from None  # It is logged here, where its traceback is.
